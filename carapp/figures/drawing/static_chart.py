"""A ``Chart`` in Matplotlib. Lengths are in inches, and ``em`` is the size of the font."""

from typing import TYPE_CHECKING, Any

from carapp.elements.chart import Axis, Band, Boxes, Chart, Counts, Line, Mark, Points, Rule, Words
from carapp.elements.style import fit_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTER = 0.6  # ems
_TEXT_LINE = 1.4  # ems
_AROUND_THE_PLOT = 5.5  # lines, for the key and the x axis
_TICK_LETTERS = 28  # a longer label of a tick wraps


def draw(chart: Chart, width: float, em: float) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure((width, _TEXT_LINE * em * chart.full_height), layout="constrained")
    axes: Any
    if chart.counts:
        heights = [chart.height - _AROUND_THE_PLOT, chart.counts.height]
        axes, below = figure.subplots(2, height_ratios=heights)
        _add_counts(below, chart.counts, chart.x)
    else:
        axes = figure.add_subplot()
    for mark in chart.marks:
        _add(axes, mark)
    axes.autoscale_view()
    axes.spines[["right", "top"]].set_visible(False)

    # The title of the x axis is centred on the plot, not the page, so y's labels take from it.
    letters_across = width / (_LETTER * em)
    longest_y_label = max((len(text) for _, text in chart.y.ticks or ()), default=0)
    letters_under_plot = max(letters_across - min(longest_y_label, _TICK_LETTERS), 20)
    _set_axis(axes, "x", chart.x, letters_under_plot)
    _set_axis(axes, "y", chart.y, 2 * chart.height)
    _add_key(figure, axes, letters_across)
    return figure


def _add_counts(axes: Any, counts: Counts, x: Axis) -> None:
    """Write the table on empty axes of its own, which line up with the plot's."""
    labels = [fit_label(label, _TICK_LETTERS, 1)[0] for label, _ in counts.rows]
    axes.set_yticks(range(len(labels) + 1), [counts.title, *labels])
    axes.get_yticklabels()[0].set_weight("bold")
    axes.set(xlim=x.limits, ylim=(len(labels) + 0.5, -0.5), xticks=[])
    axes.tick_params(length=0, pad=6)
    axes.spines[:].set_visible(False)
    for row, (_, numbers) in enumerate(counts.rows, start=1):
        for (at, _), number in zip(x.ticks or (), numbers, strict=True):
            axes.text(at, row, number, ha="center", va="center_baseline")


def _set_axis(axes: Any, name: str, axis: Axis, letters: float) -> None:
    """Set up the axis called "x" or "y", along which there is room for so many ``letters``."""
    if name == "x":
        drawn, spine, set_limits = axes.xaxis, axes.spines["bottom"], axes.set_xlim
    else:
        drawn, spine, set_limits = axes.yaxis, axes.spines["left"], axes.set_ylim
    drawn.set_label_text("\n".join(fit_label(axis.title, int(0.85 * letters), 3)))
    if axis.ticks is not None:
        labels = ["\n".join(fit_label(text, _TICK_LETTERS)) for _, text in axis.ticks]
        drawn.set_ticks([at for at, _ in axis.ticks], labels)
    if axis.limits:
        set_limits(axis.limits)
    spine.set_visible(axis.line)
    axes.tick_params(name, length=3 if axis.line else 0)


def _add_key(figure: "Figure", axes: Any, letters_across: float) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return
    names = [fit_label(label.removeprefix(" "), 34, 1)[0] for label in labels]
    letters_per_entry = max(map(len, names)) + 8
    columns = max(1, int(letters_across / letters_per_entry))
    figure.legend(handles, names, loc="outside upper center", ncols=columns, frameon=False)


def _add(axes: Any, mark: Mark) -> None:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Rectangle

    name = getattr(mark, "name", "")
    label = f" {name}" if name else None  # Matplotlib hides a label that starts with "_"
    match mark:
        case Line(x, y, colour, _, dashed, width):
            style = "--" if dashed else "-"
            axes.plot(x, y, style, color=colour, linewidth=0.65 * width, label=label)
        case Band(x, low, high, colour):
            axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
        case Points(x, y, colour, _, "tick"):
            axes.plot(x, y, "|", color=colour, markersize=4.5, markeredgewidth=0.6, label=label)
        case Points(x, y, colour, _, symbol):
            shape = "D" if symbol == "diamond" else "o"
            axes.plot(x, y, shape, color=colour, markersize=4.5, label=label, clip_on=False)
        case Boxes(corners, colour, _, opacity, outline):
            look: Any = {
                "facecolor": to_rgba(colour, opacity),
                "edgecolor": colour,
                "linewidth": 0.7 if outline else 0,
            }
            for left, right, bottom, top in corners:
                box = Rectangle((left, bottom), right - left, top - bottom, label=label, **look)
                axes.add_patch(box)
                label = None  # the key lists the boxes once
        case Words(x, y, lines, align):
            axes.text(x, y, "\n".join(lines), ha=align, va="center")
        case Rule(at, vertical, colour, _, dashed):
            draw_rule = axes.axvline if vertical else axes.axhline
            draw_rule(at, color=colour, linestyle="--" if dashed else "-", linewidth=1, label=label)
