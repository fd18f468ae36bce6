import streamlit as st

from carapp.widgets import frame
from carapp.widgets.planning import resampling
from carapp.widgets.planning import sample_size as planning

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
