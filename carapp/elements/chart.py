"""A chart as plain marks, which Plotly draws for the screen and Matplotlib for print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from carapp.elements.numbers import number
from carapp.elements.style import BLUE, GREY

_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True)
class Axis:
    title: str = ""
    limits: tuple[float, float] | None = None  # high to low reverses it
    ticks: Sequence[tuple[float, str]] | None = None
    line: bool = True


HIDDEN = Axis(limits=(0, 1), ticks=(), line=False)


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    name: str = ""  # a named mark is in the key
    dashed: bool = False
    width: float = 2


@dataclass(frozen=True)
class Band:
    """The shaded area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str = BLUE


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    name: str = ""
    symbol: str = "circle"  # or diamond, or tick


@dataclass(frozen=True)
class Boxes:
    corners: Sequence[tuple[float, float, float, float]]  # left, right, bottom, top
    colour: str = BLUE
    name: str = ""
    opacity: float = 0.3
    outline: bool = True


@dataclass(frozen=True)
class Words:
    """Lines of text at a point of the chart."""

    x: float
    y: float
    lines: Sequence[str]
    align: str = "center"


@dataclass(frozen=True)
class Rule:
    """A line across the whole chart."""

    at: float
    vertical: bool = True
    colour: str = GREY
    name: str = ""
    dashed: bool = False


Mark = Line | Band | Points | Boxes | Words | Rule


@dataclass(frozen=True)
class Counts:
    """A table under a chart, with a number below each tick of its x axis."""

    title: str
    rows: Sequence[tuple[str, Sequence[str]]]  # a label and its numbers

    @property
    def height(self) -> float:
        """In lines of text."""
        return 1.3 + len(self.rows)


@dataclass(frozen=True)
class Chart:
    marks: Sequence[Mark]
    x: Axis
    y: Axis
    height: float  # in lines of text, with the axes and the key
    description: str  # for readers who cannot see it
    counts: Counts | None = None  # they add to the height

    @property
    def full_height(self) -> float:
        return self.height + (self.counts.height if self.counts else 0)


def rows_axis(labels: Sequence[str]) -> Axis:
    """A vertical axis with a labelled row at 0, 1, 2 and so on, from the top down."""
    return Axis(limits=(len(labels) - 0.45, -0.55), ticks=list(enumerate(labels)), line=False)


def round_ticks(low: float, high: float, most: int, through: float = 0) -> list[tuple[float, str]]:
    """The positions and labels of ticks, spaced at 1, 2 or 5 times a power of ten.

    There are about ``most`` of them or fewer, but a tick at ``through`` is never the only one.
    """
    span = high - low
    power = math.floor(math.log10(span / most))
    steps = [multiple * 10.0**power for multiple in (1, 2, 5, 10)]
    longer_side = max(through - low, high - through)
    readable = [step for step in steps if step <= longer_side]
    step = next((step for step in readable if span / step <= most), readable[-1])

    digits = max(0, -math.floor(math.log10(step) + _ROUNDING_ERROR))
    first = math.ceil(low / step - _ROUNDING_ERROR)
    last = math.floor(high / step + _ROUNDING_ERROR)
    return [(i * step, number(i * step, digits)) for i in range(first, last + 1)]
