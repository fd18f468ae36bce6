"""The resampling study of the loaded trial."""

import streamlit as st

from carapp.report import exports
from carapp.widgets import frame, show
from carapp.widgets.simulation import RATIOS, run_with_progress
from carapp.wording import DESIGN_NAMES, planning
from carapp.workspace import Workspace
from carcore import CarError
from carcore.catalog import DESIGNS, THE_20
from carcore.simulation import (
    Scenario,
    planned_ratio,
    resample_trial,
)


def study(work: Workspace) -> None:
    st.header("Which estimator should my next trial pre-specify?")
    show.text(planning.CAVEAT, "warning")
    trial = frame.require(work, work.prepared)
    show.text(
        f'Patients of "{trial.table.name}" are resampled with their gaps, given outcomes from a '
        "random forest per arm plus resampled noise, and randomized again."
    )
    size, allocation, method, count = st.columns(4)
    n = size.number_input("Patients with an outcome", 20, 100_000, min(max(trial.n, 20), 1000), 50)
    own = planned_ratio(trial)
    ratios = {":".join(map(str, (*own[1:], own[0]))): own} | (RATIOS if len(own) == 2 else {})
    ratio = ratios[allocation.selectbox("Treated : control", list(ratios), key="own ratio")]
    design = method.selectbox(
        "Design",
        list(DESIGNS),
        list(DESIGNS).index(work.draft.get("design", "block")),
        DESIGN_NAMES.__getitem__,
        key="own design",
    )
    trials = count.number_input("Trials", 100, 100_000, 1000, 500, key="own trials")
    settings = trial, n, ratio, design, trials
    if st.button("Run the resampling study", type="primary"):
        try:
            with st.spinner("Fitting the forests…"):
                population = work.remember("population", trial, lambda: resample_trial(trial))
            scenario = Scenario(population, n, ratio, design)
            st.session_state["own run"] = (
                settings,
                run_with_progress(scenario, trials, 1, (*THE_20, "adaptive_mim"), "robust"),
            )
        except CarError as error:
            show.text(str(error), "error")
    ran_with, run = st.session_state.get("own run", (None, None))
    if run is not None and ran_with == settings:
        show.text(planning.advice(run), "lead")
        show.table(planning.ranking(run))
        show.text(
            "Dependable: available in 99% of trials, with little bias and close to nominal "
            "coverage. A forest recovers only part of the signal, so savings tend to be "
            "understated.",
            "small",
        )
        st.download_button(
            "Download the results (CSV)",
            exports.to_csv(run.summary),
            "resampling.csv",
            on_click="ignore",
        )
