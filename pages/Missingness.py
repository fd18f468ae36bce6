import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.missingness import sections
from carapp.widgets.opened_endpoint import endpoint_selector, require_trial
from carapp.wording.tables import has_baseline
from carapp.wording.trial import missingness as words
from carapp.workspace.endpoints import opened_endpoint

work = frame.start(
    "Missingness",
    "What is missing among the analysed patients, and what it means for the analysis.",
    endpoint_selector,
)
trial = frame.require(work, work.trial)
with st.container():
    if opened := opened_endpoint(work):
        trial = require_trial(opened)
show.text(words.headline(trial), "lead")

if trial.batch.gaps.any():
    st.header("How much is missing?")
    sections.amounts(trial)
    st.header("Does it matter?")
    sections.whether_it_matters(work, trial)

with st.container(border=True):
    st.header("Missing outcomes are another matter")
    sections.outcomes(trial)

if has_baseline(trial):
    st.header("Are the arms alike at baseline?")
    sections.baseline(work, trial)
frame.next_step("Estimators", "Next: see the results")
