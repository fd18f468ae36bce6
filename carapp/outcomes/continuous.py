"""A measurement, in words and as a picture."""

from collections.abc import Sequence

import pandas as pd

from carapp.elements.chart import Chart
from carapp.elements.numbers import Scale, digits_for, number, plain
from carapp.outcomes.base import View
from carapp.outcomes.pictures import BOXES_CAPTION, box_plot
from carapp.outcomes.words import MeasureWords
from carcore import Estimate, Plan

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
    def adjusted_heading(self) -> str:
        return self._with_unit(self.words.adjusted)

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        values = self.adjusted_values(primaries)
        if not values:
            return ""
        means = [f"{self.value_text(value, scale)} {self.unit}".strip() for value in values]
        mean = "geometric mean" if self.trial.plan.transform else "mean"
        return f"The estimated {mean} was {self.with_each_arm(means)}."

    @property
    def observed_heading(self) -> str:
        if self.trial.plan.transform:
            return self._with_unit("Geometric mean (geometric SD)")
        return self._with_unit("Mean (SD)")

    def _with_unit(self, heading: str) -> str:
        return f"{heading}, {self.unit}" if self.unit else heading

    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        pairs = zip(observed["mean"], observed.sd, strict=True)
        if self.trial.plan.transform:
            return [f"{plain(mean)} ({number(sd, 2)})" for mean, sd in pairs]
        digits = digits_for(observed.sd.max() / 3)
        return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]

    def picture(self) -> Chart:
        return box_plot(self)

    @property
    def picture_caption(self) -> str:
        mean = "geometric mean" if self.trial.plan.transform else "mean"
        return f"{BOXES_CAPTION}, and the diamond the {mean}. Nothing is adjusted."
