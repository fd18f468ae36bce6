"""One self-contained HTML file."""

import base64
from html import escape
from importlib.resources import files

from carapp.figures.drawing import static
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report
from carapp.wording.tables import TextTable


def render(report: Report) -> bytes:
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
            return f'<h{level} class="{"new-page" * new_page}">{escape(text)}</h{level}>\n'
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
    def cells(tag: str, texts: list[str]) -> str:
        kinds = ["words" if index < table.text_columns else "number" for index in range(len(texts))]
        return "".join(
            f'<{tag} class="{kind}">{escape(text)}</{tag}>'
            for kind, text in zip(kinds, texts, strict=True)
        )

    rows = [
        f'<tr class="{"marked" * (index == table.marked)}">{cells("td", list(row))}</tr>'
        for index, row in enumerate(table.rows)
    ]
    return (
        f'<div class="table" tabindex="0" role="group" aria-label="{escape(table.title)}">'
        f"<table><thead><tr>{cells('th', list(table.header))}</tr></thead>"
        f"<tbody>{''.join(rows)}</tbody></table></div>\n"
    )
