"""A count, in words and as a picture of rates."""

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import plain
from carapp.outcomes.base import MeasureWords, View, bar
from carcore import Estimate

_MEASURES = {
    "rate_ratio": MeasureWords(
        quantity="the rate of {name}",
        estimand="the ratio of the rates of {name} per {per}",
        axis="Rate ratio of {name}",
        adjusted="Adjusted rate",
    ),
    "rate_difference": MeasureWords(
        quantity="the rate of {name}",
        estimand="the difference in the rate of {name} per {per}",
        axis="Difference in rate of {name}",
        adjusted="Adjusted rate",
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
        return f'{super().source}, over the exposure "{exposure}"' if exposure else super().source

    @property
    def tally(self) -> str:
        events = f"{plain(self.totals['events'])} events in {self.n_known:,} patients"
        if not self.trial.plan.exposure:
            return f"{events}."
        return f"{events}, or {plain(self.totals['rate'])} {self.say('per {per}')}."

    def in_absolute_terms(self, primary: Estimate) -> str:
        arm, control = self.pair(primary)
        return (
            f"That is about {plain(primary.arm_mean)} {self.say('per {per}')} with {arm}, and "
            f"{plain(primary.control_mean)} with {control}."
        )

    @property
    def observed_heading(self) -> str:
        return "Events/exposure (rate)" if self.trial.plan.exposure else "Events/n (rate)"

    def observed_cells(self) -> list[str]:
        rows = self.observed[["events", "exposure", "rate"]].to_numpy().tolist()
        return [
            f"{plain(events)}/{plain(exposure)} ({plain(rate)})" for events, exposure, rate in rows
        ]

    def picture(self) -> Chart:
        cells = self.observed_cells()
        # An arm with no observed outcome has a rate of NaN, and gets no bar.
        rates = [(y, rate) for y, rate in enumerate(self.observed.rate) if rate >= 0]
        highest = self.observed.rate.fillna(0).max() or 1
        marks: list[Mark] = [Boxes([bar(0, rate, y) for y, rate in rates], opacity=0.4)]
        marks += [Words(rate + 0.02 * highest, y, [cells[y]], "left") for y, rate in rates]
        limits = (0, 1.45 * highest)  # with room for the counts beside the longest bar
        return self.by_arm(marks, Axis(self.say("Rate of {name}, per {per}"), limits))

    @property
    def picture_caption(self) -> str:
        total = "total exposure" if self.trial.plan.exposure else "number of patients"
        return f"Each bar is an arm's events over its {total}. Nothing is adjusted."
