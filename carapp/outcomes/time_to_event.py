"""A time to an event, in words and as Kaplan-Meier curves."""

import math
from itertools import cycle

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Line, Mark, Rule, Words, round_ticks
from carapp.elements.names import shown_arms
from carapp.elements.numbers import number, plain
from carapp.elements.style import SERIES, fit_label
from carapp.outcomes.base import MeasureWords, View
from carcore import Estimate, Plan, diagnostics

_MEASURES = {
    "hazard_ratio": MeasureWords(
        quantity="the hazard of the event ({name})",
        estimand="the hazard ratio for {name}",
        axis="Hazard ratio for {name}",
    ),
    "rmst_difference": MeasureWords(
        quantity="the mean event-free time up to {horizon} ({name})",
        estimand="the difference in the restricted mean of {name}, up to {horizon}",
        axis="Difference in mean event-free time up to {horizon}",
        adjusted="Adjusted restricted mean",
    ),
    "survival_difference": MeasureWords(
        quantity="the share still event-free at {horizon} ({name})",
        estimand="the difference in the probability that {name} exceeds {horizon}",
        axis="Difference in the share event-free at {horizon}",
        adjusted="Adjusted share, %",
        factor=100,
        unit="percentage points",
    ),
}
_BETTER = {"higher": "A longer time, as to death", "lower": "A shorter time, as to recovery"}
_MOST_STEPS = 600  # that are drawn of one curve
_ROW_HEIGHT = 8  # of the numbers at risk, in percentage points of the curve's axis


class TimeToEventView(View):
    title = "Time to an event"
    measures = _MEASURES
    better = _BETTER
    gap_axis = "Events beyond those expected, per patient,"
    derivation = "infinitesimal-jackknife pseudo-values from one Kaplan-Meier curve for each arm"

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        return f"time to {name}" if plan.start else name

    @property
    def source(self) -> str:
        status = f'"{self.trial.plan.status}" is "{self.trial.event}"'
        start = self.trial.plan.start
        time = f'from "{start}" to the date in' if start else "in"
        return f"the time {time} {super().source}, which ends in the event if {status}"

    @property
    def tally(self) -> str:
        events = int(self.totals["events"])
        return f"{events:,} had the event, and {self.n_known - events:,} were censored."

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        return "a longer time" if plan.benefit == "higher" else "a shorter time"

    def in_absolute_terms(self, primary: Estimate) -> str:
        if self.measure == "hazard_ratio":
            return "The hazard is the rate of the event among those who have not yet had it."
        arm, control = self.pair(primary)
        with_arm = self._time_or_share(primary.arm_mean)
        with_control = self._time_or_share(primary.control_mean)
        return f"It is about {with_arm} with {arm}, and {with_control} with {control}."

    def _time_or_share(self, value: float) -> str:
        if self.measure == "rmst_difference":
            return f"{plain(value)} {self.unit}".strip()
        return f"{number(100 * value, 1)}%"

    @property
    def observed_heading(self) -> str:
        return "Events/n; median time"

    def observed_cells(self) -> list[str]:
        rows = self.observed[["events", "n", "median"]].itertuples(index=False)
        return [
            f"{events:,}/{n:,}; {'not reached' if math.isnan(median) else plain(median)}"
            for events, n, median in rows
        ]

    def picture(self) -> Chart:
        """Kaplan-Meier curves. The numbers at risk are rows of the same chart, below zero."""
        trial = self.trial
        curves = diagnostics.survival_curves(trial)
        last_time = curves.time.max() or 1
        ticks = round_ticks(0, last_time, most=7)
        tick_times = [time for time, _ in ticks]

        marks: list[Mark] = [Rule(0, vertical=False)]
        row_labels = [(-_ROW_HEIGHT, "At risk")]
        for index, (arm, colour) in enumerate(zip(shown_arms(trial), cycle(SERIES))):
            curve = curves[curves.arm == arm]
            label = trial.arm_label(arm)
            is_control = index == 0
            marks.append(Line(*_steps(curve), colour, label, dashed=is_control))
            row = -_ROW_HEIGHT * (index + 2)
            at_risk = zip(tick_times, _at_risk(curve, tick_times), strict=True)
            marks += [Words(time, row, [f"{n:,}"]) for time, n in at_risk]
            row_labels.append((row, fit_label(label, width=24, lines=1)[0]))
        if horizon := trial.plan.horizon:
            marks.append(Line([horizon, horizon], [0, 100], SERIES[-1], "Horizon", width=1))

        x = Axis(self.name_with_unit, (-0.05 * last_time, 1.04 * last_time), ticks)
        lowest_row, _ = row_labels[-1]
        share_labels = [(share, f"{share}%") for share in (0, 25, 50, 75, 100)]
        y_limits = (lowest_row - _ROW_HEIGHT, 102)
        y = Axis("Still event-free", y_limits, [*row_labels, *share_labels], line=False)
        height = 20 + 1.3 * len(row_labels)
        return Chart(marks, x, y, height, f"Kaplan-Meier curves. {self.spoken_picture}")

    @property
    def picture_caption(self) -> str:
        return (
            "Kaplan-Meier curves, with the numbers still at risk below them. Nothing is adjusted."
        )


def _steps(curve: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The corners of one arm's curve: their times, and the percentages still event-free."""
    drops = curve[curve.events > 0]
    stride = 1 + len(drops) // _MOST_STEPS
    drawn = pd.concat([drops.iloc[::stride], curve.tail(1)])
    # Each drop has two corners, with one time and the heights before and after it.
    times = np.repeat([0, *drawn.time], 2)[1:]
    percents = np.repeat([100, *(100 * drawn.survival)], 2)[:-1]
    return times, percents


def _at_risk(curve: pd.DataFrame, times: list[float]) -> np.ndarray:
    """How many of one arm's patients are at risk at each of the times."""
    at_risk = np.append(curve.at_risk, 0)  # nobody is left after the last observed time
    return at_risk[np.searchsorted(curve.time, times)]
