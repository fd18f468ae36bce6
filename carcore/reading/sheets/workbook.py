"""Excel and OpenDocument spreadsheets."""

import io
import re
from dataclasses import replace
from typing import Any

from carcore import limits
from carcore.errors import ReadError
from carcore.plan.read_options import ReadOptions
from carcore.reading.column_types.stored import unmistakable_text
from carcore.reading.frames import choose_sheet
from carcore.reading.grid.header import filled, find_header, is_number
from carcore.reading.grid.summary_rows import without_summary_rows
from carcore.reading.grid.to_table import lay_out
from carcore.reading.progress import report_parsed
from carcore.reading.sheets.cells import UNSAVED, join_header_rows, marked_table, with_merges_filled
from carcore.reading.sheets.marks import Mark, SheetMarks, read_marks, with_known_errors
from carcore.table import Table

_DATA_SHEET = r"data|patient|participant|subject|trial"
_OTHER_SHEET = r"codebook|dictionary|meta|read ?me|notes?\b|legend|summary|variables"
_ARM_COLUMN = r"(?i)arm|group|treat|trt|rx"
_ROWS_SCORED = 60
_TRIAL_SIZE = 20  # a sheet with this many rows is likelier to hold patients
_DENSE_SHARE = 0.6  # of the cells, filled
_AFTER_CELLS, _AFTER_MARKS = 0.3, 0.6  # shares of the parsing, for a progress bar


def read_workbook(content: bytes, name: str, options: ReadOptions) -> Table:
    from python_calamine import CalamineError

    try:
        return _read(content, name, options)
    except CalamineError as error:
        if "cell error" not in str(error).lower() or not content.startswith(b"PK"):
            raise
    return _read(with_known_errors(content), name, options)


def _read(content: bytes, name: str, options: ReadOptions) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    is_visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    titles = list(is_visible)

    def open_sheet(title: str) -> Any:
        sheet = workbook.get_sheet_by_name(title)
        limits.check_shape(name, sheet.height - 1, sheet.width)
        return sheet

    def likelihood(title: str) -> tuple[bool, int]:
        return is_visible[title], _score(title, _rows(open_sheet(title), _ROWS_SCORED))

    if not titles:
        raise ReadError(f'"{name}" has no worksheet. Save the data on one.')
    must_choose = len(titles) > 1 and options.sheet is None
    likeliest = max(titles, key=likelihood) if must_choose else titles[0]
    title, notes = choose_sheet(name, titles, options.sheet, likeliest)
    sheet = open_sheet(title)
    report_parsed(_AFTER_CELLS)
    marks = read_marks(content, title)
    report_parsed(_AFTER_MARKS)
    table = _table(sheet, marks, name, replace(options, sheet=title))
    return replace(table, sheets=tuple(titles)).noting(notes)


def _table(sheet: Any, marks: SheetMarks, name: str, options: ReadOptions) -> Table:
    rows = _rows(sheet)
    for row, column in marks.cells(Mark.ERROR) + marks.cells(Mark.UNSAVED):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""  # some programs store them as 0
    merges = marks.merges or sheet.merged_cell_ranges or []
    if merges and options.header_row is None:
        join_header_rows(rows, merges)
    try:
        grid = lay_out(iter(rows), name, options)
    except ReadError:
        if marks.cells(Mark.UNSAVED):
            raise ReadError(f'No data were found in "{name}". {UNSAVED}') from None
        raise
    grid = without_summary_rows(with_merges_filled(grid, merges))
    marks.mark_placeholders(data_rows=set((grid.row_numbers - 1).tolist()))
    return marked_table(grid, marks)


def _rows(sheet: Any, most: int | None = None) -> list[list[str]]:
    """Return the cells as text, from A1 on, so that row numbers are the ones the user sees."""
    rows = sheet.to_python(skip_empty_area=False, nrows=most)
    for number, row in enumerate(rows):
        if most is None:
            report_parsed(_AFTER_MARKS + (1 - _AFTER_MARKS) * number / len(rows))
        row[:] = (unmistakable_text(cell).replace("\0", "") for cell in row)
    return list(rows)


def _score(title: str, rows: list[list[str]]) -> int:
    """Score a sheet by how much it is like patient data: a rectangle of numbers under names."""
    header_row = find_header(rows)
    names = filled(rows[header_row - 1]) if header_row else []
    body = [cells for cells in map(filled, rows[header_row:]) if cells]
    if not body:
        return -10
    if len(names) < 2:
        return -5
    n_filled = sum(map(len, body))
    n_rows_with_numbers = sum(any(map(is_number, cells)) for cells in body)
    score = 0
    if n_filled > _DENSE_SHARE * len(body) * len(names):
        score += 1
    if n_rows_with_numbers > len(body) / 2:
        score += 2
    if any(re.search(_ARM_COLUMN, name) for name in names):
        score += 1
    if len(body) >= _TRIAL_SIZE:
        score += 2
    if re.search(_OTHER_SHEET, title, re.IGNORECASE):
        score -= 2
    elif re.search(_DATA_SHEET, title, re.IGNORECASE):
        score += 1
    return score
