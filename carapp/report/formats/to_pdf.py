"""PDF, through Typst. Text travels as data and is never read as markup."""

import json
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import typst

from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_files
from carapp.report.formats.columns import column_shares
from carapp.report.model import Block, Figure, Report
from carapp.wording.tables import TextTable


def render(report: Report) -> bytes:
    content = {
        "title": report.title,
        "fonts": list(font_files()),
        "blocks": [_plain(block) for block in report.blocks],
    }
    template = (files("carapp.report.formats") / "report.typ").read_bytes()
    folders: list[Any] = sorted({str(path.parent) for path in font_files().values()})
    return bytes(
        typst.compile(template, font_paths=folders, sys_inputs={"report": json.dumps(content)})
    )


def _plain(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    if isinstance(block, Figure):
        return kind | {
            "svg": static.render(block.plot, "svg").decode(),
            "alt": block.plot.description,
        }
    if isinstance(block, TextTable):
        keys = "header", "rows", "text_columns", "marked", "keep_with_next"
        return kind | {key: getattr(block, key) for key in keys} | {"shares": column_shares(block)}
    return kind | asdict(block)
