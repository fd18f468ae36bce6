"""A ``Chart`` in Plotly."""

from typing import Any

import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from carapp.elements.chart import Axis, Band, Boxes, Chart, Counts, Line, Mark, Points, Rule, Words
from carapp.elements.style import GREY, fit_label, text_width
from carapp.figures.drawing.interactive import figure, literal

_LINE = 20  # pixels
_LETTER = 7.2  # pixels


def draw_chart(chart: Chart) -> go.Figure:
    drawing = figure(
        _LINE * chart.full_height + 20,
        margin={"l": 10, "r": 16, "t": 10, "b": 10},
        showlegend=any(getattr(mark, "name", "") for mark in chart.marks),
        xaxis=_axis(chart.x, title_letters=80),
        yaxis=_axis(chart.y, title_letters=int(2 * chart.height)),
        hovermode=False,
    )
    drawing.update_layout(legend={"traceorder": "normal", "itemclick": False, "font_size": 13})
    for mark in chart.marks:
        _add(drawing, mark)
    if chart.counts:
        _add_counts(drawing, chart.counts, chart.x)
    return drawing


def _add_counts(drawing: go.Figure, counts: Counts, x: Axis) -> None:
    """Write the table in the bottom margin, with its labels in the left one."""
    labels = [counts.title, *(fit_label(label, 28, 1)[0] for label, _ in counts.rows)]
    axis_height = _LINE * (3 if x.title else 1.8)
    margin = {
        "l": max(70, _LETTER * max(map(text_width, labels)) + 25),
        "b": axis_height + _LINE * counts.height,
    }
    drawing.update_layout(margin=margin, xaxis_title_standoff=14)
    annotations = list(drawing.layout.annotations)
    numbers_by_row = [(), *(numbers for _, numbers in counts.rows)]
    for row, (label, numbers) in enumerate(zip(labels, numbers_by_row, strict=True)):
        in_row = {"y": 0, "yref": "paper", "yanchor": "top", "showarrow": False}
        in_row |= {"yshift": -axis_height - _LINE * row, "font": {"size": 13}}
        text = literal(label) if row else f"<b>{literal(label)}</b>"
        annotations.append(
            {"text": text, "x": 0, "xref": "paper", "xanchor": "right", "xshift": -10, **in_row}
        )
        for (at, _), number in zip(x.ticks or (), numbers, strict=False):
            annotations.append({"text": number, "x": at, "xanchor": "center", **in_row})
    drawing.update_layout(annotations=annotations)


def _axis(axis: Axis, title_letters: int) -> dict[str, Any]:
    look: dict[str, Any] = {
        "title": {"text": literal(fit_label(axis.title, title_letters, 3))},
        "range": axis.limits,
        "showline": axis.line,
        "linecolor": GREY,
        "ticks": "outside" if axis.line else "",
        "tickfont": {"size": 13},
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
        "automargin": True,
    }
    if axis.ticks is not None:
        look["tickvals"] = [at for at, _ in axis.ticks]
        look["ticktext"] = [literal(fit_label(text, 28)) for _, text in axis.ticks]
    return look


def _tint(colour: str, opacity: float) -> str:
    red, green, blue = hex_to_rgb(colour)
    return f"rgba({red},{green},{blue},{opacity})"


def _add(drawing: go.Figure, mark: Mark) -> None:
    name = getattr(mark, "name", "")
    key = {"name": literal(fit_label(name, 34, 1)), "showlegend": bool(name)}
    match mark:
        case Line(x, y, colour, _, dashed, width):
            line = {"color": colour, "width": width, "dash": "dash" if dashed else "solid"}
            drawing.add_scatter(x=x, y=y, mode="lines", line=line, **key)
        case Band(x, low, high, colour):
            edge = {"x": x, "mode": "lines", "line": {"width": 0}, **key}
            drawing.add_scatter(y=low, **edge)
            drawing.add_scatter(y=high, fill="tonexty", fillcolor=_tint(colour, 0.22), **edge)
        case Points(x, y, colour, _, "tick"):
            tick = {"symbol": "line-ns", "size": 7, "line": {"color": colour, "width": 1}}
            drawing.add_scatter(x=x, y=y, mode="markers", marker=tick, **key)
        case Points(x, y, colour, _, symbol):
            marker = {"color": colour, "symbol": symbol, "size": 10}
            drawing.add_scatter(x=x, y=y, mode="markers", marker=marker, cliponaxis=False, **key)
        case Boxes(corners, colour, _, opacity, outline):
            # One trace goes round every box, and None breaks the line between two.
            path_x: list[float | None] = []
            path_y: list[float | None] = []
            for left, right, bottom, top in corners:
                path_x += [left, right, right, left, left, None]
                path_y += [bottom, bottom, top, top, bottom, None]
            drawing.add_scatter(
                x=path_x,
                y=path_y,
                mode="lines",
                fill="toself",
                fillcolor=_tint(colour, opacity),
                line={"color": colour, "width": 1 if outline else 0},
                **key,
            )
        case Words(x, y, lines, align):
            look = {"xanchor": align, "align": align, "showarrow": False, "font": {"size": 13}}
            drawing.add_annotation(x=x, y=y, text=literal(lines), **look)
        case Rule(at, vertical, colour, _, dashed):
            line = {"color": colour, "width": 2, "dash": "dash" if dashed else "solid"}
            draw_rule = drawing.add_vline if vertical else drawing.add_hline
            draw_rule(at, line=line, **key)
