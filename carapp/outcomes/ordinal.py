"""Ordered levels, in words and as stacked bars."""

from collections.abc import Sequence

import numpy as np

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import ABSENT, Scale, number, plain
from carapp.elements.style import BLUE, VERMILION
from carapp.outcomes.base import BOXES_CAPTION, PERCENT_LIMITS, MeasureWords, View, bar
from carcore import Estimate
from carcore.outcomes import Ordinal

_MEASURES = {
    "win_odds": MeasureWords(
        quantity="{name}",
        estimand="the win odds of a higher {name}",
        axis="Win odds of a higher {name}",
    ),
    "win_probability": MeasureWords(
        quantity="{name}",
        estimand="the win probability of a higher {name}",
        axis="Win probability of a higher {name}",
    ),
}
_HIGHER_BY_BENEFIT = {"higher": "higher (better)", "lower": "higher (worse)"}
_NEAR_EVEN = 0.03  # a win probability this close to a half is given to one decimal
_NARROWEST_LABELLED = 4  # percent; a narrower part of a bar has no room for its number


class OrdinalView(View):
    title = "Ordinal: ordered levels"
    measures = _MEASURES
    takes_unit = False
    gap_axis = "Percentile rank"
    gap_factor = 100
    derivation = (
        "each patient's placement among the other arm's outcomes, ties counting half, with the "
        "interval formed on the logit scale"
    )

    @property
    def _outcome(self) -> Ordinal:
        assert isinstance(self.trial.outcome, Ordinal)
        return self.trial.outcome

    @property
    def source(self) -> str:
        levels = self._outcome.levels
        return f"{super().source} ({' < '.join(levels)})" if levels else super().source

    def sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        higher = _HIGHER_BY_BENEFIT.get(self.trial.plan.benefit or "", "higher")
        what, was = ("odds", "were") if self.measure == "win_odds" else ("probability", "was")
        return (
            f"The {what} that a patient on {arm} has a {higher} {self.name} than a patient on "
            f"{control} {was} {scale.bound(primary.estimate)} (win {what}; {self.interval_name}: "
            f"{scale.bound(primary.ci_low)} to {scale.bound(primary.ci_high)})."
        )

    @property
    def tally(self) -> str:
        outcome = self.trial.outcome
        assert isinstance(outcome, Ordinal)
        if not outcome.levels:
            return super().tally
        ends = f'"{outcome.levels[0]}" is the lowest level, and "{outcome.levels[-1]}" the highest.'
        return f"{ends} {super().tally}"

    def in_absolute_terms(self, primary: Estimate) -> str:
        arm, _ = self.pair(primary)
        if self.measure == "win_odds":
            probability = primary.estimate / (1 + primary.estimate)
        else:
            probability = primary.estimate
        digits = 1 if abs(probability - 0.5) < _NEAR_EVEN else 0
        return (
            f"In 100 pairs of one patient from each arm, the one on {arm} would be higher in about "
            f"{number(100 * probability, digits)}, counting ties as half."
        )

    @property
    def observed_heading(self) -> str:
        return "Observed median (quartiles)"

    def observed_cells(self) -> list[str]:
        names = dict(zip(self._outcome.numbers.tolist(), self._outcome.levels, strict=False))

        def level(value: float) -> str:
            return names.get(value) or plain(value)

        rows = self.observed[["median", "p25", "p75"]].to_numpy().tolist()
        return [
            ABSENT if np.isnan(median) else f"{level(median)} ({level(p25)} to {level(p75)})"
            for median, p25, p75 in rows
        ]

    def picture(self) -> Chart:
        return self._stacked_bars() if self._outcome.levels else self.box_plot()

    def _stacked_bars(self) -> Chart:
        levels = self._outcome.levels
        counts = self.observed[[f"at {level}" for level in levels]].to_numpy(float)
        percents = 100 * counts / np.maximum(counts.sum(1, keepdims=True), 1)  # (arms, levels)
        rights = percents.cumsum(1)
        lefts = rights - percents
        tones = np.linspace(-1, 1, len(levels))  # from deep blue, through pale, to deep vermilion

        marks: list[Mark] = []
        for index, (level, tone) in enumerate(zip(levels, tones, strict=True)):
            spans = list(enumerate(zip(lefts[:, index], rights[:, index], strict=True)))
            bars = [bar(left, right, y) for y, (left, right) in spans]
            colour = BLUE if tone <= 0 else VERMILION
            marks.append(Boxes(bars, colour, level, opacity=0.06 + 0.6 * abs(tone)))
            marks += [
                Words((left + right) / 2, y, [f"{right - left:.0f}"])
                for y, (left, right) in spans
                if right - left >= _NARROWEST_LABELLED
            ]
        x = Axis(f"Patients at each level of {self.name}, %", PERCENT_LIMITS)
        return self.by_arm(marks, x, extra_lines=1 + 1.3 * _lines_of_key(levels))

    @property
    def picture_caption(self) -> str:
        if not self._outcome.levels:
            return f"{BOXES_CAPTION}. Nothing is adjusted."
        return (
            "Each bar is an arm's observed patients, from the lowest level to the highest. "
            "Nothing is adjusted."
        )


def _lines_of_key(levels: Sequence[str]) -> int:
    """About how many lines the chart's key needs, from widths in letters."""
    longest_name = 34
    swatch = 8
    line = 70
    return 1 + sum(min(len(level), longest_name) + swatch for level in levels) // line
