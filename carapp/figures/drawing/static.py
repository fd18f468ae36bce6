"""Matplotlib drawings, for print."""

import io
import threading
import warnings
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from carapp.elements.chart import Chart
from carapp.elements.style import BLUE, GREY, VERMILION, fit_label, text_width
from carapp.figures.drawing import static_chart
from carapp.figures.drawing.fonts import font_files
from carapp.figures.forest import Forest, PlacedRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_WIDTHS_MM = {"Single column": 89, "One and a half columns": 136, "Double column": 183}
PAGE_WIDTH_MM = 170
_MM, _POINT = 1 / 25.4, 1 / 72  # in inches
_LETTER = 0.56  # of the font size
_drawing = threading.Lock()  # Matplotlib's settings are global, and visitors share the process


def render(
    plot: Forest | Chart, kind: str, width_mm: float = PAGE_WIDTH_MM, dpi: int = 300
) -> bytes:
    """The figure as "svg", "pdf" or "png", exactly ``width_mm`` wide."""
    import matplotlib as mpl

    size = 5.5 if width_mm < 100 else 7 if width_mm < 150 else 8
    settings: Any = {
        "text.parse_math": False,
        "font.family": [*font_files(), "sans-serif"],
        "font.size": size,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",  # text stays text: small, searchable and editable
        "svg.hashsalt": "car-adjust",
    }
    out = io.BytesIO()
    with _drawing, mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # font_warning says it once, in plain words
        width = width_mm * _MM
        figure = (
            _forest(plot, width, size * _POINT)
            if isinstance(plot, Forest)
            else static_chart.draw(plot, width, size * _POINT)
        )
        metadata: Any = (
            {"Date": None, "Creator": None, "Format": None, "Type": None} if kind == "svg" else None
        )
        figure.savefig(out, format=kind, dpi=dpi, metadata=metadata)
    return out.getvalue()


def _forest(forest: Forest, width: float, em: float) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.transforms import blended_transform_factory

    letter, line = _LETTER * em, 1.75 * em
    letters = int(width / letter)
    placed, rows_height = forest.placed()
    left, right = ((count + 4) * letter for count in forest.column_widths())
    counts = forest.count_columns()
    count_ends = [*accumulate((size * letter for _, size in counts), initial=left - 3 * letter)][1:]
    left += sum(size * letter for _, size in counts)
    plot_width = max(width - left - right, 0.2 * width)
    title = fit_label(forest.title, int(0.85 * letters), 3) if forest.title else []
    axis_title = fit_label(
        forest.axis_title, int(1.8 * min(left + plot_width / 2, right + plot_width / 2) / letter), 3
    )
    low, high = forest.x_range
    null = left + plot_width * -low / (high - low)
    favours = _favours(forest, null, width, letter)
    favours_height = 1.3 * em * max((len(lines) for lines in favours), default=0)
    header_lines = max((len(lines) for lines, _ in counts), default=1)
    top = (1.3 * (len(title) + header_lines) + 0.7) * em
    bottom = 2.8 * em + favours_height + 1.3 * em * len(axis_title)
    footer = fit_label(forest.footer, letters, 30) if forest.footer else []
    footer_height = 1.35 * em * len(footer)
    bottom += footer_height + em * bool(footer)
    height = top + line * rows_height + bottom

    figure = Figure((width, height))
    axes = figure.add_axes(
        (left / width, bottom / height, plot_width / width, line * rows_height / height)
    )
    axes.set(xlim=forest.x_range, ylim=(rows_height, 0), yticks=[])
    ticks = forest.ticks(max(3, min(7, int(plot_width / (7 * letter)))))
    axes.set_xticks([x for x, _ in ticks], [text for _, text in ticks])
    axes.tick_params(length=0.4 * em / _POINT, pad=0.3 * em / _POINT)
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    for guide in forest.guides:
        dashes = ":" if guide.dotted else "--"
        axes.axvline(forest.position(guide.value), color=GREY, linewidth=0.9, linestyle=dashes)

    def write(x: float, y: float, lines: list[str], **style: Any) -> None:
        figure.text(x / width, y / height, "\n".join(lines), va="top", **style)

    write(0.02, height - 0.2 * em, title, weight="bold")
    write(0.02, footer_height, footer)
    write(width - 0.02, height - top + 1.3 * em, [forest.column_title], ha="right", weight="bold")
    write(left + plot_width / 2, bottom - 2.4 * em - favours_height, axis_title, ha="center")
    for lines, offset, side in zip(favours, (-letter, letter), ("right", "left"), strict=False):
        write(null + offset, bottom - 2.2 * em, lines, ha=side)
    for (lines, _), end in zip(counts, count_ends, strict=True):
        write(end, height - top + 1.3 * em * len(lines), lines, ha="right", weight="bold")
    across = blended_transform_factory(figure.transFigure, axes.transData)
    for each in placed:
        row = each.row
        style: Any = {
            "transform": across,
            "va": "center",
            "weight": "bold" if row.heading or row.primary else "normal",
        }
        indent = 1.5 * letter * (not row.heading and placed[0].row.heading)
        axes.text((0.02 + indent) / width, each.y, "\n".join(each.lines), **style)
        axes.text(1 - 0.02 / width, each.y, row.text, ha="right", **style)
        for count, end in zip(row.counts, count_ends, strict=False):
            axes.text(end / width, each.y, count, ha="right", **style)
        _interval(axes, each, 0.6 * em / _POINT)
    return figure


def _favours(forest: Forest, null: float, width: float, letter: float) -> list[list[str]]:
    if not forest.favours:
        return []
    texts = f"← Favours {forest.favours[0]}", f"Favours {forest.favours[1]} →"
    rooms = (
        min(int(room / letter) - 4, text_width(text) + 1, 45)
        for room, text in zip((null, width - null), texts, strict=True)
    )
    return [fit_label(text, room, 3) for text, room in zip(texts, rooms, strict=True)]


def _interval(axes: "Axes", each: PlacedRow, size: float) -> None:
    row = each.row
    style: Any = {"color": VERMILION if row.primary else BLUE, "markersize": size, "clip_on": False}
    axes.plot([each.left, each.right], [each.y] * 2, linewidth=1.2, solid_capstyle="butt", **style)
    for x, arrow, clipped in zip((each.left, each.right), "<>", each.clipped, strict=True):
        if clipped:
            axes.plot(x, each.y, arrow, **style)
    face = "white" if row.caution and not row.primary else style["color"]
    axes.plot(each.x, each.y, "D" if row.primary else "s", markerfacecolor=face, **style)
