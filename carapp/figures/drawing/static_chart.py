"""A ``Chart`` in Matplotlib."""

from typing import TYPE_CHECKING, Any

from carapp.elements.chart import Band, Boxes, Chart, Line, Mark, Points, Rule, Words
from carapp.elements.style import fit_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(chart: Chart, width: float, em: float) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure((width, 1.4 * em * chart.height), layout="constrained")
    axes: Any = figure.add_subplot()
    for mark in chart.marks:
        _add(axes, mark)
    axes.autoscale_view()
    axes.spines[["right", "top"]].set_visible(False)
    beside = min(max((len(text) for _, text in chart.y.ticks or ()), default=0), 28)
    across = max(width / (0.6 * em) - beside, 20)  # the title is centred on the plot, not the page
    sides = ("x", chart.x, "bottom", across), ("y", chart.y, "left", 2 * chart.height)
    for name, axis, side, letters in sides:
        axes.set(**{f"{name}label": "\n".join(fit_label(axis.title, int(0.85 * letters), 3))})
        if axis.ticks is not None:
            labels = ["\n".join(fit_label(text, 28)) for _, text in axis.ticks]
            getattr(axes, f"set_{name}ticks")([at for at, _ in axis.ticks], labels)
        if axis.limits:
            axes.set(**{f"{name}lim": axis.limits})
        axes.spines[side].set_visible(axis.line)
        axes.tick_params(name, length=3 * axis.line)
    handles, names = axes.get_legend_handles_labels()
    if handles:
        names = [fit_label(name[1:], 34, 1)[0] for name in names]
        columns = max(1, int(width / (0.6 * em) / (max(map(len, names)) + 8)))
        figure.legend(handles, names, loc="outside upper center", ncols=columns, frameon=False)
    return figure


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
        case Points(x, y, colour, _, symbol):
            shape = "D" if symbol == "diamond" else "o"
            axes.plot(x, y, shape, color=colour, markersize=4.5, label=label, clip_on=False)
        case Boxes(corners, colour, _, opacity, outline):
            look: Any = {"fc": to_rgba(colour, opacity), "ec": colour, "lw": 0.7 * outline}
            for left, right, bottom, top in corners:
                box = Rectangle((left, bottom), right - left, top - bottom, label=label, **look)
                axes.add_patch(box)
                label = None
        case Words(x, y, lines, align):
            axes.text(x, y, "\n".join(lines), ha=align, va="center")
        case Rule(at, vertical, colour, _, dashed):
            draw_rule = axes.axvline if vertical else axes.axhline
            draw_rule(at, color=colour, linestyle="--" if dashed else "-", linewidth=1, label=label)
