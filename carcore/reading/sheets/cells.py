"""Read a sheet's merged cells, percentages, errors and formulas as its author sees them."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile
from operator import not_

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
    found = find_header(rows[:_HEADER_ROWS]) - 1  # either of the two rows
    top = found - any((row, bottom) == (found - 1, found) for (row, _), (bottom, _) in merges)
    own = [(left, bottom, right) for (row, left), (bottom, right) in merges if row == top]
    groups = [
        range(left, right + 1) for left, bottom, right in own if bottom == top and right > left
    ]
    if not groups or all(bottom != top + 1 for _, bottom, _ in own) or top + 1 >= len(rows):
        return
    upper, lower = rows[top], rows[top + 1]
    heading = {place: upper[group.start] for group in groups for place in group}
    repeated = {name for name in lower if lower.count(name) > 1}
    rows[top + 1] = [
        f"{heading[place] * (name in repeated)} {name}".strip()
        if place in heading
        else upper[place] or name
        for place, name in enumerate(lower)
    ]


def with_merges_filled(grid: Grid, merges: list[Merge]) -> Grid:
    """Only merges that begin in the data count; titles and headings stay as they are."""
    filled: dict[str, list[str]] = {}
    found = defaultdict(list)
    for (top, left), (bottom, right) in merges:
        first, end = np.searchsorted(grid.row_numbers, [top + 1, bottom + 2]).tolist()
        name = grid.names_by_place.get(left)
        if name is None or first == end or grid.row_numbers[first] != top + 1:
            continue
        if not (value := grid.columns[name][first].as_py()):
            continue
        if any(place in grid.names_by_place for place in range(left + 1, right + 1)):
            found["across"].append(name)
        if end - first > 1:
            found["down"].append(name)
            if name not in filled:
                filled[name] = grid.columns[name].to_pylist()
            # pandas writes OpenDocument spans that run on into the next merged cell.
            below = takewhile(not_, grid.columns[name][first + 1 : end].to_pylist())
            end = first + 1 + len([*below])
            filled[name][first:end] = [value] * (end - first)
    return _amended(grid, filled, found)


def marked_table(grid: Grid, marks: SheetMarks) -> Table:
    """Only marks on rows of data count. A column with unsaved formulas is skipped."""
    rewritten, found, skipped, traits = {}, defaultdict(list), {}, {}
    for place, name in grid.names_by_place.items():
        if place not in marks.columns:
            continue
        own = [marks.columns[place].get(row - 1) for row in grid.row_numbers.tolist()]
        if Mark.UNSAVED in own:
            skipped[name] = UNSAVED
            continue
        if Mark.ERROR in own:
            found["error"].append(name)
        if Mark.SCALED not in own or name in grid.options.text_columns:
            continue
        cells = grid.columns[name].to_pylist()
        pairs = list(zip(cells, own, strict=True))
        plain = [not mark and bool(re.fullmatch(PLAIN_NUMBER, cell)) for cell, mark in pairs]
        if any(plain):
            traits[name] = Traits(warning=_mixed_formats(name, own, grid.row_numbers[plain]))
            found["stored"].append(name)
        elif Mark.PERCENT_SIGN in own or any(re.fullmatch(_TYPED_PERCENTAGE, c) for c in cells):
            rewritten[name] = [_as_shown(cell, mark) for cell, mark in pairs]
            found["shown"].append(name)
        else:
            found["stored"].append(name)
    table = replace(_amended(grid, rewritten, found).table(), traits=traits)
    unsaved = {row + 1 for row, _ in marks.cells(Mark.UNSAVED)} - set(grid.row_numbers.tolist())
    if unsaved:
        table = table.noting([f"Row {some_rows(sorted(unsaved))} was not read as data. {UNSAVED}"])
    return table.skipping(skipped)


def _as_shown(cell: str, mark: Mark | None) -> str:
    if mark is Mark.SCALED and re.fullmatch(PLAIN_NUMBER, cell):
        return unmistakable_text(float(Decimal(cell) * 100))
    typed = re.fullmatch(_TYPED_PERCENTAGE, cell)
    return typed[1] if typed else cell


def _mixed_formats(name: str, marks: list[Mark | None], plain_rows: np.ndarray) -> str:
    """A plain 0.5 beside 12% may be 50% or 0.5%, and only the author knows."""
    scaled = counted(marks.count(Mark.SCALED), "cell")
    return (
        f'"{name}" has mixed formats: a percent format in {scaled}'
        f", where 12% was read as 0.12, and plain numbers in row {some_rows(plain_rows.tolist())}. "
        "If those are on another scale, give the column one format and scale."
    )


def _amended(grid: Grid, columns: dict[str, list[str]], found: dict[str, list[str]]) -> Grid:
    notes = [_NOTES[kind].format(quoted(dict.fromkeys(names))) for kind, names in found.items()]
    changed = {name: as_cells(cells) for name, cells in columns.items()}
    return replace(grid, columns=grid.columns | changed, notes=(*grid.notes, *notes))
