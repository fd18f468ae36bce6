"""A ``Forest`` in Matplotlib. Lengths are in inches, and ``em`` is the size of the font."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from carapp.elements.style import GREY, fit_label, text_width
from carapp.figures.forest import Forest, PlacedRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINT = 1 / 72
_EDGE = 0.02  # between the words and the side of the figure

# Sizes in ems.
_LETTER = 0.56
_TEXT_LINE = 1.3
_FOOTER_LINE = 1.35
_ROW = 1.75


@dataclass(frozen=True)
class _Columns:
    """Where things lie across the figure, from its left side."""

    count_ends: list[float]  # the right edge of each column of counts
    plot_left: float
    plot_width: float
    null_line: float
    estimates_width: float  # of the estimates and intervals, right of the plot


@dataclass(frozen=True)
class _Layout:
    """The figure's size, the place of the plot in it, and the words around it, wrapped to fit."""

    em: float
    width: float
    height: float
    columns: _Columns
    above_plot: float
    plot_height: float
    below_plot: float
    title: list[str]
    axis_title: list[str]
    favours: list[list[str]]  # left and right of the null line, or neither
    favours_height: float
    footer: list[str]
    footer_height: float

    @property
    def letter(self) -> float:
        return _LETTER * self.em


def draw(forest: Forest, width: float, em: float) -> "Figure":
    from matplotlib.figure import Figure

    placed_rows, rows_height = forest.placed()
    layout = _lay_out(forest, rows_height, width, em)
    figure = Figure((width, layout.height))
    axes = _add_axes(figure, forest, rows_height, layout)
    _write_titles(figure, forest, layout)
    for placed in placed_rows:
        _write_row(axes, placed, layout)
        _draw_interval(axes, placed, marker_size=0.6 * em / POINT)
    return figure


def _columns(forest: Forest, width: float, letter: float) -> _Columns:
    label_letters, estimate_letters = forest.column_widths()
    labels_width = (label_letters + 4) * letter
    estimates_width = (estimate_letters + 4) * letter
    count_widths = [column.width * letter for column in forest.count_columns()]
    count_ends = []
    end = labels_width - 3 * letter
    for count_width in count_widths:
        end += count_width
        count_ends.append(end)

    plot_left = labels_width + sum(count_widths)
    plot_width = max(width - plot_left - estimates_width, 0.2 * width)
    low, high = forest.x_range
    null_line = plot_left + plot_width * -low / (high - low)
    return _Columns(count_ends, plot_left, plot_width, null_line, estimates_width)


def _lay_out(forest: Forest, rows_height: float, width: float, em: float) -> _Layout:
    letter = _LETTER * em
    letters_across = int(width / letter)
    columns = _columns(forest, width, letter)

    title = fit_label(forest.title, int(0.85 * letters_across), 3) if forest.title else []
    header_lines = max((len(column.title_lines) for column in forest.count_columns()), default=1)
    above_plot = (_TEXT_LINE * (len(title) + header_lines) + 0.7) * em

    # The axis title is centred on the plot, so the nearer side of the figure limits it.
    to_nearer_side = min(columns.plot_left, columns.estimates_width) + columns.plot_width / 2
    axis_title = fit_label(forest.axis_title, int(1.8 * to_nearer_side / letter), 3)
    favours = _favours(forest, columns.null_line, width, letter)
    favours_height = _TEXT_LINE * em * max(map(len, favours), default=0)
    footer = fit_label(forest.footer, letters_across, 30) if forest.footer else []
    footer_height = _FOOTER_LINE * em * len(footer)
    below_plot = 2.8 * em + favours_height + _TEXT_LINE * em * len(axis_title)
    if footer:
        below_plot += footer_height + em

    plot_height = _ROW * em * rows_height
    return _Layout(
        em=em,
        width=width,
        height=above_plot + plot_height + below_plot,
        columns=columns,
        above_plot=above_plot,
        plot_height=plot_height,
        below_plot=below_plot,
        title=title,
        axis_title=axis_title,
        favours=favours,
        favours_height=favours_height,
        footer=footer,
        footer_height=footer_height,
    )


def _favours(forest: Forest, null_line: float, width: float, letter: float) -> list[list[str]]:
    """Return the lines of the two "Favours" labels, each wrapped to its side of the null line."""
    if not forest.favours:
        return []

    def wrapped(text: str, room: float) -> list[str]:
        letters = min(int(room / letter) - 4, text_width(text) + 1, 45)
        return fit_label(text, letters, 3)

    left_arm, right_arm = forest.favours
    return [
        wrapped(f"← Favours {left_arm}", null_line),
        wrapped(f"Favours {right_arm} →", width - null_line),
    ]


def _add_axes(figure: "Figure", forest: Forest, rows_height: float, layout: _Layout) -> "Axes":
    """Add the empty plot, with its ticks, its null line and its guides."""
    columns = layout.columns
    axes = figure.add_axes(
        (
            columns.plot_left / layout.width,
            layout.below_plot / layout.height,
            columns.plot_width / layout.width,
            layout.plot_height / layout.height,
        )
    )
    axes.set(xlim=forest.x_range, ylim=(rows_height, 0), yticks=[])
    ticks_that_fit = int(columns.plot_width / (7 * layout.letter))
    ticks = forest.ticks(max(3, min(7, ticks_that_fit)))
    axes.set_xticks([x for x, _ in ticks], [text for _, text in ticks])
    axes.tick_params(length=0.4 * layout.em / POINT, pad=0.3 * layout.em / POINT)
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    for guide in forest.guides:
        dashes = ":" if guide.dotted else "--"
        axes.axvline(forest.position(guide.value), color=GREY, linewidth=0.9, linestyle=dashes)
    return axes


def _write_titles(figure: "Figure", forest: Forest, layout: _Layout) -> None:
    """Write all the words above and below the rows."""

    def write(x: float, top: float, lines: list[str], **style: Any) -> None:
        figure.text(x / layout.width, top / layout.height, "\n".join(lines), va="top", **style)

    def write_header(right: float, lines: list[str]) -> None:
        top = layout.height - layout.above_plot + _TEXT_LINE * layout.em * len(lines)
        write(right, top, lines, ha="right", weight="bold")

    em = layout.em
    columns = layout.columns
    write(_EDGE, layout.height - 0.2 * em, layout.title, weight="bold")
    write(_EDGE, layout.footer_height, layout.footer)
    write_header(layout.width - _EDGE, [forest.column_title])

    plot_centre = columns.plot_left + columns.plot_width / 2
    under_favours = layout.below_plot - 2.4 * em - layout.favours_height
    write(plot_centre, under_favours, layout.axis_title, ha="center")
    if layout.favours:
        left_label, right_label = layout.favours
        under_ticks = layout.below_plot - 2.2 * em
        write(columns.null_line - layout.letter, under_ticks, left_label, ha="right")
        write(columns.null_line + layout.letter, under_ticks, right_label, ha="left")
    for column, end in zip(forest.count_columns(), columns.count_ends, strict=True):
        write_header(end, column.title_lines)


def _write_row(axes: "Axes", placed: PlacedRow, layout: _Layout) -> None:
    """Write a row's label, its estimate and interval as text, and its counts."""
    from matplotlib.transforms import blended_transform_factory

    row = placed.row
    style: Any = {
        # x is a share of the figure's width, and y is in the plot's rows.
        "transform": blended_transform_factory(axes.figure.transFigure, axes.transData),
        "va": "center",
        "weight": "bold" if row.is_bold else "normal",
    }
    indent = 1.5 * layout.letter if placed.indented else 0
    axes.text((_EDGE + indent) / layout.width, placed.y, "\n".join(placed.lines), **style)
    axes.text(1 - _EDGE / layout.width, placed.y, row.text, ha="right", **style)
    for count, end in zip(row.counts, layout.columns.count_ends, strict=False):
        axes.text(end / layout.width, placed.y, count, ha="right", **style)


def _draw_interval(axes: "Axes", placed: PlacedRow, marker_size: float) -> None:
    row = placed.row
    colour = row.colour
    style: Any = {"color": colour, "markersize": marker_size, "clip_on": False}
    ends = [placed.left, placed.right]
    axes.plot(ends, [placed.y, placed.y], linewidth=1.2, solid_capstyle="butt", **style)
    for end, arrowhead, is_clipped in zip(ends, ("<", ">"), placed.clipped, strict=True):
        if is_clipped:
            axes.plot(end, placed.y, arrowhead, **style)
    shape = "D" if row.primary else "s"  # a diamond or a square
    fill = "white" if row.has_open_marker else colour
    axes.plot(placed.x, placed.y, shape, markerfacecolor=fill, **style)
