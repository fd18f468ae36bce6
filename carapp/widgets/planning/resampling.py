"""The Planning page's resampling study of the loaded trial."""

import streamlit as st

from carapp.report import exports
from carapp.widgets import frame, show
from carapp.widgets.simulation.free_controls import RATIOS, run_with_progress
from carapp.wording import DESIGN_NAMES
from carapp.wording.planning import pilot as planning
from carapp.workspace import Workspace
from carcore import CarError
from carcore.catalog import DESIGNS, THE_20
from carcore.preparation import Trial
from carcore.simulation import Scenario, Simulation, check_resampling, planned_ratio, resample_trial


def study(work: Workspace) -> None:
    st.header("Which estimator should my next trial pre-specify?")
    trial = frame.require(work, work.prepared)
    try:
        check_resampling(trial)
    except CarError as error:
        show.text(str(error), "info")
        return
    show.text(planning.CAVEAT, "warning")
    show.text(
        f'Patients of "{trial.table.name}" are resampled with their gaps, given outcomes from a '
        "linear fit, a forest for what it leaves and random noise, and randomized again. "
        + planning.log_scale(trial)
    )
    n, ratio, design, effect, trials = chosen = _settings(trial, work.draft.get("design", "block"))
    if st.button("Run the resampling study", type="primary"):
        try:
            with st.spinner("Fitting the outcome…"):
                population = work.remembered.resampled_population.get(
                    trial, lambda: resample_trial(trial)
                )
            if effect is not None:
                population = population.with_effect(effect)
            scenario = Scenario(population, n, ratio, design)
            run = run_with_progress(scenario, trials, 1, (*THE_20, "adaptive_mim"), "robust")
            st.session_state["own run"] = (trial, chosen), run
        except CarError as error:
            show.text(str(error), "error")
    ran_with, run = st.session_state.get("own run", (None, None))
    if run is not None and ran_with == (trial, chosen):
        _outcome(run, stated=effect is not None)


def _settings(
    trial: Trial, planned_design: str
) -> tuple[int, tuple[int, ...], str, float | None, int]:
    size, truth, _ = st.columns(3)
    allocation, method, count = st.columns(3)
    n = size.number_input("Patients with an outcome", 20, 100_000, min(max(trial.n, 20), 1000), 50)
    binary = trial.outcome.kind == "binary"
    effect = truth.number_input(
        "True risk difference, such as −0.1" if binary else "True difference",
        value=None,
        format="%g",
        placeholder="As fitted to this trial",
        help="Treated minus control. The power is for this effect.",
        key="own effect",
    )
    own = planned_ratio(trial)
    ratios = {":".join(map(str, (*own[1:], own[0]))): own} | (RATIOS if len(own) == 2 else {})
    ratio = ratios[allocation.selectbox("Treated : control", list(ratios), key="own ratio")]
    design = method.selectbox(
        "Design",
        list(DESIGNS),
        list(DESIGNS).index(planned_design),
        DESIGN_NAMES.__getitem__,
        key="own design",
    )
    trials = count.number_input("Trials", 100, 100_000, 1000, 500, key="own trials")
    return n, ratio, design, effect, trials


def _outcome(run: Simulation, stated: bool) -> None:
    show.text(planning.advice(run), "lead")
    show.text(planning.power(run))
    show.table(planning.ranking(run))
    show.text(
        "Dependable: available in 99% of trials, with little bias and close to nominal coverage. "
        "A saving estimated from a small trial is uncertain."
        + " Power is for the effect fitted to this trial; state the one that you want to detect."
        * (not stated),
        "small",
    )
    st.download_button(
        "Download the results (CSV)",
        exports.to_csv(run.summary),
        "resampling.csv",
        on_click="ignore",
    )
