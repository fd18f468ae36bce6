"""A count, in words and as a picture of rates."""

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import plain
from carapp.outcomes.base import MeasureWords, View
from carcore import Estimate

_RATE = "the rate of {name}"
_MEASURES = {
    "rate_ratio": MeasureWords(
        _RATE, "the ratio of the rates of {name} per {per}", "Rate ratio of {name}", "Adjusted rate"
    ),
    "rate_difference": MeasureWords(
        _RATE,
        "the difference in the rate of {name} per {per}",
        "Difference in rate of {name}",
        "Adjusted rate",
        unit="per {per}",
    ),
}
_BETTER = {"lower": "Fewer events", "higher": "More events"}


class CountView(View):
    title = "Count: a number of events"
    measures = _MEASURES
    better = _BETTER
    gap_axis = "Events beyond those expected"
    derivation = "each patient's influence on the logarithm of their arm's rate"

    @property
    def source(self) -> str:
        exposure = self.trial.plan.exposure
        return super().source + f', over the exposure "{exposure}"' * bool(exposure)

    def in_absolute_terms(self, primary: Estimate) -> str:
        arm, control = self.pair(primary)
        return (
            f"That is about {plain(primary.arm_mean)} {self.say('per {per}')} with {arm}, and "
            f"{plain(primary.control_mean)} with {control}."
        )

    @property
    def observed_heading(self) -> str:
        return f"Events/{'exposure' if self.trial.plan.exposure else 'n'} (rate)"

    def observed_cells(self) -> list[str]:
        rows = self.observed[["events", "exposure", "rate"]].to_numpy().tolist()
        return ["{}/{} ({})".format(*map(plain, row)) for row in rows]

    def picture(self) -> Chart:
        bars = [(y, rate) for y, rate in enumerate(self.observed.rate) if rate >= 0]
        cells, top = self.observed_cells(), self.observed.rate.fillna(0).max() or 1
        marks: list[Mark] = [
            Boxes([(0, rate, y - 0.33, y + 0.33) for y, rate in bars], opacity=0.4),
            *(Words(rate + 0.02 * top, y, [cells[y]], "left") for y, rate in bars),
        ]
        return self.by_arm(marks, Axis(self.say("Rate of {name}, per {per}"), (0, 1.45 * top)))

    @property
    def picture_caption(self) -> str:
        total = "total exposure" if self.trial.plan.exposure else "number of patients"
        return f"Each bar is an arm's events over its {total}. Nothing is adjusted."
