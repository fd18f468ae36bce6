"""From rows of text cells, out of a text file or a sheet, to a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from carcore import limits
from carcore.errors import ReadError, counted
from carcore.plan.read_options import ReadOptions
from carcore.reading.column_types.cells import among
from carcore.reading.column_types.from_text import type_columns
from carcore.reading.grid.body import Body, Rows, some_rows
from carcore.reading.grid.header import (
    filled,
    find_header,
    is_import_row,
    rows_about_columns,
    unique_names,
)
from carcore.table import Table

_SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Grid:
    """The rows of data under their column names, still as text."""

    name: str
    options: ReadOptions
    columns: dict[str, pa.Array]
    names_by_place: dict[int, str]  # by the column's place in the file, from 0
    row_numbers: np.ndarray
    labels: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def table(self, is_quoted: Callable[[str], bool] | None = None) -> Table:
        """Type the columns. ``is_quoted(text)`` says whether a text file quotes that cell."""
        typed = type_columns(self.columns, self.name, self.options, is_quoted)
        return Table(
            typed.frame,
            self.name,
            self.labels,
            notes=(*self.notes, *typed.notes),
            reading=replace(self.options, decimal=typed.decimal),
            row_numbers=self.row_numbers,
            warnings=self.warnings,
        )


def rows_searched(options: ReadOptions) -> int:
    """How many rows ``lay_out`` looks through for the header. These must come one by one."""
    return _SEARCHED_ROWS + (options.header_row or 0)


def lay_out(rows: Rows, name: str, options: ReadOptions, ends_abruptly: bool = False) -> Grid:
    """Find the header, and gather the rows of data under its names.

    ``ends_abruptly`` says that the last line has no line break, as in a cut-off file.
    """
    top = []
    for row in islice(rows, rows_searched(options)):
        limits.check_shape(name, 0, len(row))
        top.append(row)
    header_row = find_header(top) if options.header_row is None else options.header_row
    if header_row > len(top) or not any(map(filled, top[header_row:])):
        raise ReadError(
            f'"{name}" has no rows of data below its header. Check the file, and the header row.'
        )
    notes: list[str] = []
    header = _header(top, header_row, notes)
    data_start = header_row
    if header_row:
        data_start += rows_about_columns(top[header_row:])
    label_row = _label_row(top[header_row:data_start], header_row + 1, notes)

    body = Body(name, header)
    columns = body.collect(chain(top[data_start:], rows), data_start + 1)
    notes += body.notes(ends_abruptly)

    names, renaming_notes = _names_by_place(header, columns)
    if len(names) < len(header):
        notes.append(f"Skipped {counted(len(header) - len(names), 'empty column')} without a name.")
    if header_row:
        notes += renaming_notes
    labels = {
        names[place]: cell.strip()
        for place, cell in enumerate(label_row)
        if place in names and cell.strip()
    }
    return Grid(
        name=name,
        options=replace(options, header_row=header_row),
        columns={names[place]: columns[place] for place in names},
        names_by_place=names,
        row_numbers=np.array(body.row_numbers),
        labels=labels,
        notes=tuple(notes),
    )


def _names_by_place(header: list[str], columns: list[pa.Array]) -> tuple[dict[int, str], list[str]]:
    """Name the columns that have a name or a value, with a note if some had to be renamed."""
    used = {i for i, cell in enumerate(header) if cell.strip() or not among(columns[i], [""]).all()}
    # The others keep their places, for "Column 3", under stand-ins that need no renaming.
    given = [cell if i in used else f"\0{i}" for i, cell in enumerate(header)]
    names, notes = unique_names(given)
    return {place: names[place] for place in sorted(used)}, notes


def _header(top: list[list[str]], header_row: int, notes: list[str]) -> list[str]:
    """Return the column names as written, or blanks if there is no header. Adds to ``notes``."""
    body = [row for row in top[header_row:] if any(map(str.strip, row))]
    widths = [len(row) for row in body]
    if not header_row:
        notes.append('No row was read as column names, so the columns are "Column 1" and so on.')
        return [""] * max(widths)
    header = top[header_row - 1]
    if any(map(filled, top[: header_row - 1])):
        notes.append(f"The column names are in row {header_row}; the rows above it were skipped.")
    has_extra_cell = set(widths) == {len(header) + 1} and any(row[-1].strip() for row in body)
    first_cells_differ = len(body) > 1 and len({row[0] for row in body}) == len(body)
    if has_extra_cell and first_cells_differ:
        notes.append(
            "Each row has one cell more than the header. The first was read as a row name, as R "
            "writes it."
        )
        return ["Row name", *header]
    return header


def _label_row(rows: list[list[str]], number: int, notes: list[str]) -> list[str]:
    """Return the labels, if the rows that describe the columns begin with some. Adds to ``notes``.

    ``number`` is the row number of the first of ``rows``.
    """
    labels: list[str] = []
    skipped = list(range(number, number + len(rows)))
    if rows and not is_import_row(rows[0]):
        labels = rows[0]
        skipped.remove(number)
        where = "above import ids" if is_import_row(rows[-1]) else "above the numbers"
        notes.append(f"Row {number} holds words {where}, so it was read as column labels.")
    if skipped:
        notes.append(f"Skipped row {some_rows(skipped)}, as a further part of the header.")
    return labels
