"""An event, in words and as a picture."""

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import number, percent
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes.base import PERCENT_LIMITS, MeasureWords, View, bar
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
        return super().name if outcome.counts_yes else f"{super().name} ({outcome.event})"

    @property
    def source(self) -> str:
        plan = self.trial.plan
        if plan.responder:
            return self.derived_name(plan, f'"{plan.outcome}"', f'"{plan.change_from}"')
        return f'{super().source}, counting "{self.trial.event}"'

    @property
    def tally(self) -> str:
        events = int(self.totals["events"])
        return f"{events:,} had the event, and {self.n_known - events:,} did not."

    def in_absolute_terms(self, primary: Estimate) -> str:
        arm, control = self.pair(primary)
        is_rare = min(primary.arm_mean, primary.control_mean) < _SMALL_RISK
        is_close = abs(primary.arm_mean - primary.control_mean) < _SMALL_DIFFERENCE
        digits = 1 if is_rare or is_close else 0
        with_arm = number(100 * primary.arm_mean, digits)
        with_control = number(100 * primary.control_mean, digits)
        return (
            f"Of 100 such patients, about {with_arm} would have the event with {arm} and "
            f"{with_control} with {control}."
        )

    @property
    def observed_heading(self) -> str:
        return "Events/n (%)"

    def observed_cells(self) -> list[str]:
        rows = self.observed[["events", "n", "risk"]].itertuples(index=False)
        return [f"{events:,}/{n:,} ({percent(risk, 1)})" for events, n, risk in rows]

    def picture(self) -> Chart:
        cells = self.observed_cells()
        # An arm with no observed outcome has a risk of NaN, and gets no bar.
        risks = [(y, 100 * risk) for y, risk in enumerate(self.observed.risk) if risk >= 0]
        marks: list[Mark] = [
            Boxes([bar(0, risk, y) for y, risk in risks], VERMILION, "Event", opacity=0.45),
            Boxes([bar(risk, 100, y) for y, risk in risks], GREY, "No event", opacity=0.12),
        ]
        # The counts stand in the longer part of the bar.
        marks += [Words(risk + 1.5, y, [cells[y]], "left") for y, risk in risks if risk <= 50]
        marks += [Words(risk - 1.5, y, [cells[y]], "right") for y, risk in risks if risk > 50]
        x = Axis(f"Patients with {self.name}, %", PERCENT_LIMITS)
        return self.by_arm(marks, x, extra_lines=2)

    @property
    def picture_caption(self) -> str:
        return "Each bar is all of an arm's patients with an observed outcome. Nothing is adjusted."
