"""An event, in words and as a picture."""

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import number, percent
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes.base import MeasureWords, View
from carcore import Estimate, Plan
from carcore.outcomes import Binary

_RISK, _ADJUSTED = "the risk of {name}", "Adjusted risk, %"
_MEASURES = {
    "difference": MeasureWords(
        _RISK,
        "the difference in the risk of {name}",
        "Difference in risk of {name}",
        _ADJUSTED,
        100,
        "percentage points",
    ),
    "risk_ratio": MeasureWords(
        _RISK, "the marginal risk ratio of {name}", "Marginal risk ratio of {name}", _ADJUSTED, 100
    ),
    "odds_ratio": MeasureWords(
        "the odds of {name}",
        "the marginal odds ratio of {name}",
        "Marginal odds ratio of {name}",
        _ADJUSTED,
        100,
    ),
}
_BETTER = {"lower": "Fewer events", "higher": "More events"}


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
        name = f"log {name}" if plan.transform else name
        name = f"change in {name} from {baseline}" if plan.change_from else name
        return f"{name} being {side.replace('_', ' ')} {bound}"

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        return f"a {'higher chance' if plan.benefit == 'higher' else 'lower risk'} of the event"

    @property
    def name(self) -> str:
        """With the counted value, unless it is the yes of a yes or no."""
        outcome = self.trial.outcome
        assert isinstance(outcome, Binary)
        return super().name if outcome.counts_yes else f"{super().name} ({outcome.event})"

    @property
    def source(self) -> str:
        plan = self.trial.plan
        if plan.responder:
            return self.derived_name(plan, f'"{plan.outcome}"', f'"{plan.change_from}"')
        return f'{super().source}, counting "{self.trial.event}"'

    def in_absolute_terms(self, primary: Estimate) -> str:
        risks, (arm, control) = (primary.arm_mean, primary.control_mean), self.pair(primary)
        digits = 1 if min(risks) < 0.05 or abs(risks[0] - risks[1]) < 0.03 else 0
        ours, theirs = (number(100 * risk, digits) for risk in risks)
        return (
            f"Of 100 such patients, about {ours} would have the event with {arm} and {theirs} with "
            f"{control}."
        )

    @property
    def observed_heading(self) -> str:
        return "Events/n (%)"

    def observed_cells(self) -> list[str]:
        columns = self.observed[["events", "n", "risk"]].itertuples(index=False)
        return [f"{events:,}/{n:,} ({percent(risk, 1)})" for events, n, risk in columns]

    def picture(self) -> Chart:
        cells = self.observed_cells()
        bars = [(y, 100 * risk) for y, risk in enumerate(self.observed.risk) if risk >= 0]
        marks: list[Mark] = [
            Boxes([(0, x, y - 0.33, y + 0.33) for y, x in bars], VERMILION, "Event", 0.45),
            Boxes([(x, 100, y - 0.33, y + 0.33) for y, x in bars], GREY, "No event", 0.12),
            *(Words(x + 1.5, y, [cells[y]], "left") for y, x in bars if x <= 50),
            *(Words(x - 1.5, y, [cells[y]], "right") for y, x in bars if x > 50),
        ]
        return self.by_arm(marks, Axis(f"Patients with {self.name}, %", (0, 100.2)), 2)

    @property
    def picture_caption(self) -> str:
        return "Each bar is all of an arm's patients with an observed outcome. Nothing is adjusted."
