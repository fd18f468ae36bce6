"""Tipping points in words."""

import math
from typing import Any

import numpy as np

from carapp.elements.names import arm_name, shown_arms
from carapp.elements.numbers import direction, percent
from carapp.outcomes import scale_of, view_of
from carapp.wording.trial import clusters
from carcore import Estimate, Results, diagnostics
from carcore.catalog import OUTCOME_TYPES
from carcore.errors import counted
from carcore.judgement import Basis
from carcore.plan import AVERAGE

Point = dict[Any, Any]  # a row of diagnostics.tipping_points

_LARGEST_LOG_SHIFT = 700  # the exponential of much more would overflow


def points(results: Results) -> list[Point]:
    """The tipping points, with the comparisons in the order shown."""
    arms = shown_arms(results.trial)
    rows = diagnostics.tipping_points(results).to_dict("records")
    return sorted(rows, key=lambda row: arms.index(row["arm"]))


def sentence(results: Results, point: Point) -> str:
    """What one arm's missing outcomes would have to be, to change one comparison's conclusion."""
    trial = results.trial
    interval = "the interval"
    if len(trial.arms) > 2:
        interval += f" for {arm_name(trial, point['arm'])}"
    goal = f"{_tipping_verb(results, point)} {view_of(trial).boundary_word}"
    patients = f"{counted(point['missing'], 'patient')} on {arm_name(trial, point['shifted_arm'])}"
    who = f"the {patients} with no outcome"
    if "events" in point:
        return _in_events(results, point, interval, goal, who)
    if trial.visit == AVERAGE:
        who = f"the missed visits of {patients}"
    return _as_a_shift(results, point["shift"], interval, goal, who)


def _side_of_primary(results: Results, point: Point) -> int:
    return results.side(results.get(results.primary_estimator, point["arm"]))


def _tipping_verb(results: Results, point: Point) -> str:
    """What the interval would do at the tipping point, as in "... zero".

    An interval that holds the null can leave it on either side, and the nearer one is named.
    """
    if _side_of_primary(results, point):
        return "reach"
    move = point["events"] - point["assumed"] if "events" in point else point["shift"]
    if math.isnan(move) or move == 0:
        return "exclude"
    shifts_control = point["shifted_arm"] != point["arm"]
    effect_rises = move < 0 if shifts_control else move > 0
    return "lie above" if effect_rises else "lie below"


def _as_a_shift(results: Results, shift: float, interval: str, goal: str, who: str) -> str:
    if math.isnan(shift):
        return f"No shift in {who} would, on its own, make {interval} {goal}."
    way = direction(shift)
    if results.plan.benefit:
        way += " (better)" if way == results.plan.benefit else " (worse)"
    if results.plan.transform:
        summary = "geometric mean"
        amount = percent(abs(math.expm1(min(shift, _LARGEST_LOG_SHIFT))))
    else:
        summary = "average outcome"
        amount = scale_of(results).amount(shift)
    text = (
        f"For {interval} to {goal}, the {summary} of {who} would have to be {amount} {way} than "
        "the analysis assumes."
    )
    observed = results.trial.outcome.values
    if abs(shift) > np.nanmax(observed) - np.nanmin(observed):
        text += " That is more than the whole range of the observed outcomes."
    return text


def _in_events(results: Results, point: Point, interval: str, goal: str, who: str) -> str:
    events = point["events"]
    assumed = point["assumed"]
    if math.isnan(events):
        grid = diagnostics.tipping_grid(results, point["arm"])
        if (grid.side == _side_of_primary(results, point)).all():
            return f"Whatever became of {who}, {interval} would not {goal}."
        return (
            f"Whatever became of {who}, {interval} would not {goal} unless the other arm's "
            "missing outcomes were unusual too."
        )
    if events == assumed:
        return (
            f"Filling in both arms' missing outcomes at their own risks already makes {interval} "
            f"{goal}."
        )
    bound = "at least" if events > assumed else "at most"
    how_many = f"{bound} {events:,.0f}" if events else "none"
    return (
        f"For {interval} to {goal}, {how_many} of {who} would have to have had the event; at their "
        f"arm's own risk, about {assumed:,} would be expected."
    )


def why_none(results: Results) -> str:
    if results.plan.cluster:
        return clusters.not_offered("tipping point or reference-based imputation")
    kind = OUTCOME_TYPES[results.trial.outcome.kind]
    return (
        f"There is no tipping point for {kind}, where no one shift can stand for what is missing."
    )


def nearest(results: Results) -> str:
    """The tipping point with the smallest shift: one arm may tip a result that the other cannot."""
    if not diagnostics.has_tipping_points(results):
        return why_none(results)
    # Where something else holds a verdict back, moving the interval would not change it.
    rows = [
        point
        for point in points(results)
        if _rests_on_its_interval(results, results.get(results.primary_estimator, point["arm"]))
    ]
    if not rows:
        return ""
    point = min(rows, key=lambda row: (math.isnan(row["shift"]), abs(row["shift"])))
    return sentence(results, point)


def _rests_on_its_interval(results: Results, primary: Estimate) -> bool:
    judgement = results.judgement(primary)
    return judgement.reason is None and judgement.evidence.basis is Basis.INTERVAL


def evenly(results: Results, point: Point) -> str:
    """A caveat for an adjusted analysis, where it matters which patients are given the events."""
    is_adjusted = results.trial.covariates or results.trial.is_stratified
    if is_adjusted and "events" in point:
        return "That takes the events as spread evenly; which patients had them matters too."
    return ""
