"""A forest in Plotly, and what all Plotly figures share."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from carapp.elements.style import GREY, fit_label
from carapp.figures.forest import Forest, PlacedRow, Row

# Sizes in pixels.
_ROW = 24
_TEXT_LINE = 18
_LETTER = 7.2
_COLUMN_PADDING = 28
_INDENT = 12

_Annotation = dict[str, Any]


def literal(lines: str | Iterable[str]) -> str:
    """Escape text for Plotly, which would read tags, $maths$ and %{fields} in it."""
    if isinstance(lines, str):
        lines = [lines]
    escaped = "<br>".join(html.escape(line, quote=False) for line in lines)
    return escaped.replace("$", "&#36;").replace("%{", "%&#123;")


def figure(height: float, **layout: Any) -> go.Figure:
    """Return an empty figure, ``height`` pixels high. ``layout`` overrides the app's defaults."""
    defaults = {
        "height": round(height),
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "showlegend": False,
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        "font": {"size": 14},
        "dragmode": False,
    }
    return go.Figure(layout=defaults | layout)


@dataclass(frozen=True)
class _Margins:
    """The pixels around the plot, in which a forest's words are written."""

    left: int  # for the labels and the counts
    right: int  # for the estimates and their intervals
    top: int
    bottom: int
    count_ends: list[float]  # the right edge of each column of counts, from the figure's left

    @property
    def estimate_place(self) -> dict[str, Any]:
        return {"x": 1, "xanchor": "right", "xshift": self.right - 2}

    @property
    def count_places(self) -> list[dict[str, Any]]:
        return [
            {"x": 0, "xanchor": "right", "xshift": end - self.left, "align": "right"}
            for end in self.count_ends
        ]


def draw_forest(forest: Forest) -> go.Figure:
    placed_rows, height = forest.placed()
    margins = _margins(forest)
    annotations = _titles(forest, margins)
    for placed in placed_rows:
        annotations += _row_words(placed, margins)
    annotations += _favours(forest)

    drawing = figure(
        _ROW * height + margins.top + margins.bottom,
        margin={
            "l": margins.left,
            "r": margins.right,
            "t": margins.top,
            "b": margins.bottom,
            "autoexpand": False,
        },
        xaxis=_effect_axis(forest),
        yaxis={"range": [height, 0], "visible": False, "fixedrange": True},
        annotations=annotations,
    )
    for guide in forest.guides:
        line = {"color": GREY, "width": 1.5, "dash": "dot" if guide.dotted else "dash"}
        drawing.add_vline(forest.position(guide.value), line=line)
    for colour in dict.fromkeys(placed.row.colour for placed in placed_rows):
        rows = [placed for placed in placed_rows if placed.row.colour == colour]
        drawing.add_traces(
            [_intervals(rows, colour), _arrowheads(rows, colour), _markers(rows, colour)]
        )
    return drawing


def _axis_title(forest: Forest) -> list[str]:
    return fit_label(forest.axis_title, 70)


def _margins(forest: Forest) -> _Margins:
    label_letters, estimate_letters = forest.column_widths()
    labels_width = round(_LETTER * label_letters) + _COLUMN_PADDING
    count_columns = forest.count_columns()
    count_widths = [_LETTER * column.width for column in count_columns]
    count_ends = []
    end = labels_width - _COLUMN_PADDING / 2
    for width in count_widths:
        end += width
        count_ends.append(end)

    header_lines = max((len(column.title_lines) for column in count_columns), default=1)
    bottom = 44 + _TEXT_LINE * len(_axis_title(forest))
    if forest.favours:
        bottom += _ROW
    return _Margins(
        left=labels_width + round(sum(count_widths)),
        right=round(_LETTER * estimate_letters) + _COLUMN_PADDING,
        top=10 + _TEXT_LINE * header_lines,
        bottom=bottom,
        count_ends=count_ends,
    )


def _effect_axis(forest: Forest) -> dict[str, Any]:
    positions, texts = zip(*forest.ticks(), strict=True)
    return {
        "range": forest.x_range,
        "tickvals": positions,
        "ticktext": texts,
        "tickangle": 0,
        "showline": True,
        "linecolor": GREY,
        "ticks": "outside",
        "showgrid": False,
        "zeroline": True,
        "zerolinecolor": GREY,
        "fixedrange": True,
    }


def _annotation(text: str, bold: bool = False, **place: Any) -> _Annotation:
    """``text`` is already escaped. Unless ``place`` says otherwise, the plot runs from 0 to 1."""
    defaults = {
        "text": f"<b>{text}</b>" if bold else text,
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "align": "left",
    }
    return defaults | place


def _titles(forest: Forest, margins: _Margins) -> list[_Annotation]:
    header: dict[str, Any] = {"bold": True, "y": 1, "yanchor": "bottom"}
    titles = [
        _annotation(literal(forest.column_title), **header, **margins.estimate_place),
        _annotation(
            literal(_axis_title(forest)),
            x=0.5,
            y=0,
            yanchor="bottom",
            yshift=4 - margins.bottom,
            align="center",
        ),
    ]
    for column, place in zip(forest.count_columns(), margins.count_places, strict=True):
        titles.append(_annotation(literal(column.title_lines), **header, **place))
    return titles


def _row_words(placed: PlacedRow, margins: _Margins) -> list[_Annotation]:
    """Return a row's label, its estimate and interval as text, and its counts."""
    row = placed.row
    in_row: dict[str, Any] = {"bold": row.is_bold, "y": placed.y, "yref": "y"}
    indent = _INDENT if placed.indented else 0
    label = literal(placed.lines)
    words = [_annotation(label, x=0, xanchor="left", xshift=indent - margins.left, **in_row)]
    if row.text:
        words.append(_annotation(literal(row.text), **margins.estimate_place, **in_row))
    for count, place in zip(row.counts, margins.count_places, strict=False):
        words.append(_annotation(count, **place, **in_row))
    return words


def _favours(forest: Forest) -> list[_Annotation]:
    if not forest.favours:
        return []
    left_arm, right_arm = (literal(fit_label(arm, 24, 1)) for arm in forest.favours)
    under_null: dict[str, Any] = {"x": 0, "xref": "x", "y": 0, "yanchor": "top", "yshift": -30}
    return [
        _annotation(f"← Favours {left_arm}", xanchor="right", xshift=-6, **under_null),
        _annotation(f"Favours {right_arm} →", xanchor="left", xshift=6, **under_null),
    ]


def _intervals(rows: list[PlacedRow], colour: str) -> go.Scatter:
    """One trace draws them all: None breaks the line between two rows."""
    return go.Scatter(
        x=[x for placed in rows for x in (placed.left, placed.right, None)],
        y=[y for placed in rows for y in (placed.y, placed.y, None)],
        mode="lines",
        line={"color": colour, "width": 2},
        hoverinfo="skip",
    )


def _arrowheads(rows: list[PlacedRow], colour: str) -> go.Scatter:
    x, y, symbols = [], [], []
    for placed in rows:
        ends = {"triangle-left": placed.left, "triangle-right": placed.right}
        for (symbol, end), is_clipped in zip(ends.items(), placed.clipped, strict=True):
            if is_clipped:
                x.append(end)
                y.append(placed.y)
                symbols.append(symbol)
    return go.Scatter(
        x=x,
        y=y,
        mode="markers",
        marker={"symbol": symbols, "color": colour, "size": 11},
        cliponaxis=False,
        hoverinfo="skip",
    )


def _markers(rows: list[PlacedRow], colour: str) -> go.Scatter:
    return go.Scatter(
        x=[placed.x for placed in rows],
        y=[placed.y for placed in rows],
        mode="markers",
        marker={
            "symbol": [_symbol(placed.row) for placed in rows],
            "opacity": 1,
            "color": colour,
            "size": [14 if placed.row.primary else 9 for placed in rows],
            "line": {"width": 2, "color": colour},
        },
        hovertext=[_hover_text(placed.row) for placed in rows],
        hoverinfo="text",
    )


def _symbol(row: Row) -> str:
    if row.primary:
        return "diamond"
    return "square-open" if row.has_open_marker else "square"


def _hover_text(row: Row) -> str:
    return literal([row.detail or row.label, row.text])
