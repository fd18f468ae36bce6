"""Ordered levels, in words and as stacked bars."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.names import arm_name
from carapp.elements.numbers import ABSENT, Scale, number, plain
from carapp.elements.style import BLUE, VERMILION
from carapp.outcomes.base import View
from carapp.outcomes.pictures import BOXES_CAPTION, bar, box_plot, by_arm
from carapp.outcomes.words import MeasureWords
from carcore import Estimate
from carcore.errors import listed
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
_PERCENT_LIMITS = (0, 100.2)  # a little over 100, so that a full bar keeps its outline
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
    def _level_names(self) -> list[str]:
        """The levels in the plan's words, lowest first."""
        words = self.trial.value_words(self.trial.plan.outcome)
        return [words.get(level) or _spaced(level) for level in self._outcome.levels]

    @property
    def source(self) -> str:
        levels = self._level_names
        return f"{super().source} ({' < '.join(levels)})" if levels else super().source

    def sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        higher = _HIGHER_BY_BENEFIT.get(self.trial.plan.benefit or "", "higher")
        what, was = ("odds", "were") if self.measure == "win_odds" else ("probability", "was")
        return (
            f"The {what} that a patient on {arm} has a {higher} {self.name} than a patient on "
            f"{control} {was} {scale.bound(primary.estimate)} (win {what}; "
            f"{self.inference(primary, scale)})."
        )

    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        available = [primary for primary in primaries if primary.available]
        probabilities = list(map(self._win_probability, available))
        digits = 1 if any(abs(share - 0.5) < _NEAR_EVEN for share in probabilities) else 0
        wins = {
            arm_name(self.trial, primary.arm): number(100 * probability, digits)
            for primary, probability in zip(available, probabilities, strict=True)
        }
        if not wins:
            return ""
        control = arm_name(self.trial, self.trial.arms[0])
        if len(primaries) == 1:
            ((arm, count),) = wins.items()
            return (
                f"In 100 pairs of one patient from each arm, the one on {arm} would be higher in "
                f"about {count}, counting ties as half."
            )
        counts = listed(f"{count} with {arm}" for arm, count in wins.items())
        return (
            f"In 100 pairs with a patient on {control}, the other patient would be higher in about "
            f"{counts}, counting ties as half."
        )

    def _win_probability(self, primary: Estimate) -> float:
        if self.measure == "win_odds":
            return primary.estimate / (1 + primary.estimate)
        return primary.estimate

    @property
    def observed_heading(self) -> str:
        return "Median level" if self._outcome.levels else "Median (quartiles)"

    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        """Named levels get their median alone, since the picture shows every level."""
        if self._level_names:
            names = dict(zip(self._outcome.numbers.tolist(), self._level_names, strict=True))
            return [names.get(median) or plain(median) for median in observed["median"]]
        rows = observed[["median", "p25", "p75"]].to_numpy().tolist()
        return [
            ABSENT if np.isnan(median) else f"{plain(median)} ({plain(p25)} to {plain(p75)})"
            for median, p25, p75 in rows
        ]

    def picture(self) -> Chart:
        return self._stacked_bars() if self._outcome.levels else box_plot(self)

    def _stacked_bars(self) -> Chart:
        levels = self._outcome.levels
        counts = self.observed[[f"at {level}" for level in levels]].to_numpy(float)
        percents = 100 * counts / np.maximum(counts.sum(1, keepdims=True), 1)  # (arms, levels)
        rights = percents.cumsum(1)
        lefts = rights - percents
        tones = np.linspace(-1, 1, len(levels))  # from deep blue, through pale, to deep vermilion
        if self.trial.plan.benefit == "higher":
            tones = -tones  # blue is the better end

        marks: list[Mark] = []
        for index, (level, tone) in enumerate(zip(self._level_names, tones, strict=True)):
            spans = list(enumerate(zip(lefts[:, index], rights[:, index], strict=True)))
            bars = [bar(left, right, y) for y, (left, right) in spans]
            colour = BLUE if tone <= 0 else VERMILION
            marks.append(Boxes(bars, colour, level, opacity=0.06 + 0.6 * abs(tone)))
            marks += [
                Words((left + right) / 2, y, [f"{right - left:.0f}"])
                for y, (left, right) in spans
                if right - left >= _NARROWEST_LABELLED
            ]
        x = Axis(f"Patients at each level of {self.name}, %", _PERCENT_LIMITS)
        return by_arm(self, marks, x, extra_lines=1 + 1.3 * _lines_of_key(self._level_names))

    @property
    def picture_caption(self) -> str:
        if not self._outcome.levels:
            return f"{BOXES_CAPTION}. Nothing is adjusted."
        return (
            "Each bar is an arm's observed patients, from the lowest level to the highest. "
            "Nothing is adjusted."
        )


def _spaced(level: str) -> str:
    """A level such as "4_No_change" with spaces for its underscores."""
    return level.replace("_", " ") if re.match(r"\d+_\D", level) else level


def _lines_of_key(levels: Sequence[str]) -> int:
    """About how many lines the chart's key needs, from widths in letters."""
    longest_name = 34
    swatch = 8
    line = 70
    return 1 + sum(min(len(level), longest_name) + swatch for level in levels) // line
