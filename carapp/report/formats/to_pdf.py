"""PDF, through Typst. Text travels as data and is never read as markup."""

import json
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import typst

from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_files
from carapp.figures.drawing.printable import with_printable_text
from carapp.report.formats.columns import column_shares
from carapp.report.model import Block, Figure, Report
from carapp.wording.tables import TextTable


def render(report: Report) -> bytes:
    report = with_printable_text(report)
    content = {
        "title": report.title,
        "fonts": list(font_files()),
        "blocks": [_as_data(block) for block in report.blocks],
    }
    template = (files("carapp.report.formats") / "report.typ").read_bytes()
    font_folders: list[Any] = sorted({str(path.parent) for path in font_files().values()})
    inputs = {"report": json.dumps(content)}
    return bytes(typst.compile(template, font_paths=font_folders, sys_inputs=inputs))


def _as_data(block: Block) -> dict[str, Any]:
    """Return the block as report.typ reads it."""
    kind = type(block).__name__
    if isinstance(block, Figure):
        svg = static.render(block.plot, "svg").decode()
        return {"kind": kind, "svg": svg, "alt": block.plot.description}
    if isinstance(block, TextTable):
        return {
            "kind": kind,
            "header": block.header,
            "rows": block.rows,
            "text_columns": block.text_columns,
            "marked": block.marked,
            "keep_with_next": block.keep_with_next,
            "shares": column_shares(block),
        }
    return {"kind": kind, **asdict(block)}
