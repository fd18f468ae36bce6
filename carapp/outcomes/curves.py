"""Kaplan-Meier curves, with marks for censoring and the numbers at risk."""

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Counts, Line, Mark, Points, Rule
from carapp.elements.names import arm_heading, shown_arms
from carapp.elements.style import arm_colour
from carapp.outcomes.clock import Clock
from carcore.preparation import Trial

_MOST_STEPS = 600  # that are drawn of one curve
_MARK_PLACES = 250  # along the axis; censoring marks closer than this would only merge


def curves_chart(
    trial: Trial, curves: pd.DataFrame, clock: Clock, y_title: str, description: str
) -> Chart:
    """Draw the table of ``diagnostics.survival_curves``."""
    ticks = clock.ticks
    tick_times = [time for time, _ in ticks]
    marks: list[Mark] = []
    at_risk_rows = []
    for index, arm in enumerate(shown_arms(trial)):
        colour = arm_colour(index)
        curve = curves[curves.arm == arm]
        label = arm_heading(trial, arm)
        marks.append(Line(*_steps(curve), colour, label, dashed=index == 0))
        censored = _censored(curve, clock.last)
        marks.append(Points(censored.time, 100 * censored.survival, colour, symbol="tick"))
        at_risk_rows.append((label, [f"{n:,}" for n in at_risk(curve, tick_times)]))
    if horizon := trial.plan.horizon:
        marks.append(Rule(horizon, dashed=True))

    x = Axis(clock.axis_title, (-0.03 * clock.last, 1.03 * clock.last), ticks)
    y = Axis(y_title, (0, 102), [(share, f"{share}") for share in range(0, 101, 20)])
    return Chart(marks, x, y, 16.5, description, Counts("Number at risk", at_risk_rows))


def at_risk(curve: pd.DataFrame, times: list[float]) -> np.ndarray:
    """How many of one arm's patients are at risk at each of the times."""
    counts = np.append(curve.at_risk, 0)  # nobody is left after the last observed time
    return counts[np.searchsorted(curve.time, times)]


def _steps(curve: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The corners of one arm's curve: their times, and the percentages still event-free."""
    drops = curve[curve.events > 0]
    stride = 1 + len(drops) // _MOST_STEPS
    drawn = pd.concat([drops.iloc[::stride], curve.tail(1)])
    # Each drop has two corners, with one time and the heights before and after it.
    times = np.repeat([0, *drawn.time], 2)[1:]
    percents = np.repeat([100, *(100 * drawn.survival)], 2)[:-1]
    return times, percents


def _censored(curve: pd.DataFrame, last_time: float) -> pd.DataFrame:
    """The rows of a curve at which someone's follow-up ends without the event."""
    leaving = curve.at_risk - curve.at_risk.shift(-1, fill_value=0)
    censored = curve[leaving > curve.events]
    place = (censored.time * _MARK_PLACES / last_time).round()
    return censored[~place.duplicated()]
