"""A measurement, in words and as a picture."""

from carapp.elements.chart import Axis, Boxes, Chart, Line, Mark, Points, rows_axis
from carapp.elements.numbers import digits_for, number
from carapp.elements.style import VERMILION
from carapp.outcomes.base import View


class ContinuousView(View):
    adjusted_heading = "Adjusted mean"
    gap_axis = "Mean outcome"
    observed_heading = "Observed mean (SD)"
    picture_caption = (
        "The box holds the middle half of the patients, and the line 9 in 10 of them. The bar in "
        "the box is the median, and the diamond the mean. Nothing is adjusted."
    )

    @property
    def estimand(self) -> str:
        return f"mean {self.name}"

    @property
    def subject(self) -> str:
        return f"On average, {self.name}"

    def observed_cells(self) -> list[str]:
        digits = digits_for(self.observed.sd.max() / 3)
        pairs = zip(self.observed["mean"], self.observed.sd, strict=True)
        return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]

    def picture(self) -> Chart:
        marks: list[Mark] = []
        for y, arm in enumerate(self.observed.to_dict("records")):
            if arm["n"]:
                marks += [
                    Line([arm["p5"], arm["p25"]], [y, y]),
                    Line([arm["p75"], arm["p95"]], [y, y]),
                    Boxes([(arm["p25"], arm["p75"], y - 0.28, y + 0.28)], opacity=0.2),
                    Line([arm["median"]] * 2, [y - 0.28, y + 0.28]),
                    Points([arm["mean"]], [y], VERMILION, symbol="diamond"),
                ]
        rows = self.observed_rows
        said = "; ".join(map(": ".join, zip(rows, self.observed_cells(), strict=True)))
        x = Axis(self.name + f", {self.unit}" * bool(self.unit))
        return Chart(marks, x, rows_axis(rows), 4 + 2.2 * len(rows), f"Mean (SD). {said}")
