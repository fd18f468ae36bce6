"""The Planning page's resampling study of the loaded trial."""

from dataclasses import dataclass

import streamlit as st

from carapp.report import exports
from carapp.widgets import frame, show
from carapp.widgets.simulation.runs import RATIOS, run_with_progress
from carapp.wording import DESIGN_NAMES
from carapp.wording.planning import pilot
from carapp.workspace import Workspace
from carcore import CarError
from carcore.catalog import DESIGNS, THE_20
from carcore.preparation import Trial
from carcore.simulation import Scenario, Simulation, check_resampling, planned_ratio, resample_trial

_ESTIMATORS = (*THE_20, "adaptive_mim")


@dataclass(frozen=True)
class _Settings:
    n: int
    ratio: tuple[int, ...]  # control first
    design: str
    effect: float | None  # None for the one fitted to the trial
    trials: int


def study(work: Workspace) -> None:
    st.header("Which estimator should my next trial pre-specify?")
    trial = frame.require(work, work.prepared)
    try:
        check_resampling(trial)
    except CarError as error:
        show.text(str(error), "info")
        return
    show.text(pilot.CAVEAT, "warning")
    show.text(
        f'Patients of "{trial.table.name}" are resampled with their gaps, given outcomes from a '
        "linear fit, a forest for what it leaves and random noise, and randomized again. "
        + pilot.log_scale(trial)
    )
    settings = _ask(trial, work.draft.get("design", "block"))
    if st.button("Run the resampling study", type="primary"):
        try:
            st.session_state["own run"] = (trial, settings), _run(work, trial, settings)
        except CarError as error:
            show.text(str(error), "error")
    ran_with, run = st.session_state.get("own run", (None, None))
    if run is not None and ran_with == (trial, settings):
        _results(run, effect_is_stated=settings.effect is not None)


def _run(work: Workspace, trial: Trial, settings: _Settings) -> Simulation | None:
    with st.spinner("Fitting the outcome…"):
        population = work.remembered.resampled_population.get(trial, lambda: resample_trial(trial))
    if settings.effect is not None:
        population = population.with_effect(settings.effect)
    scenario = Scenario(population, settings.n, settings.ratio, settings.design)
    return run_with_progress(
        scenario, settings.trials, seed=1, estimators=_ESTIMATORS, variance="robust"
    )


def _ask(trial: Trial, planned_design: str) -> _Settings:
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
    ratios = _offered_ratios(trial)
    ratio = ratios[allocation.selectbox("Treated : control", list(ratios), key="own ratio")]
    design = method.selectbox(
        "Design",
        list(DESIGNS),
        index=list(DESIGNS).index(planned_design),
        format_func=DESIGN_NAMES.__getitem__,
        key="own design",
    )
    trials = count.number_input("Trials", 100, 100_000, 1000, 500, key="own trials")
    return _Settings(n, ratio, design, effect, trials)


def _offered_ratios(trial: Trial) -> dict[str, tuple[int, ...]]:
    """The trial's own ratio, and the usual ones if it has two arms. Labels put control last."""
    planned = planned_ratio(trial)
    control, *treated = planned
    ratios = {":".join(map(str, [*treated, control])): planned}
    if len(treated) == 1:
        ratios.update(RATIOS)
    return ratios


def _results(run: Simulation, effect_is_stated: bool) -> None:
    show.text(pilot.advice(run), "lead")
    show.text(pilot.power(run))
    show.table(pilot.ranking(run))
    caption = (
        "Dependable: available in 99% of trials, with little bias and close to nominal coverage. "
        "A saving estimated from a small trial is uncertain."
    )
    if not effect_is_stated:
        caption += (
            " Power is for the effect fitted to this trial; state the one that you want to detect."
        )
    show.text(caption, "small")
    st.download_button(
        "Download the results (CSV)",
        exports.to_csv(run.summary),
        "resampling.csv",
        on_click="ignore",
    )
