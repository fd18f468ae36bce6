import streamlit as st

from carapp.widgets import frame
from carapp.widgets.simulation import free_controls, lessons

work = frame.start(
    "Simulation",
    "See how the estimators behave over many trials in which the true effect is known.",
)
parts = {
    "Lessons": lambda: lessons.section(work),
    "Free controls": lambda: free_controls.section(work),
}
frame.lazy_tabs(parts, key="part")
st.page_link(frame.PAGES["Planning"], label="To plan from your own trial, go to Planning →")
frame.next_step("Methods", "Next: read the methods")
