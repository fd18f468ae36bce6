"""An event, in words and as a picture."""

from carapp.elements.names import arm_name
from carapp.elements.numbers import number
from carapp.outcomes.base import View
from carcore import Estimate


class BinaryView(View):
    factor = 100
    takes_unit = False
    average = "risk"
    adjusted_heading = "Adjusted risk, %"
    difference_heading = "Difference, points"
    gap_axis = "Risk in points"

    @property
    def name(self) -> str:
        event = str(self.trial.event)
        if self.trial.plan.outcome_label and event.casefold() in ("yes", "1", "true", "y"):
            return super().name
        return f"{super().name} ({event})"

    @property
    def unit(self) -> str:
        return "percentage points"

    @property
    def quantity(self) -> str:
        return f"the risk of {self.name}"

    @property
    def subject(self) -> str:
        return f"The risk of {self.name}"

    def in_absolute_terms(self, primary: Estimate) -> str:
        risks = primary.arm_mean, primary.control_mean
        digits = 1 if min(risks) < 0.05 or abs(primary.estimate) < 0.03 else 0
        arm, control = (number(100 * min(max(risk, 0), 1), digits) for risk in risks)
        return (
            f"Of 100 such patients, about {arm} would have the event with {arm_name(primary.arm)} "
            f"and {control} with {arm_name(self.trial.arms[0])}."
        )
