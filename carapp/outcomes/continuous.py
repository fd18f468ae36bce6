"""A measurement, in words and as a picture."""

from carapp.elements.chart import Chart
from carapp.elements.numbers import digits_for, number, plain
from carapp.outcomes.base import BOXES, MeasureWords, View
from carcore import Plan

_MEASURES = {
    "difference": MeasureWords(
        "{name}", "the difference in mean {name}", "Difference in {name}", "Adjusted mean"
    ),
    "geometric_mean_ratio": MeasureWords(
        "the geometric mean of {name}",
        "the ratio of geometric means of {name}, from its logarithm",
        "Geometric mean ratio of {name}",
        "Adjusted geometric mean",
    ),
}


class ContinuousView(View):
    title = "Continuous: a measurement"
    measures = _MEASURES
    gap_axis = "Mean outcome"

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        if not plan.change_from:
            return name
        return (
            f"{name} relative to {baseline}"
            if plan.transform
            else f"change in {name} from {baseline}"
        )

    @property
    def source(self) -> str:
        plan = self.trial.plan
        change = f' {"over" if plan.transform else "less"} "{plan.change_from}"'
        return super().source + change * bool(plan.change_from)

    @property
    def unit(self) -> str:
        return super().unit * (not (self.trial.plan.transform and self.trial.plan.change_from))

    @property
    def subject(self) -> str:
        return super().subject if self.trial.plan.transform else f"On average, {self.name}"

    @property
    def observed_heading(self) -> str:
        return (
            "Observed geometric mean (geometric SD)"
            if self.trial.plan.transform
            else "Observed mean (SD)"
        )

    def observed_cells(self) -> list[str]:
        pairs = zip(self.observed["mean"], self.observed.sd, strict=True)
        if self.trial.plan.transform:
            return [f"{plain(mean)} ({number(sd, 2)})" for mean, sd in pairs]
        digits = digits_for(self.observed.sd.max() / 3)
        return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]

    def picture(self) -> Chart:
        return self.boxes(self.name)

    @property
    def picture_caption(self) -> str:
        return (
            f"{BOXES}, and the diamond the {'geometric ' * bool(self.trial.plan.transform)}mean. "
            "Nothing is adjusted."
        )
