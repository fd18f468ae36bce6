"""The layout of a forest plot: its rows, axis and words, with no drawing library."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carapp.elements.chart import round_ticks
from carapp.elements.style import BLUE, VERDICT_COLOURS, fit_label, text_width
from carcore.catalog import ESTIMATORS, REGRESSIONS

_LOG_TICKS = (
    0.001, 0.01, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 100, 1000,
)  # fmt: skip
_FAMILIAR_RATIOS = (0.1, 0.5, 2, 10)
_GLOSSARY = {
    "ANCOVA": "analysis of covariance",
    "CI": "confidence interval",
    "Lin": "Lin's regression, fitted in each arm",
    "MMRM": "mixed model for repeated measures",
    "ToM": "tyranny-of-the-minority weighted regression",
}
_LABEL_WIDTH = 30  # letters
_COUNT_WIDTH = 12  # letters
_BOLD = 1.3  # the width of bold digits and capitals, in letters
_PADDING = 0.4  # lines above the first row and below the last
_GAP_ABOVE_HEADING = 0.4  # lines
_AXIS_MARGIN = 0.06  # of the axis, left free at either end
_ROOM_FOR_FAVOURS = 0.3  # of the axis, on either side of the null line
_OUTLYING = 3  # an interval this many times the usual width is clipped
_MANY_ROWS = 20  # in a longer forest, labels wrap to fewer lines
_MOST_ROWS_DESCRIBED = 8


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
    verdict: str = ""  # which colours a primary row

    @property
    def colour(self) -> str:
        return VERDICT_COLOURS[self.verdict] if self.primary else BLUE

    @property
    def is_bold(self) -> bool:
        return self.heading or self.primary

    @property
    def names_its_estimator(self) -> bool:
        """Whether the label is ours. That of an arm, a stratum or a subgroup is the user's."""
        if self.detail not in ESTIMATORS:
            return False
        return self.label.startswith(REGRESSIONS[ESTIMATORS[self.detail].regression])

    @property
    def has_open_marker(self) -> bool:
        """The primary keeps its filled diamond, even with a caution."""
        return self.caution and not self.primary


@dataclass(frozen=True)
class Guide:
    """A vertical line beside the null line, named in the legend."""

    value: float
    meaning: str
    dotted: bool = False  # or else dashed


@dataclass(frozen=True)
class PlacedRow:
    """A row in drawing coordinates: x along the axis, y in lines from the top."""

    row: Row
    lines: list[str]  # the label, wrapped
    y: float
    x: float  # NaN if there is no point inside the axis
    left: float
    right: float
    clipped: tuple[bool, bool]  # whether the interval runs off the left end, and off the right
    indented: bool  # it stands under a heading


@dataclass(frozen=True)
class CountColumn:
    """A column of patients or events, between the labels and the plot."""

    title_lines: list[str]
    width: int  # letters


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
        """Return the drawing coordinate of an effect. The null is at 0."""
        if self.log and not math.isnan(value):
            return math.log(max(value, 1e-300))  # a ratio of 0 has no logarithm
        return value - self.null

    @property
    def x_range(self) -> tuple[float, float]:
        """The axis holds the null, the guides, the primary and all but outlandish intervals."""
        if self.limits:
            return self.limits
        drawn = [row for row in self.rows if self._is_bounded(row)]
        if not drawn:
            return -1, 1

        ends = np.array([[self.position(row.low), self.position(row.high)] for row in drawn])
        widths = ends[:, 1] - ends[:, 0]
        is_usual = widths <= _OUTLYING * np.median(widths)
        is_primary = [row.primary for row in drawn]
        guides = [self.position(guide.value) for guide in self.guides]
        in_sight = [*ends[is_usual | is_primary].ravel(), 0, *guides]

        low, high = min(in_sight), max(in_sight)
        span = (high - low) or 1
        margin = _AXIS_MARGIN * span
        beside_null = _ROOM_FOR_FAVOURS * span if self.favours else margin
        return min(low - margin, -beside_null), max(high + margin, beside_null)

    def _is_bounded(self, row: Row) -> bool:
        """Whether the row has an estimate, or else an interval with two ends on the axis."""
        lowest = 0 if self.log else -math.inf
        return not math.isnan(row.estimate) or lowest < row.low <= row.high < math.inf

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        """Return the drawing coordinate and the text of each tick."""
        low, high = self.x_range
        if self.log:
            return _log_ticks(low, high, most)
        ticks = round_ticks(low + self.null, high + self.null, most, self.null)
        return [(value - self.null, text) for value, text in ticks]

    def placed(self) -> tuple[list[PlacedRow], float]:
        """Return the rows in drawing coordinates, and the height of them all in lines."""
        low, high = self.x_range
        most_lines = 3 if len(self.rows) <= _MANY_ROWS else 2
        placed_rows: list[PlacedRow] = []
        top = _PADDING
        for row in self.rows:
            lines = [row.label] if row.heading else fit_label(row.label, _LABEL_WIDTH, most_lines)
            if row.heading and placed_rows:
                top += _GAP_ABOVE_HEADING
            height = row_height(len(lines))
            x, left, right = map(self.position, (row.estimate, row.low, row.high))
            visible_left, visible_right = np.clip([left, right], low, high).tolist()
            placed_rows.append(
                PlacedRow(
                    row,
                    lines,
                    y=top + height / 2,
                    x=x if low <= x <= high else math.nan,
                    left=visible_left,
                    right=visible_right,
                    clipped=(left < low, right > high),
                    indented=self.rows[0].heading and not row.heading,
                )
            )
            top += height
        return placed_rows, top + _PADDING

    def column_widths(self) -> tuple[int, int]:
        """Return the widths, in letters, of the labels and of the estimates' column."""
        placed_rows, _ = self.placed()
        labels = [line for placed in placed_rows for line in placed.lines]
        texts = [self.column_title, *(row.text for row in self.rows)]
        return max(map(text_width, labels), default=0), max(map(text_width, texts))

    def count_columns(self) -> list[CountColumn]:
        counts_by_row = [row.counts for row in self.rows if row.counts]
        counts_by_column = zip(*counts_by_row, strict=True)
        columns = []
        for title, counts in zip(self.count_titles, counts_by_column, strict=False):
            title_lines = fit_label(title, _COUNT_WIDTH, 2)
            widest = max(map(text_width, [*title_lines, *counts]))
            columns.append(CountColumn(title_lines, math.ceil(_BOLD * widest) + 2))
        return columns

    @property
    def guide_legend(self) -> str:
        return " ".join(
            f"{'Dotted' if guide.dotted else 'Dashed'} line: {guide.meaning}."
            for guide in self.guides
        )

    @property
    def legend(self) -> str:
        """A sentence for each kind of marker and line that this forest shows."""
        placed_rows, _ = self.placed()
        is_primary = [row.primary for row in self.rows]
        sentences = []
        if any(is_primary) and not all(is_primary):
            sentences.append("Diamond: the primary result.")
        if any(row.has_open_marker for row in self.rows):
            sentences.append("Open square: read with a caution.")
        if any(any(placed.clipped) for placed in placed_rows):
            sentences.append("Arrow: the interval runs off the axis.")
        if self.guides:
            sentences.append(self.guide_legend)
        return " ".join(sentences)

    def standing_alone(self) -> "Forest":
        """Return a copy whose footer tells a reader who has only the figure all that they need."""
        labels = [row.label for row in self.rows if row.names_its_estimator]
        words = re.findall(r"\w+", " ".join([self.column_title, *labels]))
        spelt_out = [f"{short}, {long}" for short, long in _GLOSSARY.items() if short in words]
        key = "Each marker is an estimate, and its line the confidence interval."
        parts = [self.sizes, key, self.legend, *self.left_out]
        if spelt_out:
            parts.append("; ".join(spelt_out) + ".")
        return replace(self, footer=" ".join(part for part in parts if part))

    @property
    def description(self) -> str:
        """The primary rows in words, or else the first few, for readers who cannot see them."""
        rows = [row for row in self.rows if row.primary]
        if not rows:
            rows = [row for row in self.rows if not row.heading][:_MOST_ROWS_DESCRIBED]
        estimates = "; ".join(f"{row.label}: {row.text}" for row in rows)
        return f"Forest plot. {self.title}. {estimates}"


def row_height(label_lines: int) -> float:
    """Return the height of a row, in units of a row whose label has one line."""
    return 0.3 + 0.7 * label_lines


def on_one_axis(forests: Sequence[Forest]) -> list[Forest]:
    """Give the panels of one measure one range, so that arms can be compared by eye."""

    def shared_range(axis_title: str) -> tuple[float, float]:
        ranges = np.array([panel.x_range for panel in forests if panel.axis_title == axis_title])
        return float(ranges.min()), float(ranges.max())

    return [replace(forest, limits=shared_range(forest.axis_title)) for forest in forests]


def _log_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Mark 1, then the familiar ratios, then the shortest to write, as long as there is room."""
    candidates = sorted(
        _LOG_TICKS, key=lambda ratio: (ratio not in _FAMILIAR_RATIOS, len(str(ratio)))
    )
    least_distance = (high - low) / (most + 1)
    chosen = [1.0]
    for ratio in candidates:
        distance = min(abs(math.log(ratio / other)) for other in chosen)
        if low <= math.log(ratio) <= high and distance > least_distance:
            chosen.append(ratio)
    if len(chosen) > 2 or high - low > 1:
        return [(math.log(ratio), f"{ratio:g}") for ratio in sorted(chosen)]

    # A short axis holds too few of those ratios, and is nearly linear.
    near_one = round_ticks(math.exp(low), math.exp(high), most, through=1)
    return [(math.log(ratio), text) for ratio, text in near_one]
