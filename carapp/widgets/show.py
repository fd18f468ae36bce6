"""Text, tables and figures, with users' words kept literal."""

from collections.abc import Sequence

import plotly.graph_objects as go
import streamlit as st

from carapp.elements.chart import Chart
from carapp.figures.drawing.interactive import draw_forest
from carapp.figures.drawing.interactive_chart import draw_chart
from carapp.figures.forest import Forest
from carapp.report.formats.to_html import block_html
from carapp.report.model import Answer, Block, Bullets, Paragraph
from carapp.wording.tables import TextTable

_MOST_ROWS = 35  # a longer table scrolls


def _html(block: Block, role: str = "") -> None:
    st.html(f'<div class="car" {role}>{block_html(block)}</div>')


def text(words: str, style: str = "body") -> None:
    """``style`` is body, small, lead, hint, info, warning or error."""
    if words.strip():
        role = 'role="alert"' if style == "error" else ""
        _html(Paragraph(words.strip(), style), role)


def answer(content: Answer) -> None:
    _html(content)


def bullets(items: Sequence[str]) -> None:
    if items:
        _html(Bullets(items))


def table(content: TextTable) -> None:
    if len(content.rows) <= _MOST_ROWS:
        _html(content)
        return
    with st.container(height=500):
        _html(content)
    text(f"{len(content.rows):,} rows; scroll inside the box.", "small")


def figure(drawing: go.Figure, key: str) -> None:
    st.plotly_chart(drawing, key=key, config={"displayModeBar": False, "showSendToCloud": False})


def chart(plot: Chart, key: str) -> None:
    figure(draw_chart(plot), key)


def forest(plot: Forest, key: str, titled: bool = True) -> None:
    if titled and plot.title:
        text(plot.title + ". " + plot.legend, "small")
    figure(draw_forest(plot), key)
    for line in plot.left_out:
        text(line, "small")
