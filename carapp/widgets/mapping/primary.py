"""The Mapping page's controls for the primary analysis: its measure, margin and estimator."""

import streamlit as st

from carapp.elements.names import estimator_name, measure_name
from carapp.outcomes import view_of
from carapp.widgets import controls, show
from carapp.workspace import Workspace
from carapp.workspace.choices import ESTIMATOR_KEYS
from carcore import CarError
from carcore.analysis import check_choices, recommend
from carcore.catalog import ESTIMATORS, MEASURES
from carcore.preparation import Trial

_RESET_KEYS = ("variance", *ESTIMATOR_KEYS)


def choose(work: Workspace, trial: Trial) -> None:
    if trial.measure not in trial.outcome.measures:
        return  # leftover_choices says so, and offers the way out
    with st.container(horizontal=True):
        _measure(work, trial)
        _margin(work, trial)
    _estimator(work, trial)


def _measure(work: Workspace, trial: Trial) -> None:
    def set_measure(measure: str) -> None:
        work.choose("measure", measure)
        if trial.plan.primary and measure not in trial.outcome.measures_of(trial.plan.primary):
            work.choose("primary", None)

    names = {measure: measure_name(trial, measure) for measure in trial.outcome.measures}
    if len(names) > 1:
        controls.select("Primary measure", "measure", trial.measure, set_measure, names, width=360)


def _margin(work: Workspace, trial: Trial) -> None:
    """The margin is typed in the unit of the results, such as percentage points."""
    measure = MEASURES[trial.measure]
    view = view_of(trial)
    factor = 1 if measure.is_ratio else view.factor
    unit = f"as a {measure.name.lower()}" if measure.is_ratio else view.effect_unit
    label = "Non-inferiority margin"
    if unit:
        is_ours = measure.is_ratio or unit == "percentage points"
        label += f", {unit if is_ours else controls.as_code(unit)}"

    def set_margin(typed: float | None) -> None:
        work.choose("margin", _without_rounding_error(typed / factor) if typed else None)

    margin = trial.plan.margin
    controls.bound(
        st.number_input,
        label,
        "margin",
        None if margin is None else _without_rounding_error(factor * margin),
        set_margin,
        value=None,
        min_value=0.0,
        format="%g",
        placeholder="None" if trial.plan.benefit else "First say what is better",
        disabled=not trial.plan.benefit,
        help="The largest loss that would be acceptable. For a ratio, the bound itself.",
        width=360,
    )


def _without_rounding_error(number: float) -> float:
    return float(f"{number:.12g}")


def _estimator(work: Workspace, trial: Trial) -> None:
    advice = recommend(trial)
    labels = {}
    for name, estimator in ESTIMATORS.items():
        if trial.measure not in trial.outcome.measures_of(name):
            continue
        labels[name] = f"{estimator_name(trial, name)} ({name})"
        if not estimator.is_linear:
            labels[name] += " · extension"
        if name == advice.estimator:
            labels[name] += " · recommended"
    controls.select(
        "Choose it before you see results; the others are sensitivity analyses",
        "primary",
        work.draft.get("primary", advice.estimator),
        lambda name: work.choose("primary", None if name == advice.estimator else name),
        labels,
    )
    show.text(f'Why "{estimator_name(trial, advice.estimator)}" is recommended:')
    show.bullets(advice.reasons)


def leftover_choices(work: Workspace, trial: Trial) -> None:
    """Choices from the Estimators page can stop applying when the mapping changes."""

    def reset() -> None:
        for key in _RESET_KEYS:
            work.choose(key, None)

    try:
        check_choices(trial)
    except CarError as error:
        show.text(str(error), "error")
        if any(key in work.draft for key in _RESET_KEYS):
            st.button("Reset the variance rule, the measure and the estimators", on_click=reset)
