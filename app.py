"""The home page."""

from dataclasses import replace

import streamlit as st

from carapp.examples import EXAMPLES
from carapp.figures.what_it_buys import beside_complete_cases
from carapp.widgets import frame, session, show
from carcore import analyze

work = frame.start(
    "CAR Adjust",
    (
        "Adjust a stratified trial for baseline covariates, and keep the patients whose "
        "covariates have gaps."
    ),
)
show.text(
    "The usual tools drop those patients or stop. CAR Adjust computes the 18 estimators of Fu, "
    "Ma and Liu (2025) for covariate-adaptive randomization (CAR), recommends one as primary, "
    "and shows whether the others agree."
)
with st.container(horizontal=True):
    if st.button("See results for an example trial", type="primary"):
        work.make_way()
        work.open_example("opt")
        st.switch_page(frame.PAGES["Estimators"])
    if st.button("Upload your own trial"):
        st.switch_page(frame.PAGES["Data"])

example = EXAMPLES["opt"]
plan = replace(example.plan, estimators=["fisher_cc", "fisher_mim"], endpoints=(), subgroups=())
forest, caption = beside_complete_cases(analyze(example.table(), plan))
show.forest(forest, "what it buys", titled=False)
show.text(f"{caption} The example: {example.context}", "small")

analyse, learn = st.columns([3, 2], gap="large")
with analyse:
    st.header("Analyse a trial")
    st.markdown(
        """
1. **Data.** Upload a file, and filter it to one row per patient.
2. **Mapping.** Name the outcome, arms, strata and covariates. Fix the primary estimator.
3. **Missingness.** See what is missing, and whether it matters.
4. **Estimators.** Read the result, and compare the methods on a forest plot.
5. **Report.** Download a report for clinicians, and scripts for a second statistician.
"""
    )
with learn:
    st.header("Teach and plan")
    st.markdown(
        """
- **Planning.** Sample size and power, with or without data, and a resampling study of your trial.
- **Simulation.** Six one-click lessons, and free controls.
- **Methods.** Every estimator in words and formulas.
"""
    )
if session.can_resume():
    on_reload = "If you reload, this browser resumes your work. New analysis forgets it."
else:
    on_reload = "Reloading the browser loses your work, so use Save plan at the top."
show.text(f"Your data stay in memory on the machine that runs this app. {on_reload}", "small")
