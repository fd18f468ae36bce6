import streamlit as st

from carapp.figures.trial.visits import dropout_chart
from carapp.widgets import frame, show
from carapp.widgets.mapping import endpoints
from carapp.widgets.missingness import sections as missingness
from carapp.wording import tables
from carapp.wording.trial import missingness as words
from carapp.workspace.endpoints import opened_endpoint
from carcore import diagnostics

work = frame.start(
    "Missingness",
    "What is missing among the analysed patients, and what it means for the analysis.",
    endpoints.selector,
)
trial = frame.require(work, work.trial)
with st.container():
    if opened := opened_endpoint(work):
        trial = endpoints.require_trial(opened)
show.text(words.headline(trial), "lead")

if trial.batch.gaps.any():
    st.header("How much is missing?")
    missingness.amounts(trial)
    st.header("What goes missing together?")
    missingness.patterns(trial)
    missingness.checks(work, trial)

if trial.covariates:
    st.header("Are the arms alike at baseline?")
    baseline = work.remembered.baseline.get(
        trial, lambda: diagnostics.baseline_table(trial, "randomized")
    )
    show.text(f"{words.baseline_heading(trial)}. {words.baseline(trial, baseline)}")
    show.table(work.remembered.baseline_text.get(trial, lambda: tables.baseline(trial, baseline)))

with st.container(border=True):
    st.header("Missing outcomes are another matter")
    show.text(words.outcomes(trial))
    if trial.visit:
        show.chart(dropout_chart(trial), "dropout")
    show.table(tables.flow(trial))
frame.next_step("Estimators", "Next: see the results")
