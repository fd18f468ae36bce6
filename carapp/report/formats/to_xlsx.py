"""A workbook: the report's words, its tables as shown, then the numbers at full precision."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font

from carapp.figures.drawing.printable import printable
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

_AS_SHOWN = "Tables"


def render(report: Report) -> bytes:
    workbook = Workbook()
    _write_summary(workbook.active, report)
    _write_as_shown(workbook.create_sheet(_AS_SHOWN), report)
    for block in (*report.more_tables, *report.blocks):
        if isinstance(block, TextTable) and block.data is not None:
            _write_table(workbook.create_sheet(block.title), block.data)
    if report.plan_json:
        _write_plan(workbook.create_sheet("Plan file"), report.plan_json)
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def _write_summary(sheet: Any, report: Report) -> None:
    sheet.title = "Summary"
    sheet.column_dimensions["A"].width = 120
    for block in (Heading(report.title), *report.blocks):
        for text in _texts(block):
            (cell,) = _append(sheet, [text], bold=isinstance(block, Heading))
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def _texts(block: Block) -> Sequence[str]:
    if isinstance(block, Bullets):
        return block.items
    if isinstance(block, Answer):
        return [block.headline, block.text]
    if isinstance(block, TextTable) and block.is_list:
        return [": ".join(row) for row in block.rows]
    if isinstance(block, TextTable) and block.label:
        return [f'{caption_of(block)}: see the sheet "{_AS_SHOWN}".']
    if isinstance(block, Figure):
        return [f"{caption_of(block)}: drawn in the PDF, Word and HTML reports."]
    if isinstance(block, Heading | Paragraph):
        return [block.text]
    return []


def _write_as_shown(sheet: Any, report: Report) -> None:
    """Every numbered table, rounded and worded as the other formats show it."""
    sheet.column_dimensions["A"].width = 55
    for table in report.blocks:
        if not (isinstance(table, TextTable) and table.label):
            continue
        _append(sheet, [caption_of(table)], bold=True)
        for cell in _append(sheet, table.header, bold=True)[1:]:
            sheet.column_dimensions[cell.column_letter].width = 26
        for row in table.rows:
            _append(sheet, row)
        _append(sheet, [table.note])
        _append(sheet, [""])


def _write_plan(sheet: Any, plan_json: str) -> None:
    sheet.column_dimensions["A"].width = 120
    for line in plan_json.rstrip().split("\n"):
        _append(sheet, [line])


def _write_table(sheet: Any, table: pd.DataFrame) -> None:
    for cell in _append(sheet, table.columns, bold=True):
        sheet.column_dimensions[cell.column_letter].width = 20
    for row in table.itertuples(index=False):
        _append(sheet, row)
    sheet.freeze_panes = "A2"


def _append(sheet: Any, values: Iterable[Any], bold: bool = False) -> list[Any]:
    """Write a row under the last, and return its cells."""
    row = sheet.max_row  # 1 even if the sheet is empty
    if sheet["A1"].value is not None:
        row += 1
    cells = []
    for column, value in enumerate(values, 1):
        cell = sheet.cell(row, column)
        if pd.isna(value):
            cell.value = None
        elif isinstance(value, str) or math.isinf(value):
            cell.value = printable(str(value))
            cell.data_type = "s"  # or "=1+1" would be a formula
        else:
            cell.value = value
        cell.font = Font(bold=bold)
        cells.append(cell)
    return cells
