"""Pictures with a row for each arm: bars and boxes."""

from collections.abc import Sequence

from carapp.elements.chart import Axis, Boxes, Chart, Line, Mark, Points, Words, rows_axis
from carapp.elements.style import arm_colour
from carapp.outcomes.base import View

# Half the thickness of a bar and of a box, where the arms' rows are 1 apart.
_HALF_BAR = 0.33
_HALF_BOX = 0.28

BOXES_CAPTION = (
    "The box holds the middle half of the patients, and the line 9 in 10 of them. The bar in the "
    "box is the median"
)


def by_arm(view: View, marks: list[Mark], x: Axis, extra_lines: float = 0) -> Chart:
    """A chart with a row for each arm. ``extra_lines`` of height make room for a key."""
    rows = view.observed_rows
    height = 3.5 + extra_lines + 2.3 * len(rows)
    return Chart(marks, x, rows_axis(rows), height, view.spoken_picture)


def bar(left: float, right: float, row: int) -> tuple[float, float, float, float]:
    """The corners of a horizontal bar in an arm's row, for ``Boxes``."""
    return left, right, row - _HALF_BAR, row + _HALF_BAR


def bar_chart(view: View, lengths: Sequence[float], texts: Sequence[str], x: Axis) -> Chart:
    """A bar from zero for each arm, with its text at its end. A length of NaN gets no bar."""
    assert x.limits
    gap = 0.01 * x.limits[1]
    marks: list[Mark] = []
    for y, (length, text) in enumerate(zip(lengths, texts, strict=True)):
        if not length >= 0:
            continue
        marks.append(Boxes([bar(0, length, y)], arm_colour(y), opacity=0.4))
        if length < 0.75 * x.limits[1]:
            marks.append(Words(length + gap, y, [text], "left"))
        else:
            marks.append(Words(length - gap, y, [text], "right"))
    return by_arm(view, marks, x)


def box_plot(view: View) -> Chart:
    """A box for each arm, with whiskers to the 5th and 95th percentiles."""
    marks: list[Mark] = []
    for y, arm in enumerate(view.observed.to_dict("records")):
        if not arm["n"]:
            continue
        bottom, top = y - _HALF_BOX, y + _HALF_BOX
        colour = arm_colour(y)
        marks += [
            Line([arm["p5"], arm["p25"]], [y, y], colour),
            Line([arm["p75"], arm["p95"]], [y, y], colour),
            Boxes([(arm["p25"], arm["p75"], bottom, top)], colour, opacity=0.2),
            Line([arm["median"], arm["median"]], [bottom, top], colour),
        ]
        if "mean" in arm:
            marks.append(Points([arm["mean"]], [y], colour, symbol="diamond"))
    title = view.name_with_unit
    return by_arm(view, marks, Axis(title[0].upper() + title[1:]))
