"""One self-contained HTML file."""

import base64
import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from carapp.elements.style import VERDICT_COLOURS
from carapp.figures.drawing import static
from carapp.figures.drawing.printable import with_printable_text
from carapp.report.model import (
    Answer,
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Report,
    caption_of,
)
from carapp.wording.tables import TextTable

_P_VALUE = re.compile(r"\bp (&lt;|=) \d\.\d+")


def render(report: Report) -> bytes:
    report = with_printable_text(report)
    style = (files("carapp.report.formats") / "report.css").read_text()
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(report.title)}</title><style>{style}</style></head>
<body><main><h1>{escape(report.title)}</h1>
{"".join(map(block_html, report.blocks))}{_plan(report.plan_json)}</main></body></html>
""".encode()


def _plan(plan_json: str) -> str:
    if not plan_json:
        return ""
    return f"<details><summary>The plan file</summary><pre>{escape(plan_json)}</pre></details>"


def block_html(block: Block) -> str:
    match block:
        case Heading(text, level, new_page):
            css_class = "new-page" if new_page else ""
            return f'<h{level} class="{css_class}">{escape(text)}</h{level}>\n'
        case Paragraph(text, style):
            return f'<p class="{style}">{_prose(text)}</p>\n'
        case Answer(headline, text, verdict):
            colour = VERDICT_COLOURS[verdict]
            return (
                f'<p class="answer" style="border-color: {colour}; background: {colour}1c">'
                f"<strong>{escape(headline)} </strong>{_prose(text)}</p>\n"
            )
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{_prose(item)}</li>" for item in items) + "</ul>\n"
        case Figure(plot):
            picture = base64.b64encode(static.render(block.untitled, "svg")).decode()
            return (
                f'<figure><img alt="{escape(plot.description)}" '
                f'src="data:image/svg+xml;base64,{picture}">'
                f"<figcaption><strong>{escape(caption_of(block))}.</strong> {escape(block.note)}"
                "</figcaption></figure>\n"
            )
        case TextTable():
            note = block_html(Paragraph(block.note, "small")) if block.note else ""
            return _table(block) + note


def _prose(text: str) -> str:
    """The text as HTML, in which no line breaks inside "p < 0.001"."""
    return _P_VALUE.sub(r'<span style="white-space: nowrap">\g<0></span>', escape(text))


def _table(table: TextTable) -> str:
    parts = []
    if caption := caption_of(table):
        parts.append(f"<caption>{escape(caption)}</caption>")
    if not table.is_list:
        parts.append(f"<thead><tr>{_cells('th', table.header, table.text_columns)}</tr></thead>")
    rows = [
        f'<tr class="{_row_class(table, index)}">{_cells("td", row, table.text_columns)}</tr>'
        for index, row in enumerate(table.rows)
    ]
    css_class = "list" if table.is_list else ""
    return (
        f'<div class="table" tabindex="0" role="group" aria-label="{escape(table.title)}">'
        f'<table class="{css_class}">{"".join(parts)}<tbody>{"".join(rows)}</tbody></table></div>\n'
    )


def _row_class(table: TextTable, index: int) -> str:
    if index == table.marked:
        return "marked"
    if index in table.headings:
        return "heading"
    return "detail" if index in table.indented else ""


def _cells(tag: str, texts: Sequence[str], text_columns: int) -> str:
    cells = []
    for index, text in enumerate(texts):
        css_class = "words" if index < text_columns else "number"
        cell_tag = tag if text else "td"  # a screen reader would announce an empty header
        cells.append(f'<{cell_tag} class="{css_class}">{escape(text)}</{cell_tag}>')
    return "".join(cells)
