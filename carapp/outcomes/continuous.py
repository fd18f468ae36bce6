"""A measurement, in words and as a picture."""

from carapp.elements.chart import Chart
from carapp.elements.numbers import digits_for, number, plain
from carapp.outcomes.base import BOXES_CAPTION, MeasureWords, View
from carcore import Plan

_MEASURES = {
    "difference": MeasureWords(
        quantity="{name}",
        estimand="the difference in mean {name}",
        axis="Difference in {name}",
        adjusted="Adjusted mean",
    ),
    "geometric_mean_ratio": MeasureWords(
        quantity="the geometric mean of {name}",
        estimand="the ratio of geometric means of {name}, from its logarithm",
        axis="Geometric mean ratio of {name}",
        adjusted="Adjusted geometric mean",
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
        if plan.transform:
            return f"{name} relative to {baseline}"
        return f"change in {name} from {baseline}"

    @property
    def source(self) -> str:
        plan = self.trial.plan
        if not plan.change_from:
            return super().source
        operation = "over" if plan.transform else "less"
        return f'{super().source} {operation} "{plan.change_from}"'

    @property
    def unit(self) -> str:
        plan = self.trial.plan
        is_ratio_to_baseline = plan.transform and plan.change_from
        return "" if is_ratio_to_baseline else super().unit

    @property
    def subject(self) -> str:
        return super().subject if self.trial.plan.transform else f"On average, {self.name}"

    @property
    def observed_heading(self) -> str:
        if self.trial.plan.transform:
            return "Observed geometric mean (geometric SD)"
        return "Observed mean (SD)"

    def observed_cells(self) -> list[str]:
        pairs = zip(self.observed["mean"], self.observed.sd, strict=True)
        if self.trial.plan.transform:
            return [f"{plain(mean)} ({number(sd, 2)})" for mean, sd in pairs]
        digits = digits_for(self.observed.sd.max() / 3)
        return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]

    def picture(self) -> Chart:
        return self.box_plot()

    @property
    def picture_caption(self) -> str:
        mean = "geometric mean" if self.trial.plan.transform else "mean"
        return f"{BOXES_CAPTION}, and the diamond the {mean}. Nothing is adjusted."
