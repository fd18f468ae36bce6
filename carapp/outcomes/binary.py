"""An event, in words and as a picture."""

from collections.abc import Sequence

import pandas as pd

from carapp.elements.chart import Axis, Chart
from carapp.elements.numbers import Scale, number, percent
from carapp.outcomes.base import View
from carapp.outcomes.pictures import bar_chart
from carapp.outcomes.words import MeasureWords
from carcore import Estimate, Plan
from carcore.outcomes import Binary

_MEASURES = {
    "difference": MeasureWords(
        quantity="the risk of {name}",
        estimand="the difference in the risk of {name}",
        axis="Difference in risk of {name}",
        adjusted="Adjusted risk, %",
        factor=100,
        unit="percentage points",
    ),
    "risk_ratio": MeasureWords(
        quantity="the risk of {name}",
        estimand="the marginal risk ratio of {name}",
        axis="Marginal risk ratio of {name}",
        adjusted="Adjusted risk, %",
        factor=100,
    ),
    "odds_ratio": MeasureWords(
        quantity="the odds of {name}",
        estimand="the marginal odds ratio of {name}",
        axis="Marginal odds ratio of {name}",
        adjusted="Adjusted risk, %",
        factor=100,
    ),
}
_BETTER = {"lower": "Fewer events", "higher": "More events"}

# Risks this small, or this close to each other, are given to one decimal.
_SMALL_RISK = 0.05
_SMALL_DIFFERENCE = 0.03
_AXIS_TOPS = (1, 2, 5, 10, 25, 50)  # percent; rare events get a shorter axis


class BinaryView(View):
    title = "Binary: an event or not"
    measures = _MEASURES
    better = _BETTER
    takes_unit = False
    gap_axis = "Risk in points"
    gap_factor = 100

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        if not plan.responder:
            return name
        ((side, bound),) = plan.responder.items()
        if plan.transform:
            name = f"log {name}"
        if plan.change_from:
            name = f"change in {name} from {baseline}"
        return f"{name} being {side.replace('_', ' ')} {bound}"

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        if plan.benefit == "higher":
            return "a higher chance of the event"
        return "a lower risk of the event"

    @property
    def name(self) -> str:
        """The outcome's name, with the value that counts as the event unless that is a yes."""
        outcome = self.trial.outcome
        assert isinstance(outcome, Binary)
        event = self.trial.value_words(self.trial.plan.outcome).get(outcome.event, outcome.event)
        return super().name if outcome.counts_yes else f"{super().name} ({event})"

    @property
    def source(self) -> str:
        plan = self.trial.plan
        if plan.responder:
            return self.derived_name(plan, f'"{plan.outcome}"', f'"{plan.change_from}"')
        return f'{super().source}, counting "{self.trial.event}"'

    @property
    def tally(self) -> str:
        events = int(self.totals["events"])
        return f"In all, {events:,} had the event, and {self.n_known - events:,} did not."

    def value_text(self, value: float, scale: Scale) -> str:
        return number(100 * value, 1)

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        adjusted = self.adjusted_values(primaries)
        risks = adjusted or self.observed.risk.tolist()
        if not all(risk >= 0 for risk in risks):
            return ""
        is_rare = min(risks) < _SMALL_RISK
        is_close = min(abs(risk - risks[0]) for risk in risks[1:]) < _SMALL_DIFFERENCE
        first, *others = (number(100 * risk, 1 if is_rare or is_close else 0) for risk in risks)
        have = "would have" if adjusted else "had"
        return (
            "Of 100 such patients, about "
            f"{self.with_each_arm([f'{first} {have} the event', *others])}."
        )

    @property
    def observed_heading(self) -> str:
        return "With the event, n (%)"

    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        rows = observed[["events", "risk"]].itertuples(index=False)
        return [f"{events:,} ({percent(risk, 1)})" for events, risk in rows]

    def picture(self) -> Chart:
        rows = self.observed[["events", "n", "risk"]].itertuples(index=False)
        texts = [f"{percent(risk, 1)} ({events:,} of {n:,})" for events, n, risk in rows]
        percents = 100 * self.observed.risk
        highest = next((top for top in _AXIS_TOPS if top > 1.4 * percents.max()), 100)
        x = Axis(f"Patients with {self.name}, %", (0, highest))
        return bar_chart(self, percents.tolist(), texts, x)

    @property
    def picture_caption(self) -> str:
        who = self.observed_patients.lower()
        return f"Each bar is a share of the {who}. Nothing is adjusted."

    @property
    def observed_patients(self) -> str:
        flow = self.trial.flow
        if flow.failed_by_event.any() or flow.failed_by_gap.any():
            return "Patients with an outcome, seen or counted as a failure"
        return super().observed_patients
