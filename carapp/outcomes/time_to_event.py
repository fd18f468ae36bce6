"""A time to an event, in words and as Kaplan-Meier curves."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from carapp.elements.chart import Chart
from carapp.elements.numbers import Scale, level_text, number, percent, plain
from carapp.outcomes.base import View
from carapp.outcomes.clock import Clock
from carapp.outcomes.curves import at_risk, curves_chart
from carapp.outcomes.words import Fact, MeasureWords
from carcore import Estimate, Plan, conventions, diagnostics

_MEASURES = {
    "hazard_ratio": MeasureWords(
        quantity="{name}",
        estimand="the hazard ratio for {name}",
        axis="Hazard ratio for {name}",
    ),
    "rmst_difference": MeasureWords(
        quantity="the mean event-free time up to {horizon} ({name})",
        estimand="the difference in the restricted mean of {name}, up to {horizon}",
        axis="Difference in mean event-free time up to {horizon}",
        adjusted="Adjusted mean event-free time up to {horizon}",
    ),
    "survival_difference": MeasureWords(
        quantity="the share still event-free at {horizon} ({name})",
        estimand="the difference in the probability that {name} exceeds {horizon}",
        axis="Difference in the share event-free at {horizon}",
        adjusted="Adjusted share event-free at {horizon}, %",
        factor=100,
        unit="percentage points",
    ),
}
_UNNAMED = "time to the event"
_BETTER = {"higher": "A longer time, as to death", "lower": "A shorter time, as to recovery"}
# Survival is quoted at a round time only if so many of every arm are still at risk then.
_FEWEST_AT_RISK = 5
_LEAST_SHARE_AT_RISK = 0.1


class TimeToEventView(View):
    title = "Time to an event"
    measures = _MEASURES
    better = _BETTER
    gap_axis = "Events beyond those expected, per patient,"
    derivation = "infinitesimal-jackknife pseudo-values from one Kaplan-Meier curve for each arm"

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        """A column such as "months" does not say which event is meant, but the status may."""
        if name != plan.outcome or not conventions.events.names_no_subject(name):
            return f"time to {name}" if plan.start else name
        values = plan.events or ("1",)  # without an event, only a 0/1 status is read
        if all(conventions.events.is_death(str(plan.status), value) for value in values):
            return "time to death"
        event = status_in_words(plan, values)
        return f"time to {event}" if event else _UNNAMED

    @property
    def source(self) -> str:
        status = f'"{self.trial.plan.status}" is "{self.trial.event}"'
        start = self.trial.plan.start
        time = f'from "{start}" to the date in' if start else "in"
        return f"the time {time} {super().source}, which ends in the event if {status}"

    @property
    def tally(self) -> str:
        events = int(self.totals["events"])
        return f"In all, {events:,} had the event, and {self.n_known - events:,} were censored."

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        return "a longer time" if plan.benefit == "higher" else "a shorter time"

    @property
    def _event_name(self) -> str | None:
        return conventions.times.event_in(self.name)

    @property
    def _event_free(self) -> str:
        """What those who have not had the event are, as in "63% were ..."."""
        if self._event_name == "death":
            return "alive"
        return f"without {self._event_name}" if self._event_name else "event-free"

    @property
    def _event_free_heading(self) -> str:
        return self._event_free[0].upper() + self._event_free[1:]

    @property
    def quantity(self) -> str:
        horizon = self.trial.plan.horizon
        if self.measure == "hazard_ratio" or not (horizon and self._event_name):
            return super().quantity
        if self.measure == "rmst_difference":
            return f"the mean time {self._event_free} up to {self._clock.moment(horizon)}"
        return f"the share {self._event_free} at {self._clock.moment(horizon)}"

    @property
    def subject(self) -> str:
        if self.measure != "hazard_ratio":
            return super().subject
        if self._event_name:
            return f"The rate of {self._event_name}"
        if self.name == _UNNAMED:
            return "The rate of the event"
        return f"For {self.name}, the rate of the event"

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return diagnostics.survival_curves(self.trial)

    @cached_property
    def _clock(self) -> Clock:
        return Clock(self.unit, self._curves.time.max() or 1)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return diagnostics.survival_summary(self.trial).iloc[list(self.trial.arm_order)]

    @cached_property
    def _landmark(self) -> float | None:
        """When survival is quoted: at the horizon, or the last round time that is well followed."""
        if self.trial.plan.horizon:
            return self.trial.plan.horizon
        times = self._clock.landmarks
        is_followed = np.ones(len(times), bool)
        for _, curve in self._curves.groupby("arm"):
            needed = max(_FEWEST_AT_RISK, _LEAST_SHARE_AT_RISK * curve.at_risk.iloc[0])
            is_followed &= at_risk(curve, times) >= needed
        is_followed &= np.array(times) >= self._curves.time[self._curves.events > 0].min()
        return times[np.flatnonzero(is_followed)[-1]] if is_followed.any() else None

    def _survival_at(self, time: float) -> pd.DataFrame:
        return diagnostics.survival_at(self.trial, time).iloc[list(self.trial.arm_order)]

    def value_text(self, value: float, scale: Scale) -> str:
        return (
            number(100 * value, 1) if self.measure == "survival_difference" else scale.text(value)
        )

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        if values := self.adjusted_values(primaries):
            unit = "%" if self.measure == "survival_difference" else f" {self.unit}".rstrip()
            amounts = [self.value_text(value, scale) + unit for value in values]
            what = "share" if self.measure == "survival_difference" else "mean"
            return f"The {what} was about {self.with_each_arm(amounts)}."
        if self._landmark is None:
            return ""
        first, *others = map(percent, self._survival_at(self._landmark).survival)
        amounts = [f"{first} were {self._event_free}", *others]
        moment = self._clock.moment(self._landmark)
        return f"At {moment}, before any adjustment, {self.with_each_arm(amounts)}."

    @property
    def observed_heading(self) -> str:
        return "Deaths, n (%)" if self._event_name == "death" else "With the event, n (%)"

    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        rows = observed[["events", "n"]].itertuples(index=False)
        return [f"{events:,} ({percent(events / n if n else math.nan)})" for events, n in rows]

    def observed_facts(self) -> list[Fact]:
        facts = super().observed_facts()
        interval = f"({level_text(self.trial.plan.level)} CI)"
        if self._landmark is not None:
            shares = self._survival_at(self._landmark)[["survival", "ci_low", "ci_high"]]
            label = f"{self._event_free_heading} at {self._clock.moment(self._landmark)}"
            cells = [_share(*row) for row in shares.to_numpy().tolist()]
            facts.append(Fact(f"{label}, % {interval}", cells))
        in_unit = f", {self.unit}" if self.unit else ""
        medians = self._summary[["median", "median_low", "median_high"]].to_numpy().tolist()
        facts.append(Fact(f"Median time{in_unit} {interval}", [_median(*row) for row in medians]))
        facts.append(Fact(f"Median follow-up{in_unit}", list(map(_time, self._summary.follow_up))))
        return facts

    @property
    def table_note(self) -> str:
        sentences = ["Shares at a time, and medians, are Kaplan–Meier estimates, unadjusted."]
        if self._landmark is not None and not self.trial.plan.horizon:
            sentences.append("The time of the share is a round one, and was not planned.")
        if self._summary[["median", "median_high", "follow_up"]].isna().any(axis=None):
            sentences.append("NR: not reached.")
        if self.measure == "hazard_ratio":
            sentences.append("The hazard is the rate of the event among those yet to have it.")
        return " ".join(sentences)

    def picture(self) -> Chart:
        y_title = f"{self._event_free_heading}, %"
        description = f"Kaplan-Meier curves. {self.spoken_picture}"
        return curves_chart(self.trial, self._curves, self._clock, y_title, description)

    @property
    def picture_caption(self) -> str:
        text = "Kaplan–Meier curves, unadjusted. A tick marks where a patient's follow-up ended."
        if horizon := self.trial.plan.horizon:
            text += f" The vertical line is at {self._clock.moment(horizon)}."
        return text


def status_in_words(plan: Plan, values: Sequence[str]) -> str:
    """Values of the status in quotes, or "" if any tells nothing, as a code or a "Yes" does."""
    labels = plan.value_labels.get(str(plan.status), {})
    words = [labels.get(value, value) for value in values]
    if not all(map(conventions.events.names_an_event, words)):
        return ""
    return " or ".join(f'"{word}"' for word in words)


def _time(time: float) -> str:
    return "NR" if math.isnan(time) else plain(time)


def _median(median: float, low: float, high: float) -> str:
    return "NR" if math.isnan(low) else f"{_time(median)} ({_time(low)} to {_time(high)})"


def _share(share: float, low: float, high: float) -> str:
    """A percentage with its interval. One of 0 or 100 has none."""
    if math.isnan(low):
        return number(100 * share, 0)
    return Scale(100, 1, null=math.nan).interval(share, low, high)
