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
        "the hazard of the event ({name})", "the hazard ratio for {name}", "Hazard ratio for {name}"
    ),
    "rmst_difference": MeasureWords(
        "the mean event-free time up to {horizon} ({name})",
        "the difference in the restricted mean of {name}, up to {horizon}",
        "Difference in mean event-free time up to {horizon}",
        "Adjusted restricted mean",
    ),
    "survival_difference": MeasureWords(
        "the share still event-free at {horizon} ({name})",
        "the difference in the probability that {name} exceeds {horizon}",
        "Difference in the share event-free at {horizon}",
        "Adjusted share, %",
        100,
        "percentage points",
    ),
}
_BETTER = {"higher": "A longer time, as to death", "lower": "A shorter time, as to recovery"}
_MOST_STEPS = 600
_ROW = 8  # of the numbers at risk, in percentage points of the curve's axis


class TimeToEventView(View):
    title = "Time to an event"
    measures = _MEASURES
    better = _BETTER
    gap_axis = "Events beyond those expected, per patient,"
    derivation = "infinitesimal-jackknife pseudo-values from one Kaplan-Meier curve for each arm"

    @property
    def source(self) -> str:
        status = f'"{self.trial.plan.status}" is "{self.trial.event}"'
        return f"the time in {super().source}, which ends in the event if {status}"

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        return "a longer time" if plan.benefit == "higher" else "a shorter time"

    def in_absolute_terms(self, primary: Estimate) -> str:
        (arm, control), means = self.pair(primary), (primary.arm_mean, primary.control_mean)
        if self.measure == "hazard_ratio":
            return "The hazard is the rate of the event among those who have not yet had it."
        if self.measure == "rmst_difference":
            ours, theirs = (f"{plain(mean)} {self.unit}".strip() for mean in means)
        else:
            ours, theirs = (f"{number(100 * mean, 1)}%" for mean in means)
        return f"It is about {ours} with {arm}, and {theirs} with {control}."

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
        trial, curves = self.trial, diagnostics.survival_curves(self.trial)
        last = curves.time.max() or 1
        ticks, rows = round_ticks(0, last, 7), [(-_ROW, "At risk")]
        marks: list[Mark] = [Rule(0, vertical=False)]
        for index, (arm, colour) in enumerate(zip(shown_arms(trial), cycle(SERIES))):
            curve, y = curves[curves.arm == arm], -_ROW * (index + 2)
            marks.append(Line(*_steps(curve), colour, trial.arm_label(arm), dashed=not index))
            at_risk = np.append(curve.at_risk, 0)[
                np.searchsorted(curve.time, [at for at, _ in ticks])
            ]
            marks += [Words(at, y, [f"{n:,}"]) for (at, _), n in zip(ticks, at_risk, strict=True)]
            rows.append((y, fit_label(trial.arm_label(arm), 24, 1)[0]))
        if trial.plan.horizon:
            marks.append(Line([trial.plan.horizon] * 2, [0, 100], SERIES[-1], "Horizon", width=1))
        x = Axis(self.name + f", {self.unit}" * bool(self.unit), (-0.05 * last, 1.04 * last), ticks)
        shares = [(share, f"{share}%") for share in (0, 25, 50, 75, 100)]
        y_axis = Axis("Still event-free", (rows[-1][0] - _ROW, 102), [*rows, *shares], line=False)
        return Chart(
            marks, x, y_axis, 20 + 1.3 * len(rows), f"Kaplan-Meier curves. {self.spoken_picture}"
        )

    @property
    def picture_caption(self) -> str:
        return (
            "Kaplan-Meier curves, with the numbers still at risk below them. Nothing is adjusted."
        )


def _steps(curve: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    drops = curve[curve.events > 0]
    drops = pd.concat([drops.iloc[:: 1 + len(drops) // _MOST_STEPS], curve.tail(1)])
    return np.repeat([0, *drops.time], 2)[1:], np.repeat([100, *100 * drops.survival], 2)[:-1]
