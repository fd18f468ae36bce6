"""A time to an event that others can rule out, in words and as incidence curves."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Counts, Line, Mark, Rule, Words, round_ticks
from carapp.elements.names import arm_heading, shown_arms
from carapp.elements.numbers import Scale, level_text, number, percent, plain
from carapp.elements.style import GREY, arm_colour, fit_label
from carapp.outcomes.curves import at_risk
from carapp.outcomes.time_to_event import TimeToEventView, status_in_words
from carapp.outcomes.words import Fact, MeasureWords
from carcore import Estimate, Plan, diagnostics
from carcore.outcomes import CompetingRisks

_MEASURES = {
    "cif_difference": MeasureWords(
        quantity="the risk of {event} by {horizon}",
        estimand="the difference in the cumulative incidence of {event} by {horizon}",
        axis="Difference in the risk of {event} by {horizon}",
        adjusted="Adjusted risk of {event} by {horizon}, %",
        factor=100,
        unit="percentage points",
    ),
    "cif_ratio": MeasureWords(
        quantity="the risk of {event} by {horizon}",
        estimand="the ratio of the cumulative incidences of {event} by {horizon}",
        axis="Ratio of the risks of {event} by {horizon}",
        adjusted="Adjusted risk of {event} by {horizon}, %",
        factor=100,
    ),
    "rmtl_difference": MeasureWords(
        quantity="the mean time lost to {event} by {horizon}",
        estimand="the difference in the restricted mean time lost to {event} by {horizon}",
        axis="Difference in mean time lost to {event} by {horizon}",
        adjusted="Adjusted mean time lost to {event} by {horizon}",
    ),
    "hazard_ratio": MeasureWords(
        quantity="the rate of {event}",
        estimand="the cause-specific hazard ratio of {event}",
        axis="Cause-specific hazard ratio of {event}",
    ),
}
_MOST_STEPS = 600  # that are drawn of one curve
_PANEL = 1.16  # how far the second panel starts from the first, in lengths of follow-up
_MOST_TICKS = 5  # in each panel


class CompetingRisksView(TimeToEventView):
    measures = _MEASURES
    derivation = "infinitesimal-jackknife pseudo-values from one Aalen-Johansen curve for each arm"

    @classmethod
    def fill(cls, template: str, plan: Plan, name: str) -> str:
        event = status_in_words(plan, plan.events) or "the event"
        escaped = event.replace("{", "{{").replace("}", "}}")
        return super().fill(template.replace("{event}", escaped), plan, name)

    @property
    def name(self) -> str:
        """Even a column such as "pfs" does not say which of the events is meant."""
        plan = self.trial.plan
        event = status_in_words(plan, plan.events)
        name = super().name
        return f"time to {event}" if event and name == plan.outcome else name

    @property
    def _event(self) -> str:
        return self.say("{event}")

    @property
    def _competing_values(self) -> tuple[str, ...]:
        assert isinstance(self.trial.outcome, CompetingRisks)
        return self.trial.outcome.competing

    @property
    def _competing(self) -> str:
        return status_in_words(self.trial.plan, self._competing_values) or "a competing event"

    @property
    def source(self) -> str:
        values = " or ".join(f'"{value}"' for value in self._competing_values)
        return f"{super().source}, and in a competing event if it is {values}"

    @property
    def tally(self) -> str:
        events, competing = int(self.totals["events"]), int(self.totals["competing"])
        censored = self.n_known - events - competing
        return (
            f"In all, {events:,} had the event, {competing:,} had a competing one first, and "
            f"{censored:,} were censored."
        )

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        return "less of the event" if plan.benefit == "higher" else "more of the event"

    @property
    def quantity(self) -> str:
        """Never a share without the event, as for survival: some of those had the competing one."""
        return self.say(self.words.quantity)

    @property
    def subject(self) -> str:
        return self.quantity[0].upper() + self.quantity[1:]

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return diagnostics.incidence_curves(self.trial)

    def _incidence_at(self, time: float) -> pd.DataFrame:
        return diagnostics.incidence_summary(self.trial, time).iloc[list(self.trial.arm_order)]

    def value_text(self, value: float, scale: Scale) -> str:
        return scale.text(value) if self.measure == "rmtl_difference" else number(100 * value, 1)

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        """The event, and always the competing one: an arm can trade one for the other."""
        if self._landmark is None:
            return ""
        crude = self._incidence_at(self._landmark)
        moment = self._clock.moment(self._landmark)
        if values := self.adjusted_values(primaries):
            unit = f" {self.unit}".rstrip() if self.measure == "rmtl_difference" else "%"
            amounts = [self.value_text(value, scale) + unit for value in values]
            of_event = f"It was about {self.with_each_arm(amounts)}."
        else:
            risks = self.with_each_arm(list(map(percent, crude.incidence)))
            of_event = f"By {moment}, the unadjusted risk of {self._event} was {risks}."
        risks = self.with_each_arm(list(map(percent, crude.competing_incidence)))
        return (
            f"{of_event} The unadjusted risk of {self._competing} coming first by then was {risks}."
        )

    @property
    def observed_heading(self) -> str:
        return f"With {self._event}, n (%)"

    def observed_facts(self) -> list[Fact]:
        competing = self.cells_of(self.observed.assign(events=self.observed.competing))
        facts = [
            Fact(self.observed_heading, self.observed_cells()),
            Fact(f"With {self._competing} first, n (%)", competing),
        ]
        crude = self._incidence_at(self._landmark or 0)
        if self._landmark is not None:
            when = f"by {self._clock.moment(self._landmark)}, %"
            interval = f"({level_text(self.trial.plan.level)} CI)"
            for what, columns in (
                (self._event, ["incidence", "ci_low", "ci_high"]),
                (self._competing, ["competing_incidence", "competing_low", "competing_high"]),
            ):
                cells = [_risk(*row) for row in crude[columns].to_numpy().tolist()]
                facts.append(Fact(f"Risk of {what} {when} {interval}", cells))
        in_unit = f", {self.unit}" if self.unit else ""
        follow_up = ["Not reached" if math.isnan(time) else plain(time) for time in crude.follow_up]
        return [*facts, Fact(f"Median follow-up{in_unit}", follow_up)]

    @property
    def table_note(self) -> str:
        sentences = ["Risks with intervals are Aalen–Johansen cumulative incidences, unadjusted."]
        if self._landmark is not None and not self.trial.plan.horizon:
            sentences.append("Their time is a round one, and was not planned.")
        if self.measure == "hazard_ratio":
            sentences.append(
                "The cause-specific hazard is the rate of the event among those who have had "
                "neither; it does not say how the risk changes."
            )
        return " ".join(sentences)

    def picture(self) -> Chart:
        """Two panels on one axis of time: the event's curves, and beside them the competing."""
        trial, last = self.trial, self._clock.last
        ticks = self._clock.ticks
        ticks = ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
        highest = 100 * self._curves[["incidence", "competing_incidence"]].to_numpy().max()
        top = min(100, 10 * math.ceil(max(highest, 1) / 10))

        marks: list[Mark] = [Rule(last * (1 + _PANEL) / 2)]
        panels = (("incidence", self._event), ("competing_incidence", self._competing))
        starts = 0, _PANEL * last
        for start, (column, what) in zip(starts, panels, strict=True):
            marks += self._panel(column, start)
            marks.append(Words(start + last / 2, 1.1 * top, fit_label(f"Risk of {what}", 36, 1)))
            if horizon := trial.plan.horizon:
                marks.append(Line([start + horizon] * 2, [0, top], GREY, dashed=True, width=1))

        rows = []
        for arm in shown_arms(trial):
            curve = self._curves[self._curves.arm == arm]
            counts = [f"{n:,}" for n in at_risk(curve, [time for time, _ in ticks])]
            rows.append((arm_heading(trial, arm), [*counts, *counts]))
        both = [(start + time, text) for start in starts for time, text in ticks]
        x = Axis(self._clock.axis_title, (-0.05 * last, (_PANEL + 1.05) * last), both)
        y = Axis("Incidence, %", (0, 1.18 * top), round_ticks(0, top, 6))
        description = f"Cumulative incidence curves. {self.spoken_picture}"
        return Chart(marks, x, y, 14, description, Counts("Number at risk", rows))

    def _panel(self, column: str, start: float) -> list[Mark]:
        lines: list[Mark] = []
        for index, arm in enumerate(shown_arms(self.trial)):
            times, percents = _steps(self._curves[self._curves.arm == arm], column)
            name = "" if start else arm_heading(self.trial, arm)
            lines.append(Line(start + times, percents, arm_colour(index), name, dashed=index == 0))
        return lines

    @property
    def picture_title(self) -> str:
        return "The event and what competes with it, by arm"

    @property
    def picture_caption(self) -> str:
        text = (
            "Aalen–Johansen curves of whichever came first, unadjusted. Read both: an arm can "
            "lower one risk by raising the other."
        )
        if horizon := self.trial.plan.horizon:
            text += f" The dashed vertical lines are at {self._clock.moment(horizon)}."
        return text


def _steps(curve: pd.DataFrame, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The corners of one arm's rising curve: their times, and the percentages."""
    rises = curve[curve[column].diff().fillna(curve[column]) > 0]
    drawn = pd.concat([rises.iloc[:: 1 + len(rises) // _MOST_STEPS], curve.tail(1)])
    times = np.repeat([0, *drawn.time], 2)[1:]
    return times, np.repeat([0, *(100 * drawn[column])], 2)[:-1]


def _risk(risk: float, low: float, high: float) -> str:
    """A percentage with its interval. One of 0 or 100 has none."""
    if math.isnan(low):
        return number(100 * risk, 0)
    return Scale(100, 1, null=math.nan).interval(risk, low, high)
