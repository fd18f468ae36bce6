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
    """``ends_abruptly`` says that the last line has no line break, as in a cut-off file."""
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
    first = header_row + (rows_about_columns(top[header_row:]) if header_row else 0)
    label_row = _label_row(top[header_row:first], header_row + 1, notes)

    body = Body(name, header)
    columns = body.collect(chain(top[first:], rows), first + 1)
    notes += body.notes(ends_abruptly)
    used = {i for i, cell in enumerate(header) if cell.strip() or not among(columns[i], [""]).all()}
    if len(used) < len(header):
        notes.append(f"Skipped {counted(len(header) - len(used), 'empty column')} without a name.")
    names, renamed = unique_names(header[i] if i in used else f"\0{i}" for i in range(len(header)))
    labels = {
        names[i]: cell.strip() for i, cell in enumerate(label_row) if i in used and cell.strip()
    }
    return Grid(
        name,
        replace(options, header_row=header_row),
        {names[i]: columns[i] for i in sorted(used)},
        {i: names[i] for i in sorted(used)},
        np.array(body.numbers),
        labels,
        (*notes, *(renamed if header_row else ())),
    )


def _header(top: list[list[str]], header_row: int, notes: list[str]) -> list[str]:
    body = [row for row in top[header_row:] if any(map(str.strip, row))]
    widths = [len(row) for row in body]
    if not header_row:
        notes.append('No row was read as column names, so the columns are "Column 1" and so on.')
        return [""] * max(widths)
    header = top[header_row - 1]
    if any(map(filled, top[: header_row - 1])):
        notes.append(f"The column names are in row {header_row}; the rows above it were skipped.")
    one_more = set(widths) == {len(header) + 1} and any(row[-1].strip() for row in body)
    if one_more and len({row[0] for row in body}) == len(body) > 1:
        notes.append(
            "Each row has one cell more than the header. The first was read as a row name, as R "
            "writes it."
        )
        return ["Row name", *header]
    return header


def _label_row(rows: list[list[str]], number: int, notes: list[str]) -> list[str]:
    """The first of the rows that describe the columns. ``number`` is its row number."""
    has_labels = bool(rows) and not is_import_row(rows[0])
    if has_labels:
        where = "above import ids" if is_import_row(rows[-1]) else "above the numbers"
        notes.append(f"Row {number} holds words {where}, so it was read as column labels.")
    if others := list(range(number + has_labels, number + len(rows))):
        notes.append(f"Skipped row {some_rows(others)}, as a further part of the header.")
    return rows[0] if has_labels else []
