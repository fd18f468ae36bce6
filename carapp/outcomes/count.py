"""A count, in words and as a picture of rates."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from carapp.elements.chart import Axis, Chart
from carapp.elements.numbers import Scale, plain
from carapp.outcomes.base import View
from carapp.outcomes.pictures import bar_chart
from carapp.outcomes.words import Fact, MeasureWords, rate_is_per
from carcore import Estimate, conventions

_MEASURES = {
    "rate_ratio": MeasureWords(
        quantity="the rate of {name}",
        estimand="the ratio of the rates of {name}",
        axis="Rate ratio of {name}",
        adjusted="Adjusted rate per {per}",
    ),
    "rate_difference": MeasureWords(
        quantity="the rate of {name}",
        estimand="the difference in the rate of {name} per {per}",
        axis="Difference in rate of {name}",
        adjusted="Adjusted rate per {per}",
        unit="per {per}",
    ),
}
_BETTER = {"lower": "Fewer events", "higher": "More events"}
_SMALL_RATE = 0.1  # a lower one is quoted for more exposure


class CountView(View):
    title = "Count: a number of events"
    measures = _MEASURES
    better = _BETTER
    gap_axis = "Events beyond those expected"
    derivation = "each patient's influence on the logarithm of their arm's rate"

    @cached_property
    def _quoted_per(self) -> tuple[float, str]:
        """The exposure that rates are quoted for, and its name.

        Unless the plan says, a time becomes patient-years, and rare events take a hundred or more.
        """
        plan = self.trial.plan
        if plan.per or not plan.exposure:
            return 1, rate_is_per(plan)
        if unit := conventions.times.time_unit(self.unit):
            amount, one, many = conventions.times.PER_YEAR[unit], "patient-year", "patient-years"
        else:
            amount, one, many = 1, rate_is_per(plan), self.unit or "units of exposure"
        rate = amount * self.totals["rate"]
        if not 0 < rate < _SMALL_RATE:
            return amount, one
        multiple = 100
        while multiple * rate < 10 * _SMALL_RATE:
            multiple *= 10
        return amount * multiple, f"{multiple:,} {many}"

    @property
    def factor(self) -> float:
        amount, _ = self._quoted_per
        return amount

    def say(self, template: str) -> str:
        _, per = self._quoted_per
        return template.format(name=self.name, per=per)

    @property
    def source(self) -> str:
        exposure = self.trial.plan.exposure
        return f'{super().source}, over the exposure "{exposure}"' if exposure else super().source

    @property
    def tally(self) -> str:
        events = f"In all, {plain(self.totals['events'])} events in {self.n_known:,} patients"
        if not self.trial.plan.exposure:
            return f"{events}."
        return f"{events}, or {plain(self.factor * self.totals['rate'])} {self.say('per {per}')}."

    def value_text(self, value: float, scale: Scale) -> str:
        return plain(self.factor * value)

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        rates = self.adjusted_values(primaries) or self.observed.rate.tolist()
        if not all(rate >= 0 for rate in rates):
            return ""
        first, *others = (self.value_text(rate, scale) for rate in rates)
        amounts = [f"{first} events {self.say('per {per}')}", *others]
        return f"There were about {self.with_each_arm(amounts)}."

    @property
    def observed_heading(self) -> str:
        return self.say("Rate per {per}")

    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        return [plain(self.factor * rate) for rate in observed.rate]

    def observed_facts(self) -> list[Fact]:
        facts = [Fact("Events", [plain(events) for events in self.observed.events])]
        if self.trial.plan.exposure:
            facts.append(self._exposure())
        return facts + super().observed_facts()

    def _exposure(self) -> Fact:
        """Each arm's total exposure: in patient-years if it is a time, and else as in the file."""
        per = self.trial.plan.per
        totals = self.observed.exposure * (per.amount if per else 1)
        if unit := conventions.times.time_unit(self.unit):
            return Fact(
                "Patient-years",
                [plain(total / conventions.times.PER_YEAR[unit]) for total in totals],
            )
        if per and per.name == "patient-year":
            return Fact("Patient-years", [plain(total) for total in self.observed.exposure])
        label = f"Total exposure, {self.unit}" if self.unit else "Total exposure"
        return Fact(label, [plain(total) for total in totals])

    def picture(self) -> Chart:
        rates = self.factor * self.observed.rate
        highest = rates.fillna(0).max() or 1
        x = Axis(self.say("Rate of {name}, per {per}"), (0, 1.4 * highest))
        return bar_chart(self, rates.tolist(), self.observed_cells(), x)

    @property
    def picture_caption(self) -> str:
        total = "total exposure" if self.trial.plan.exposure else "number of patients"
        return f"Each bar is an arm's events over its {total}. Nothing is adjusted."
