"""A forest in Plotly, and what all Plotly figures share."""

import html
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

import plotly.graph_objects as go

from carapp.elements.style import BLUE, GREY, VERMILION, fit_label
from carapp.figures.forest import Forest, PlacedRow

_LINE, _LETTER = 24, 7.2  # pixels


def literal(lines: str | Iterable[str]) -> str:
    """Plotly reads tags, $maths$ and %{fields} in its text."""
    escaped = [
        html.escape(line, quote=False) for line in ([lines] if isinstance(lines, str) else lines)
    ]
    return "<br>".join(escaped).replace("$", "&#36;").replace("%{", "%&#123;")


def figure(height: float, **layout: Any) -> go.Figure:
    defaults = {
        "height": round(height),
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "showlegend": False,
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        "font": {"size": 14},
        "dragmode": False,
    }
    return go.Figure(layout=defaults | layout)


def draw_forest(forest: Forest) -> go.Figure:
    placed, height = forest.placed()
    labels, numbers = (round(_LETTER * width) + 28 for width in forest.column_widths())
    counts = forest.count_columns()
    count_ends = [*accumulate((_LETTER * size for _, size in counts), initial=labels - 14)][1:]
    labels += round(sum(_LETTER * size for _, size in counts))
    axis_title = fit_label(forest.axis_title, 70)
    top = 10 + 18 * max((len(lines) for lines, _ in counts), default=1)
    bottom = 44 + 18 * len(axis_title) + 24 * bool(forest.favours)
    positions, tick_text = zip(*forest.ticks(), strict=True)

    def note(text: str, **place: Any) -> dict[str, Any]:
        return {
            "text": text,
            "showarrow": False,
            "xref": "paper",
            "yref": "paper",
            "align": "left",
        } | place

    right = {"x": 1, "xanchor": "right", "xshift": numbers - 2}
    notes = [
        note(f"<b>{literal(forest.column_title)}</b>", y=1, yanchor="bottom", **right),
        note(literal(axis_title), x=0.5, y=0, yanchor="bottom", yshift=4 - bottom, align="center"),
    ]
    under = [
        {"x": 0, "xanchor": "right", "xshift": end - labels, "align": "right"} for end in count_ends
    ]
    for (lines, _), place in zip(counts, under, strict=True):
        notes.append(note(f"<b>{literal(lines)}</b>", y=1, yanchor="bottom", **place))
    for each in placed:
        row, line = each.row, {"y": each.y, "yref": "y"}
        style = "<b>{}</b>" if row.heading or row.primary else "{}"
        indent = 12 * (not row.heading and placed[0].row.heading)
        notes.append(
            note(
                style.format(literal(each.lines)),
                x=0,
                xanchor="left",
                xshift=indent - labels,
                **line,
            )
        )
        notes += [note(style.format(literal(row.text)), **right, **line)] * bool(row.text)
        for count, place in zip(row.counts, under, strict=False):
            notes.append(note(style.format(count), **place, **line))
    if forest.favours:
        left_arm, right_arm = (literal(fit_label(arm, 24, 1)) for arm in forest.favours)
        beside_null = {"x": 0, "xref": "x", "y": 0, "yanchor": "top", "yshift": -30}
        notes.append(note(f"← Favours {left_arm}", xanchor="right", xshift=-6, **beside_null))
        notes.append(note(f"Favours {right_arm} →", xanchor="left", xshift=6, **beside_null))

    drawing = figure(
        _LINE * height + top + bottom,
        margin={"l": labels, "r": numbers, "t": top, "b": bottom, "autoexpand": False},
        xaxis={
            "range": forest.x_range,
            "tickvals": positions,
            "ticktext": tick_text,
            "tickangle": 0,
            "showline": True,
            "linecolor": GREY,
            "ticks": "outside",
            "showgrid": False,
            "zeroline": True,
            "zerolinecolor": GREY,
            "fixedrange": True,
        },
        yaxis={"range": [height, 0], "visible": False, "fixedrange": True},
        annotations=notes,
    )
    for guide in forest.guides:
        dash = "dot" if guide.dotted else "dash"
        drawing.add_vline(
            forest.position(guide.value), line={"color": GREY, "width": 1.5, "dash": dash}
        )
    for primary, colour in ((False, BLUE), (True, VERMILION)):
        drawing.add_traces(
            _intervals([each for each in placed if each.row.primary == primary], colour)
        )
    return drawing


def _intervals(rows: list[PlacedRow], colour: str) -> list[go.Scatter]:
    ends = [
        (x, each.y, f"triangle-{side}")
        for each in rows
        for x, side, clipped in zip(
            (each.left, each.right), ("left", "right"), each.clipped, strict=True
        )
        if clipped
    ]
    symbols = [
        "diamond" if r.row.primary else "square-open" if r.row.caution else "square" for r in rows
    ]
    return [
        go.Scatter(
            x=[x for each in rows for x in (each.left, each.right, None)],
            y=[y for each in rows for y in (each.y, each.y, None)],
            mode="lines",
            line={"color": colour, "width": 2},
            hoverinfo="skip",
        ),
        go.Scatter(
            x=[x for x, _, _ in ends],
            y=[y for _, y, _ in ends],
            mode="markers",
            marker={"symbol": [symbol for _, _, symbol in ends], "color": colour, "size": 11},
            cliponaxis=False,
            hoverinfo="skip",
        ),
        go.Scatter(
            x=[each.x for each in rows],
            y=[each.y for each in rows],
            mode="markers",
            marker={
                "symbol": symbols,
                "opacity": 1,
                "color": colour,
                "size": [14 if r.row.primary else 9 for r in rows],
                "line": {"width": 2, "color": colour},
            },
            hovertext=[
                literal([each.row.detail or each.row.label, each.row.text]) for each in rows
            ],
            hoverinfo="text",
        ),
    ]
