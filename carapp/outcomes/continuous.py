"""A measurement, in words and as a picture."""

from carapp.outcomes.base import View


class ContinuousView(View):
    average = "average outcome"
    adjusted_heading = "Adjusted mean"
    gap_axis = "Mean outcome"

    @property
    def subject(self) -> str:
        return f"On average, {self.name}"
