import streamlit as st

from carapp.widgets import frame
from carapp.widgets.simulation import free_controls as simulation
from carapp.widgets.simulation import lessons

PARTS = {
    "Lessons": lessons.section,
    "Free controls": simulation.free_controls,
}

work = frame.start(
    "Simulation",
    "See how the estimators behave over many trials in which the true effect is known.",
)
for tab, part in zip(
    st.tabs(list(PARTS), key="part", on_change="rerun"), PARTS.values(), strict=True
):
    if tab.open:
        with tab:
            part(work)
st.page_link(frame.PAGES["Planning"], label="To plan from your own trial, go to Planning →")
frame.next_step("Methods", "Next: read the methods")
