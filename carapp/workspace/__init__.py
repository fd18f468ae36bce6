"""One visitor's work, with no Streamlit in it."""

from carapp.workspace.choices import Choices, Chooser
from carapp.workspace.state import Workspace

__all__ = ["Choices", "Chooser", "Workspace"]
