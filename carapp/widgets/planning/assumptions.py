"""The form of a sample size calculation. It asks only what the chosen outcome needs."""

from typing import Any

import streamlit as st

from carapp.outcomes.words import unit_of
from carapp.widgets import show
from carapp.widgets.planning.fields import (
    FIELDS,
    Form,
    choice,
    field_for,
    select,
    set_values,
    value_of,
)
from carapp.wording.planning import choosing_r2
from carcore import Plan, conventions
from carcore.planning import LARGEST_RATIO, TIME_UNITS, Pilot

_OUTCOMES = {
    "continuous": "Continuous",
    "binary": "Binary",
    "time_to_event": "Time to event",
    "count": "Count",
    "ordinal": "Ordinal",
    "repeated": "Repeated measures",
}
_EFFECTS = ("effect", "risk difference", "hazard_ratio", "rate_ratio", "odds_ratio")
_CONTROL_BY = {"median": "Median", "survival": "Survival at a time", "share": "Share with an event"}
_UNITS = {unit: unit.capitalize() for unit in TIME_UNITS} | {"other": "Another unit"}
_PATTERNS = {"constant": "Constant", "decaying": "Falls with distance"}
_MULTIPLICITY = {"holm": "Holm", "none": "None"}
_RANDOMIZED = {"patients": "Patients", "clusters": "Clusters"}
_AVERAGES = {"participants": "Every patient", "clusters": "Every cluster"}
# In a narrow window, a field's buttons would cover its digits.
_NO_BUTTONS = """<style>@media (max-width: 1200px) {
.st-key-assumptions [data-testid="stNumberInputContainer"] button { display: none; }
}</style>"""


def ask() -> Form:
    st.html(_NO_BUTTONS)
    form = Form()
    kind = choice("Outcome", "outcome", _OUTCOMES)
    ask_outcome = {
        "continuous": _ask_means,
        "repeated": _ask_visits,
        "binary": _ask_risks,
        "ordinal": _ask_scale,
        "count": _ask_rates,
        "time_to_event": _ask_times,
    }[kind]
    with st.container():
        ask_outcome(form)
    with st.container():
        _ask_covariates(form, kind)
    with st.container():
        _ask_size(form, kind)
    can_be_clustered = kind in ("continuous", "binary")
    title = "More arms, or clusters" if can_be_clustered else "More arms"
    with st.expander(title, expanded=can_be_clustered and value_of("randomized") == "clusters"):
        _ask_arms(form)
        if can_be_clustered:
            _ask_clusters(form)
    with st.expander("Significance level and non-inferiority"):
        _ask_test(form, kind)
    return form


def _ask_means(form: Form) -> None:
    form.row(effect="effect", sd="sd")


def _ask_visits(form: Form) -> None:
    _ask_means(form)
    form.stated["dropout_by_visit"] = form.shares("dropout_by_visit")
    left, right = st.columns(2)
    form.stated["correlation"] = form.number(left, "correlation")
    if form.stated["correlation"]:
        form.stated["correlation_pattern"] = select(
            right, "Its pattern", "correlation_pattern", _PATTERNS, "constant"
        )


def _ask_risks(form: Form) -> None:
    form.row(effect="risk difference", control_risk="control_risk")


def _ask_scale(form: Form) -> None:
    form.row(odds_ratio="odds_ratio")
    form.stated["control_shares"] = form.shares("control_shares")


def _ask_rates(form: Form) -> None:
    form.row(rate_ratio="rate_ratio", dispersion="dispersion")
    left, right = st.columns(2)
    form.stated["control_rate"] = form.number(left, "control_rate")
    _ask_unit(form, right, "count", "years")
    form.row(follow_up="count follow_up")
    _ask_loss(form, "count")


def _ask_times(form: Form) -> None:
    ratio_place, unit_place = st.columns(2)
    form.stated["hazard_ratio"] = form.number(ratio_place, "hazard_ratio")
    known = choice("What is known of the events", "control by", _CONTROL_BY)
    if known == "share":
        form.row(event_share="event_share")
        return
    _ask_unit(form, unit_place, "time_to_event", "months")
    if known == "median":
        form.row(control_median="control_median")
    else:
        form.row(control_survival="control_survival", survival_at="survival_at")
    form.row(accrual="accrual", follow_up="time_to_event follow_up")
    _ask_loss(form, "time_to_event")


def _ask_unit(form: Form, place: Any, kind: str, default: str) -> None:
    unit = select(place, "Unit of time", f"{kind} unit", _UNITS, default)
    form.stated["time_unit"] = unit if unit in TIME_UNITS else None


def _ask_loss(form: Form, kind: str) -> None:
    left, right = st.columns(2)
    form.stated["loss"] = form.number(left, f"{kind} loss")
    if form.stated["loss"]:
        form.stated["loss_by"] = form.number(right, f"{kind} loss_by")


def _ask_covariates(form: Form, kind: str) -> None:
    stated = form.stated
    left, right = st.columns(2)
    stated["covariates"] = form.number(left, "covariates")
    if not stated["covariates"]:
        return
    stated["r2"] = form.number(right, "r2")
    with st.expander("How to choose R²"):
        for paragraph in choosing_r2.advice(kind):
            show.text(paragraph)
    left, right = st.columns(2)
    stated["missing"] = form.number(left, "missing")
    if stated["missing"] and stated["covariates"] > 1:
        stated["incomplete"] = form.number(right, "incomplete")
        some_are_complete = stated["incomplete"] and stated["incomplete"] < stated["covariates"]
        if some_are_complete and stated["r2"]:
            share = form.number(st, "complete share")
            if share is not None:
                stated["r2_complete"] = share * stated["r2"]


def _ask_size(form: Form, kind: str) -> None:
    left, right = st.columns(2)
    form.stated["ratio"] = form.number(right, "control"), form.number(left, "treated")
    find = choice("Find", "find", {"Patients": "Patients", "Power": "Power"})
    left, right = st.columns(2)
    if find == "Patients":
        form.power = form.number(left, "power")
    else:
        form.n = form.number(left, "n")
    if kind != "repeated":  # whose dropout is by visit
        form.stated["dropout"] = form.number(right, field_for(kind, "dropout"))


def _ask_arms(form: Form) -> None:
    left, right = st.columns(2)
    form.stated["treated_arms"] = form.number(left, "treated_arms")
    if (form.stated["treated_arms"] or 1) > 1:
        form.stated["multiplicity"] = select(
            right, "Allowance for them", "multiplicity", _MULTIPLICITY, "holm"
        )


def _ask_clusters(form: Form) -> None:
    if choice("What is randomized", "randomized", _RANDOMIZED) == "patients":
        return
    form.row(cluster_size="cluster_size", cluster_cv="cluster_cv")
    left, right = st.columns(2)
    form.stated["icc"] = form.number(left, "icc")
    form.stated["average_over"] = select(
        right, "Counts equally", "average_over", _AVERAGES, "participants"
    )


def _ask_test(form: Form, kind: str) -> None:
    form.row(alpha="alpha", margin=f"{kind} margin")
    is_difference = "effect" in form.stated
    if form.stated["margin"] is not None and is_difference:
        label = "A better risk is" if kind == "binary" else "A better mean is"
        options = {"higher": "higher", "lower": "lower"}
        form.stated["benefit"] = choice(label, "benefit", options, chosen=False)


def fill_in(pilot: Pilot, benefit: str | None, keep_effect: bool) -> None:
    """Set the fields from a pilot trial. Call it before ``ask``.

    Without ``keep_effect``, what the user stated for another outcome is emptied.
    """
    kind = pilot.outcome_type
    values: dict[str, Any] = {"outcome": kind, "benefit": benefit}
    if not keep_effect:
        values |= _emptied(kind)
    values["control"], values["treated"] = (min(part, LARGEST_RATIO) for part in pilot.ratio)
    for keyword, value in vars(pilot).items():
        name = field_for(kind, keyword)
        if name not in FIELDS:
            continue
        if value is not None:
            values[name] = FIELDS[name].typed(value)
        elif FIELDS[name].default is None:
            values[name] = None
    values["complete share"] = None
    if pilot.r2 and pilot.r2_complete is not None:
        values["complete share"] = round(100 * pilot.r2_complete / pilot.r2, 1)
    values["randomized"] = "clusters" if pilot.cluster_size else "patients"
    values["average_over"] = pilot.average_over
    if not pilot.cluster_size:  # whose 0 is no figure of the trial's
        del values["cluster_cv"]
    if kind == "repeated":
        values["correlation_pattern"] = "constant"
    if kind == "count":  # whose follow-up is the mean that was achieved
        values["count loss"] = 0.0
    set_values(values)


def fill_in_unit(pilot: Pilot, plan: Plan) -> None:
    """Take the unit of time that the pilot's plan states, if its figures are in that unit."""
    unit = conventions.times.time_unit(unit_of(plan))
    is_timed = pilot.outcome_type == "time_to_event" or (plan.exposure and not plan.per)
    if is_timed and unit and f"{unit}s" in TIME_UNITS:
        set_values({f"{pilot.outcome_type} unit": f"{unit}s"})


def _emptied(kind: str) -> dict[str, Any]:
    """No effect and no margin, and no example of a time, which would be in the wrong unit."""
    names = [*_EFFECTS, *(f"{outcome} margin" for outcome in _OUTCOMES)]
    values: dict[str, Any] = dict.fromkeys(names)
    if kind in ("count", "time_to_event"):
        values |= {f"{kind} unit": "other", f"{kind} follow_up": None, f"{kind} loss_by": None}
    if kind == "time_to_event":
        values |= dict.fromkeys(["control_median", "control_survival", "survival_at", "accrual"])
        values["control by"] = "share"
    return values
