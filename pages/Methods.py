import re
from pathlib import Path

import streamlit as st

from carapp.widgets import frame
from carapp.widgets.methods import small_trial

DOCS = Path(__file__).parents[1] / "docs"


def read_sections() -> dict[str, str]:
    """The text of each tab by its title: the sections of methods.md, and some whole pages."""
    sections = {}
    methods = (DOCS / "methods.md").read_text(encoding="utf-8")
    for section in methods.split("\n## ")[1:]:
        title, text = section.split("\n", 1)
        sections[title] = text
    for page in ("outcomes", "visits", "intercurrent", "endpoints", "clusters"):
        title, text = (DOCS / f"{page}.md").read_text(encoding="utf-8").split("\n", 1)
        sections[title.removeprefix("# ")] = text
    return sections


def without_links(text: str) -> str:
    """The app does not serve the manual, so a link to one of its pages would lead nowhere."""
    return re.sub(r"\[([^\]]+)\]\([\w./#-]+\)", r"\1", text)


frame.start(
    "Methods",
    "Each estimator in words and formulas, when to use it, and where we depart from the paper.",
)
sections = read_sections()
with st.container(key="methods"):
    picture, *tabs = st.tabs(["In a picture", *sections])
with picture:
    small_trial.section()
for tab, text in zip(tabs, sections.values(), strict=True):
    tab.markdown(without_links(text).replace("### ", "## "))
frame.next_step("Data", "Analyse a trial")
