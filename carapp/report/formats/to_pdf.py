"""PDF, through Typst. Text travels as data and is never read as markup."""

import json
from dataclasses import asdict, replace
from importlib.resources import files
from typing import Any

import typst

from carapp.elements.style import VERDICT_COLOURS
from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_files
from carapp.figures.drawing.printable import with_printable_text
from carapp.report.formats import layout
from carapp.report.model import Answer, Block, Figure, Report, caption_of
from carapp.wording.tables import TextTable

_TEXT_FONT = "Libertinus Serif"  # Typst carries it


def render(report: Report) -> bytes:
    plan = report.plan_json  # the attachment must stay exactly as it is
    report = with_printable_text(report)
    content = {
        "title": report.title,
        "fonts": [_TEXT_FONT, *font_files()],
        "blocks": [_as_data(block) for block in report.blocks],
        "page_one": len(report.page_one),
        "plan": plan,
    }
    template = (files("carapp.report.formats") / "report.typ").read_bytes()
    font_folders: list[Any] = sorted({str(path.parent) for path in font_files().values()})
    inputs = {"report": json.dumps(content)}
    return bytes(typst.compile(template, font_paths=font_folders, sys_inputs=inputs))


def _as_data(block: Block) -> dict[str, Any]:
    """Return the block as report.typ reads it."""
    fields: dict[str, Any]
    match block:
        case Figure(plot):
            svg = static.render(block.untitled, "svg").decode()
            fields = {"svg": svg, "alt": plot.description, "note": block.note}
            fields["caption"] = caption_of(block)
        case TextTable():
            fields = asdict(replace(block, data=None)) | asdict(layout.fit_table(block))
            fields["caption"] = caption_of(block)
            fields["runs"] = [(run.start, len(run)) for run in layout.unbroken_runs(block)]
            fields["padding"] = layout.CELL_PADDING_MM
            fields["indent"] = layout.INDENT_MM
        case Answer():
            fields = asdict(block) | {"colour": VERDICT_COLOURS[block.verdict]}
        case _:
            fields = asdict(block)
    return {"kind": type(block).__name__, **fields}
