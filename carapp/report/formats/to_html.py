"""One self-contained HTML file."""

import base64
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from carapp.figures.drawing import static
from carapp.figures.drawing.printable import with_printable_text
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report
from carapp.wording.tables import TextTable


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
{"".join(map(block_html, report.blocks))}</main></body></html>
""".encode()


def block_html(block: Block) -> str:
    match block:
        case Heading(text, level, new_page):
            css_class = "new-page" if new_page else ""
            return f'<h{level} class="{css_class}">{escape(text)}</h{level}>\n'
        case Paragraph(text, style):
            return f'<p class="{style}">{escape(text)}</p>\n'
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>\n"
        case Figure(plot):
            picture = base64.b64encode(static.render(plot, "svg")).decode()
            return (
                f'<img alt="{escape(plot.description)}" '
                f'src="data:image/svg+xml;base64,{picture}">\n'
            )
        case TextTable():
            return _table(block)


def _table(table: TextTable) -> str:
    header = _cells("th", table.header, table.text_columns)
    rows = []
    for index, row in enumerate(table.rows):
        css_class = "marked" if index == table.marked else ""
        rows.append(f'<tr class="{css_class}">{_cells("td", row, table.text_columns)}</tr>')
    return (
        f'<div class="table" tabindex="0" role="group" aria-label="{escape(table.title)}">'
        f"<table><thead><tr>{header}</tr></thead>"
        f"<tbody>{''.join(rows)}</tbody></table></div>\n"
    )


def _cells(tag: str, texts: Sequence[str], text_columns: int) -> str:
    cells = []
    for index, text in enumerate(texts):
        css_class = "words" if index < text_columns else "number"
        cells.append(f'<{tag} class="{css_class}">{escape(text)}</{tag}>')
    return "".join(cells)
