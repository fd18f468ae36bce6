"""One visitor's work, with no Streamlit in it."""

from carapp.workspace.state import Workspace

__all__ = ["Workspace"]
