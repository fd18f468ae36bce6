"""Tipping points in words."""

import math
from typing import Any

from carapp.elements.names import arm_name, shown_arms
from carapp.elements.numbers import direction, percent
from carapp.outcomes import scale_of, view_of
from carcore import Results, diagnostics
from carcore.catalog import OUTCOME_TYPES
from carcore.errors import counted
from carcore.plan import AVERAGE

Point = dict[Any, Any]  # a row of diagnostics.tipping_points


def points(results: Results) -> list[Point]:
    rows = diagnostics.tipping_points(results).to_dict("records")
    return sorted(rows, key=lambda row: shown_arms(results.trial).index(row["arm"]))


def sentence(results: Results, point: Point) -> str:
    trial, primary = results.trial, results.get(results.primary_estimator, point["arm"])
    goal = f"{_change(results, point)} {view_of(trial).boundary_word}"
    interval = "the interval" + f" for {arm_name(trial, primary.arm)}" * (len(trial.arms) > 2)
    shifted = arm_name(trial, point["shifted_arm"])
    who = f"the {counted(point['missing'], 'patient')} on {shifted} with no outcome"
    if "events" in point:
        return _in_events(results, point, interval, goal, who)
    if trial.visit == AVERAGE:
        who = f"the missed visits of {counted(point['missing'], 'patient')} on {shifted}"
    if math.isnan(shift := point["shift"]):
        return f"No shift in {who} would, on its own, make {interval} {goal}."
    way = direction(shift)
    if results.plan.benefit:
        way += " (better)" if way == results.plan.benefit else " (worse)"
    if results.plan.transform:
        what, amount = "geometric mean", percent(abs(math.expm1(min(shift, 700))))
    else:
        what, amount = "average outcome", scale_of(results).amount(shift)
    return (
        f"For {interval} to {goal}, the {what} of {who} would have to be {amount} {way} than the "
        "analysis assumes."
    )


def _change(results: Results, point: Point) -> str:
    """An interval that holds the null can leave it on either side, and this is the nearer one."""
    if results.side(results.get(results.primary_estimator, point["arm"])):
        return "reach"
    move = point["events"] - point["assumed"] if "events" in point else point["shift"]
    if math.isnan(move) or not move:
        return "exclude"
    return "lie above" if (move > 0) == (point["shifted_arm"] == point["arm"]) else "lie below"


def _in_events(results: Results, point: Point, interval: str, goal: str, who: str) -> str:
    events, assumed = point["events"], point["assumed"]
    if math.isnan(events):
        grid = diagnostics.tipping_grid(results, point["arm"])
        primary = results.get(results.primary_estimator, point["arm"])
        together = (grid.side != results.side(primary)).any()
        return f"No number of events among {who} would, on its own, make {interval} {goal}." + (
            " Together with the other arm's missing outcomes, it could." * bool(together)
        )
    if events == assumed:
        return (
            f"Filling in the missing outcomes at each arm's own risk ({counted(assumed, 'event')} "
            f"among {who}) already makes {interval} {goal}."
        )
    bound = "at least" if events > assumed else "at most"
    return (
        f"For {interval} to {goal}, {f'{bound} {events:,.0f}' if events else 'none'} of {who} "
        f"would have to have had the event; at their arm's own risk, about {assumed:,} did."
    )


def why_none(results: Results) -> str:
    kind = OUTCOME_TYPES[results.trial.outcome.kind]
    return (
        f"There is no tipping point for {kind}, where no one shift can stand for what is missing."
    )


def nearest(results: Results) -> str:
    """One arm may tip the result where the other cannot."""
    if not diagnostics.has_tipping_points(results):
        return why_none(results)
    rows = sorted(points(results), key=lambda row: (math.isnan(row["shift"]), abs(row["shift"])))
    return f"{sentence(results, rows[0])} {evenly(results, rows[0])}".strip() if rows else ""


def evenly(results: Results, point: Point) -> str:
    """With adjustment, it matters which of the patients are given the events."""
    adjusts = results.trial.covariates or results.trial.is_stratified
    said = "That takes the events as spread evenly; which patients had them matters too."
    return said * bool(adjusts and "events" in point)
