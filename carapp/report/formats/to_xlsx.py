"""A workbook: the report's words on one sheet, then every table at full precision."""

import io
import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font

from carapp.report.model import Bullets, Heading, Paragraph, Report, printable
from carapp.wording.tables import TextTable


def render(report: Report) -> bytes:
    workbook = Workbook()
    summary: Any = workbook.active
    summary.title, summary.column_dimensions["A"].width = "Summary", 120
    for block in (Heading(report.title), *report.blocks):
        texts = (
            block.items
            if isinstance(block, Bullets)
            else [block.text]
            if isinstance(block, Heading | Paragraph)
            else []
        )
        for text in texts:
            (cell,) = _append(summary, [text], bold=isinstance(block, Heading))
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    for table in (*report.more_tables, *report.blocks):
        if isinstance(table, TextTable) and table.data is not None:
            sheet = workbook.create_sheet(table.title)
            for cell in _append(sheet, table.data.columns, bold=True):
                sheet.column_dimensions[cell.column_letter].width = 20
            for row in table.data.itertuples(index=False):
                _append(sheet, row)
            sheet.freeze_panes = "A2"
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def _append(sheet: Any, values: Iterable[Any], bold: bool = False) -> list[Any]:
    row, cells = sheet.max_row + (sheet["A1"].value is not None), []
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
