"""The layout of a forest plot: its rows, axis and words, with no drawing library."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carapp.elements.chart import round_ticks
from carapp.elements.style import fit_label, text_width

_LOG_TICKS = (
    0.001, 0.01, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 100, 1000,
)  # fmt: skip
_LABEL_WIDTH, _COUNT_WIDTH = 30, 12
_GLOSSARY = {
    "ANCOVA": "analysis of covariance",
    "CI": "confidence interval",
    "Lin": "Lin's regression, fitted in each arm",
    "MMRM": "mixed model for repeated measures",
    "ToM": "tyranny-of-the-minority weighted regression",
}
_PADDING = 0.4  # lines above the first row and below the last
_OUTLYING = 3  # an interval this many times the usual width is clipped


@dataclass(frozen=True)
class Row:
    label: str
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    text: str = ""
    heading: bool = False
    primary: bool = False
    caution: bool = False
    detail: str = ""  # shown on hover
    counts: Sequence[str] = ()  # under the forest's count titles


@dataclass(frozen=True)
class Guide:
    """A vertical line beside the null's, named in the legend."""

    value: float
    meaning: str
    dotted: bool = False  # or else dashed


@dataclass(frozen=True)
class PlacedRow:
    """A row in drawing coordinates: x along the axis, y in lines from the top."""

    row: Row
    lines: list[str]
    y: float
    x: float  # NaN if there is no point inside the axis
    left: float
    right: float
    clipped: tuple[bool, bool]


@dataclass(frozen=True)
class Forest:
    rows: Sequence[Row]
    title: str
    axis_title: str
    column_title: str
    log: bool = False
    favours: tuple[str, str] | None = None  # left and right of the null line
    limits: tuple[float, float] | None = None  # in drawing coordinates; the null line is at 0
    null: float = 0  # of a linear axis
    guides: Sequence[Guide] = ()
    count_titles: Sequence[str] = ()
    left_out: Sequence[str] = ()  # lines about rows that are not drawn
    sizes: str = ""  # n by arm
    footer: str = ""  # drawn under the axis, in print

    def position(self, value: float) -> float:
        return (
            math.log(max(value, 1e-300))
            if self.log and not math.isnan(value)
            else value - self.null
        )

    @property
    def x_range(self) -> tuple[float, float]:
        """Holds the null, the guides, the primary and every other interval but the outlandish."""
        if self.limits:
            return self.limits
        drawn = [row for row in self.rows if not math.isnan(row.estimate)]
        if not drawn:
            return -1, 1
        ends = np.array([[self.position(row.low), self.position(row.high)] for row in drawn])
        widths = ends[:, 1] - ends[:, 0]
        ends = ends[(widths <= _OUTLYING * np.median(widths)) | [row.primary for row in drawn]]
        held = [*ends.ravel(), 0, *(self.position(guide.value) for guide in self.guides)]
        low, high = min(held), max(held)
        span = high - low or 1
        beyond_null = (0.3 if self.favours else 0.06) * span
        return min(low - 0.06 * span, -beyond_null), max(high + 0.06 * span, beyond_null)

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        low, high = self.x_range
        if self.log:
            chosen = [1.0]
            for value in sorted(
                _LOG_TICKS, key=lambda v: (v not in (0.1, 0.5, 2, 10), len(str(v)))
            ):
                apart = min(abs(math.log(value / other)) for other in chosen)
                if low <= math.log(value) <= high and apart > (high - low) / (most + 1):
                    chosen.append(value)
            if len(chosen) > 2 or high - low > 1:
                return [(math.log(value), f"{value:g}") for value in sorted(chosen)]
            near_one = round_ticks(math.exp(low), math.exp(high), most, through=1)
            return [(math.log(value), text) for value, text in near_one]
        ticks = round_ticks(low + self.null, high + self.null, most, self.null)
        return [(value - self.null, text) for value, text in ticks]

    def placed(self) -> tuple[list[PlacedRow], float]:
        """The rows, and the height of them all."""
        (low, high), top = self.x_range, _PADDING
        placed: list[PlacedRow] = []
        most = 3 if len(self.rows) <= 20 else 2
        for row in self.rows:
            lines = [row.label] if row.heading else fit_label(row.label, _LABEL_WIDTH, most)
            top += 0.4 * (row.heading and bool(placed))
            height = 0.3 + 0.7 * len(lines)
            x, left, right = map(self.position, (row.estimate, row.low, row.high))
            x = x if low <= x <= high else math.nan
            start, end = np.clip([left, right], low, high).tolist()
            placed.append(
                PlacedRow(row, lines, top + height / 2, x, start, end, (left < low, right > high))
            )
            top += height
        return placed, top + _PADDING

    def column_widths(self) -> tuple[int, int]:
        """In letters, of the labels and of the numbers."""
        labels = [line for each in self.placed()[0] for line in each.lines]
        texts = [self.column_title, *(row.text for row in self.rows)]
        return max(map(text_width, labels), default=0), max(map(text_width, texts))

    def count_columns(self) -> list[tuple[list[str], int]]:
        """The lines of each one's title, and its width in letters."""
        titles = [fit_label(title, _COUNT_WIDTH, 2) for title in self.count_titles]
        cells = zip(*(row.counts for row in self.rows if row.counts), strict=True)
        return [
            (title, 2 + max(map(text_width, [*title, *own])))
            for title, own in zip(titles, cells, strict=False)
        ]

    @property
    def guide_legend(self) -> str:
        return " ".join(
            f"{'Dotted' if guide.dotted else 'Dashed'} line: {guide.meaning}."
            for guide in self.guides
        )

    @property
    def legend(self) -> str:
        has_primary = any(row.primary for row in self.rows) and not all(
            row.primary for row in self.rows
        )
        parts = ["Diamond: the primary estimator."] * has_primary
        parts += ["Open square: read with a caution."] * any(
            row.caution and not row.primary for row in self.rows
        )
        parts += ["Arrow: the interval runs off the axis."] * any(
            any(each.clipped) for each in self.placed()[0]
        )
        return " ".join([*parts, self.guide_legend]).strip()

    def standing_alone(self) -> "Forest":
        """With everything that a reader needs who has only the figure."""
        words = " ".join([self.column_title, *(row.label for row in self.rows)])
        spelt_out = "; ".join(
            f"{short}, {long}" for short, long in _GLOSSARY.items() if short in words
        )
        key = "Each marker is an estimate, and its line the confidence interval."
        parts = [self.sizes, key, self.legend, *self.left_out, f"{spelt_out}."]
        return replace(self, footer=" ".join(filter(None, parts)))

    @property
    def description(self) -> str:
        """For readers who cannot see the figure."""
        rows = [row for row in self.rows if row.primary] or [
            row for row in self.rows if not row.heading
        ][:8]
        return f"Forest plot. {self.title}. " + "; ".join(
            f"{row.label}: {row.text}" for row in rows
        )


def on_one_axis(forests: Sequence[Forest]) -> list[Forest]:
    """Give the panels of one measure one range, so that arms can be compared by eye."""

    def shared(title: str) -> tuple[float, float]:
        ranges = np.array([each.x_range for each in forests if each.axis_title == title])
        return float(ranges.min()), float(ranges.max())

    return [replace(forest, limits=shared(forest.axis_title)) for forest in forests]
