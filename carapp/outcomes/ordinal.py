"""Ordered levels, in words and as stacked bars."""

import numpy as np

from carapp.elements.chart import Axis, Boxes, Chart, Mark, Words
from carapp.elements.numbers import ABSENT, Scale, level_text, number, plain
from carapp.elements.style import BLUE, VERMILION
from carapp.outcomes.base import BOXES, MeasureWords, View
from carcore import Estimate
from carcore.outcomes import Ordinal

_MEASURES = {
    "win_odds": MeasureWords(
        "{name}", "the win odds of a higher {name}", "Win odds of a higher {name}"
    ),
    "win_probability": MeasureWords(
        "{name}", "the win probability of a higher {name}", "Win probability of a higher {name}"
    ),
}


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
        return super().source + f" ({' < '.join(self._outcome.levels)})" * bool(
            self._outcome.levels
        )

    def sentence(self, primary: Estimate, scale: Scale) -> str:
        (arm, control), plan = self.pair(primary), self.trial.plan
        higher = "higher" + {"higher": " (better)", "lower": " (worse)"}.get(plan.benefit or "", "")
        what, was = ("odds", "were") if self.measure == "win_odds" else ("probability", "was")
        return (
            f"The {what} that a patient on {arm} has a {higher} {self.name} than a patient on "
            f"{control} {was} {scale.bound(primary.estimate)} (win {what}; "
            f"{level_text(plan.level)} confidence interval: {scale.bound(primary.ci_low)} to "
            f"{scale.bound(primary.ci_high)})."
        )

    def in_absolute_terms(self, primary: Estimate) -> str:
        chance = (
            primary.estimate / (1 + primary.estimate)
            if self.measure == "win_odds"
            else primary.estimate
        )
        return (
            f"In 100 pairs of one patient from each arm, the one on {self.pair(primary)[0]} "
            f"would be higher in about {number(100 * chance, int(abs(chance - 0.5) < 0.03))}, "
            "counting ties as half."
        )

    @property
    def observed_heading(self) -> str:
        return "Observed median (quartiles)"

    def observed_cells(self) -> list[str]:
        names = dict(zip(self._outcome.numbers.tolist(), self._outcome.levels, strict=False))
        rows = self.observed[["median", "p25", "p75"]].to_numpy().tolist()
        return [
            ABSENT
            if np.isnan(row[0])
            else "{} ({} to {})".format(*(names.get(x) or plain(x) for x in row))
            for row in rows
        ]

    def picture(self) -> Chart:
        if not (levels := self._outcome.levels):
            return self.boxes(self.name)
        counts = self.observed[[f"at {level}" for level in levels]].to_numpy(float)
        shares = 100 * counts / np.maximum(counts.sum(1, keepdims=True), 1)
        marks: list[Mark] = []
        for name, tone, ends, own in zip(
            levels, np.linspace(-1, 1, len(levels)), shares.cumsum(1).T, shares.T, strict=True
        ):
            bars = [
                (end - share, end, y - 0.33, y + 0.33)
                for y, (end, share) in enumerate(zip(ends, own, strict=True))
            ]
            marks.append(
                Boxes(bars, BLUE if tone <= 0 else VERMILION, name, 0.06 + 0.6 * abs(tone))
            )
            marks += [
                Words((a + b) / 2, y, [f"{b - a:.0f}"])
                for y, (a, b, _, _) in enumerate(bars)
                if b - a >= 4
            ]
        key_lines = 1 + sum(min(len(level), 34) + 8 for level in levels) // 70
        return self.by_arm(
            marks,
            Axis(f"Patients at each level of {self.name}, %", (0, 100.2)),
            1 + 1.3 * key_lines,
        )

    @property
    def picture_caption(self) -> str:
        bars = "Each bar is an arm's observed patients, from the lowest level to the highest"
        return f"{bars if self._outcome.levels else BOXES}. Nothing is adjusted."
