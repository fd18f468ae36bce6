import streamlit as st

from carapp.widgets import frame, planning, resampling

work = frame.start(
    "Planning", "Find how many patients the next trial needs, and what adjustment saves."
)
size, study = st.tabs(
    ["Sample size and power", "Resampling study"], key="planning part", on_change="rerun"
)
if size.open:
    with size:
        planning.size_and_power(work)
if study.open:
    with study:
        resampling.study(work)
frame.next_step("Simulation", "Next: see the estimators in simulated trials")
