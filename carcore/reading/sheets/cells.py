"""Read a sheet's merged cells, percentages, errors and formulas as its author sees them."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

import numpy as np

from carcore.errors import counted, quoted
from carcore.reading.column_types.cells import as_cells
from carcore.reading.column_types.stored import unmistakable_text
from carcore.reading.grid.body import some_rows
from carcore.reading.grid.header import find_header
from carcore.reading.grid.to_table import Grid
from carcore.reading.sheets.marks import Mark, Merge, SheetMarks
from carcore.table import PLAIN_NUMBER, Table, Traits

UNSAVED = (
    "Formulas there have no saved values. Open the workbook in Excel or LibreOffice, recalculate "
    "it and save it."
)
_HEADER_ROWS = 60
_TYPED_PERCENTAGE = r"([-+0-9., ]+)%"
_NOTES = {
    "down": "Cells merged down several rows were read as the same value in each row, in {}.",
    "across": "Cells merged across columns were read in the first of them only, in {}.",
    "error": "Cells with a spreadsheet error were read as missing in {}.",
    "stored": "Percentages were read as the fractions that are stored, 12% as 0.12, in {}.",
    "shown": (
        "Mixed percent formats, where only some cells store fractions, were read as shown, 12% as "
        "12, in {}."
    ),
}


def join_header_rows(rows: list[list[str]], merges: list[Merge]) -> None:
    """Where a heading spans several columns' names, bring the other names down beside those."""
    header = find_header(rows[:_HEADER_ROWS]) - 1  # either of the two rows
    is_lower_row = any(top == header - 1 and bottom == header for (top, _), (bottom, _) in merges)
    upper_row = header - 1 if is_lower_row else header
    lower_row = upper_row + 1

    groups = []  # the columns under each heading
    has_name_over_both_rows = False
    for (top, left), (bottom, right) in merges:
        if top == upper_row and bottom == upper_row and right > left:
            groups.append(range(left, right + 1))
        elif top == upper_row and bottom == lower_row:
            has_name_over_both_rows = True
    if groups and has_name_over_both_rows and lower_row < len(rows):
        rows[lower_row] = _joined_names(rows[upper_row], rows[lower_row], groups)


def _joined_names(upper: list[str], lower: list[str], groups: list[range]) -> list[str]:
    """One row of names from two. A name gets its heading only if it would be repeated without."""
    headings = {place: upper[group.start] for group in groups for place in group}
    names = []
    for place, name in enumerate(lower):
        if place not in headings:
            names.append(upper[place] or name)
        elif lower.count(name) > 1:
            names.append(f"{headings[place]} {name}".strip())
        else:
            names.append(name.strip())
    return names


def with_merges_filled(grid: Grid, merges: list[Merge]) -> Grid:
    """Repeat the value of a merged cell in each of its rows.

    Only merges that begin in the data count; titles and headings stay as they are.
    """
    filled: dict[str, list[str]] = {}
    noted = defaultdict(list)
    for (top, left), (bottom, right) in merges:
        # Merges count rows from 0, and row numbers from 1.
        first, end = np.searchsorted(grid.row_numbers, [top + 1, bottom + 2]).tolist()
        name = grid.names_by_place.get(left)
        if name is None or first == end or grid.row_numbers[first] != top + 1:
            continue
        value = grid.columns[name][first].as_py()
        if not value:
            continue
        if any(place in grid.names_by_place for place in range(left + 1, right + 1)):
            noted["across"].append(name)
        if end - first > 1:
            noted["down"].append(name)
            if name not in filled:
                filled[name] = grid.columns[name].to_pylist()
            cells_below = grid.columns[name][first + 1 : end].to_pylist()
            filled[name][first] = value
            for row, cell in enumerate(cells_below, first + 1):
                if cell:  # pandas writes OpenDocument spans that run on into the next merged cell
                    break
                filled[name][row] = value
    return _amended(grid, filled, noted)


def marked_table(grid: Grid, marks: SheetMarks) -> Table:
    """Make the table, in the light of the sheet's errors, percent formats and formulas.

    Only marks on rows of data count. A column with unsaved formulas is skipped.
    """
    rewritten = {}
    noted = defaultdict(list)
    skipped = {}
    traits = {}
    for place, name in grid.names_by_place.items():
        if place not in marks.columns:
            continue
        cell_marks = [marks.columns[place].get(row - 1) for row in grid.row_numbers.tolist()]
        if Mark.UNSAVED in cell_marks:
            skipped[name] = UNSAVED
            continue
        if Mark.ERROR in cell_marks:
            noted["error"].append(name)
        if Mark.SCALED not in cell_marks or name in grid.options.text_columns:
            continue
        marked_cells = list(zip(grid.columns[name].to_pylist(), cell_marks, strict=True))
        is_plain = [_is_plain_number(cell, mark) for cell, mark in marked_cells]
        if any(is_plain):
            warning = _mixed_formats_warning(name, cell_marks, grid.row_numbers[is_plain])
            traits[name] = Traits(warning=warning)
            noted["stored"].append(name)
        elif any(_is_unscaled_percentage(cell, mark) for cell, mark in marked_cells):
            rewritten[name] = [_as_shown(cell, mark) for cell, mark in marked_cells]
            noted["shown"].append(name)
        else:
            noted["stored"].append(name)
    table = replace(_amended(grid, rewritten, noted).table(), traits=traits)
    return table.noting(_unsaved_rows_note(grid, marks)).skipping(skipped)


def _unsaved_rows_note(grid: Grid, marks: SheetMarks) -> list[str]:
    """A note on the rows outside the data that have formulas without values, if any do."""
    unsaved_rows = {row + 1 for row, _ in marks.cells(Mark.UNSAVED)}
    unread = sorted(unsaved_rows - set(grid.row_numbers.tolist()))
    if not unread:
        return []
    return [f"Row {some_rows(unread)} was not read as data. {UNSAVED}"]


def _is_plain_number(cell: str, mark: Mark | None) -> bool:
    return mark is None and re.fullmatch(PLAIN_NUMBER, cell) is not None


def _is_unscaled_percentage(cell: str, mark: Mark | None) -> bool:
    """Whether a cell that shows 12% holds the number 12 or that text, and not 0.12."""
    return mark is Mark.PERCENT_SIGN or re.fullmatch(_TYPED_PERCENTAGE, cell) is not None


def _as_shown(cell: str, mark: Mark | None) -> str:
    """Return "12" for a cell that shows 12%, however it is stored."""
    if mark is Mark.SCALED and re.fullmatch(PLAIN_NUMBER, cell):
        return unmistakable_text(float(Decimal(cell) * 100))
    typed = re.fullmatch(_TYPED_PERCENTAGE, cell)
    return typed[1] if typed else cell


def _mixed_formats_warning(name: str, marks: list[Mark | None], plain_rows: np.ndarray) -> str:
    """A plain 0.5 beside 12% may be 50% or 0.5%, and only the author knows."""
    scaled = counted(marks.count(Mark.SCALED), "cell")
    return (
        f'"{name}" has mixed formats: a percent format in {scaled}'
        f", where 12% was read as 0.12, and plain numbers in row {some_rows(plain_rows.tolist())}. "
        "If those are on another scale, give the column one format and scale."
    )


def _amended(grid: Grid, columns: dict[str, list[str]], noted: dict[str, list[str]]) -> Grid:
    """The grid with these columns replaced, and a note for each key of ``_NOTES`` in ``noted``."""
    notes = [_NOTES[kind].format(quoted(dict.fromkeys(names))) for kind, names in noted.items()]
    changed = {name: as_cells(cells) for name, cells in columns.items()}
    return replace(grid, columns=grid.columns | changed, notes=(*grid.notes, *notes))
