import streamlit as st

from carapp.widgets import frame, resampling, simulation

PARTS = {
    "Lessons": simulation.lessons,
    "Free controls": simulation.free_controls,
    "Plan from your own trial": resampling.study,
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
frame.next_step("Methods", "Next: read the methods")
