"""An event, in words and as a picture."""

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words, rows_axis
from carapp.elements.names import arm_name
from carapp.elements.numbers import number, percent
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes.base import View
from carcore import Estimate
from carcore.outcomes import Binary


class BinaryView(View):
    factor = 100
    takes_unit = False
    adjusted_heading = "Adjusted risk, %"
    difference_heading = "Difference, points"
    gap_axis = "Risk in points"
    observed_heading = "Events/n (%)"
    picture_caption = (
        "Each bar is all of an arm's patients with an observed outcome. Nothing is adjusted."
    )

    @property
    def name(self) -> str:
        """With the counted value, unless it is the yes of a yes or no."""
        outcome = self.trial.outcome
        assert isinstance(outcome, Binary)
        return super().name if outcome.counts_yes else f"{super().name} ({outcome.event})"

    @property
    def unit(self) -> str:
        return "percentage points"

    @property
    def quantity(self) -> str:
        return f"the risk of {self.name}"

    @property
    def subject(self) -> str:
        return f"The risk of {self.name}"

    def observed_cells(self) -> list[str]:
        columns = self.observed[["events", "n", "risk"]].itertuples(index=False)
        return [f"{events:,}/{n:,} ({percent(risk, 1)})" for events, n, risk in columns]

    def picture(self) -> Chart:
        rows, cells = self.observed_rows, self.observed_cells()
        bars = [(y, 100 * risk) for y, risk in enumerate(self.observed.risk) if risk >= 0]
        marks: list[Mark] = [
            Boxes([(0, x, y - 0.33, y + 0.33) for y, x in bars], VERMILION, "Event", 0.45),
            Boxes([(x, 100, y - 0.33, y + 0.33) for y, x in bars], GREY, "No event", 0.12),
            *(Words(x + 1.5, y, [cells[y]], "left") for y, x in bars if x <= 50),
            *(Words(x - 1.5, y, [cells[y]], "right") for y, x in bars if x > 50),
        ]
        said = "; ".join(map(": ".join, zip(rows, cells, strict=True)))
        x = Axis(f"Patients with {self.name}, %", (0, 100.2))
        return Chart(marks, x, rows_axis(rows), 6 + 2.2 * len(rows), f"Events. {said}")

    def in_absolute_terms(self, primary: Estimate) -> str:
        risks = primary.arm_mean, primary.control_mean
        digits = 1 if min(risks) < 0.05 or abs(primary.estimate) < 0.03 else 0
        arm, control = (number(100 * risk, digits) for risk in risks)
        return (
            f"Of 100 such patients, about {arm} would have the event with "
            f"{arm_name(self.trial, primary.arm)} "
            f"and {control} with {arm_name(self.trial, self.trial.arms[0])}."
        )
