import re
from pathlib import Path

import streamlit as st

from carapp.widgets import frame
from carapp.widgets.methods import small_trial

frame.start(
    "Methods",
    "Each estimator in words and formulas, when to use it, and where we depart from the paper.",
)
docs = Path(__file__).parents[1] / "docs"
manual = (docs / "methods.md").read_text(encoding="utf-8")
sections = dict(section.split("\n", 1) for section in manual.split("\n## ")[1:])
for page in ("outcomes", "visits", "endpoints"):
    title, text = (docs / f"{page}.md").read_text(encoding="utf-8").split("\n", 1)
    sections[title.removeprefix("# ")] = re.sub("<!--.*?-->", "", text)
picture, *tabs = st.tabs(["In a picture", *sections])
with picture:
    small_trial.section()
for tab, text in zip(tabs, sections.values(), strict=True):
    tab.markdown(text.replace("### ", "## "))
frame.next_step("Data", "Analyse a trial")
