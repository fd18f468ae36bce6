"""From rows of text cells, out of a text file or a sheet, to a table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from carcore import limits
from carcore.errors import ReadError, counted, listed
from carcore.plan.read_options import ReadOptions
from carcore.reading.header import filled, find_header, is_label_row, is_number, unique_names
from carcore.reading.typing_columns import type_columns
from carcore.table import Table

_SEARCHED_ROWS = 100
_CELLS_PER_BLOCK = 500_000


def read_grid(
    rows: Iterator[list[str]],
    name: str,
    options: ReadOptions,
    ends_abruptly: bool = False,
    is_bare_na: Callable[[str], bool] | None = None,
) -> Table:
    """``ends_abruptly`` says that the last line has no line break, as in a cut-off file."""
    top = []
    for row in islice(rows, _SEARCHED_ROWS + (options.header_row or 0)):
        limits.check_shape(name, 0, len(row))
        top.append(row)
    header_row = find_header(top) if options.header_row is None else options.header_row
    if header_row > len(top) or not any(map(filled, top[header_row:])):
        raise ReadError(
            f'"{name}" has no rows of data below its header. Check the file, and the header row.'
        )
    notes: list[str] = []
    header, first = _header(top, header_row, notes), header_row
    label_row: list[str] = []
    if header_row and is_label_row(top[first], top[first + 1 :]):
        label_row, first = top[first], first + 1
        notes.append(f"Row {first} holds words above the numbers, so it was read as column labels.")

    body = _Body(name, header)
    frame = body.collect(chain(top[first:], rows), first + 1)
    notes += body.notes(ends_abruptly)
    used = [i for i, cell in enumerate(header) if cell.strip() or (frame[i] != "").any()]
    if len(used) < len(header):
        notes.append(f"Skipped {counted(len(header) - len(used), 'empty column')} without a name.")
    names, renamed = unique_names(header[i] if i in used else f"\0{i}" for i in range(len(header)))
    labels = {
        names[i]: cell.strip() for i, cell in enumerate(label_row) if i in used and cell.strip()
    }
    frame = frame[used].set_axis([names[i] for i in used], axis=1)
    frame, decimal, typing_notes = type_columns(frame, name, options, is_bare_na)
    return Table(
        frame,
        name,
        labels,
        notes=(*notes, *(renamed if header_row else ()), *typing_notes),
        reading=replace(options, header_row=header_row, decimal=decimal),
        row_numbers=np.array(body.numbers),
    )


def _header(top: list[list[str]], header_row: int, notes: list[str]) -> list[str]:
    widths = [len(row) for row in top[header_row:] if filled(row)]
    if not header_row:
        notes.append('No row was read as column names, so the columns are "Column 1" and so on.')
        return [""] * max(widths)
    header = top[header_row - 1]
    if any(map(filled, top[: header_row - 1])):
        notes.append(f"The column names are in row {header_row}; the rows above it were skipped.")
    body = [row for row in top[header_row:] if filled(row)]
    one_more = set(widths) == {len(header) + 1} and any(row[-1].strip() for row in body)
    if one_more and len({row[0] for row in body}) == len(body) > 1:
        notes.append(
            "Each row has one cell more than the header. The first was read as a row name, as R "
            "writes it."
        )
        return ["Row name", *header]
    return header


@dataclass
class _Body:
    """Collects the rows of data, and keeps count of the irregular ones."""

    name: str
    header: list[str]
    numbers: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)
    footer: list[tuple[int, list[str]]] = field(default_factory=list)
    empty: int = 0

    def collect(self, rows: Iterator[list[str]], first_number: int) -> pd.DataFrame:
        data, width = self._data_rows(rows, first_number), len(self.header)
        blocks = [pd.DataFrame(columns=range(width), dtype="str")]
        while block := list(islice(data, max(2_000, _CELLS_PER_BLOCK // width))):
            limits.check_shape(self.name, len(self.numbers), width)
            blocks.append(pd.DataFrame(np.array(block, dtype=object), dtype="str"))
        return pd.concat(blocks, ignore_index=True)

    def _data_rows(self, rows: Iterator[list[str]], first_number: int) -> Iterator[list[str]]:
        width, after_gap = len(self.header), False
        for number, row in enumerate(rows, first_number):
            if not "".join(row).strip():
                self.empty += 1
                after_gap = True
            elif row == self.header:
                self.repeated_headers.append(number)
            elif width > 2 and (after_gap or len(row) == 1) and self.numbers and _is_remark(row):
                self.footer.append((number, row))
            else:
                after_gap = False
                while self.footer:  # data follow, so those were no footer
                    yield self._fitted(*self.footer.pop(0))
                yield self._fitted(number, row)

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        self.numbers.append(number)
        width = len(self.header)
        if len(row) < width:
            self.short.append(number)
            return row + [""] * (width - len(row))
        if len(row) > width and filled(row[width:]):
            raise ReadError(
                f'Row {number} of "{self.name}" has {len(row)} cells, but the header has {width}. '
                "Put quotes around any value that holds the delimiter, or choose another "
                "delimiter or header row."
            )
        return row[:width]

    def notes(self, ends_abruptly: bool) -> list[str]:
        last = self.footer[-1][0] if self.footer else self.numbers[-1] if self.numbers else 0
        if ends_abruptly and self.short == [last]:
            raise ReadError(
                f'"{self.name}" stops in the middle of row {last}, so it seems to be cut off. '
                "Export or copy it again."
            )
        notes = []
        if self.empty:
            notes.append(f"Skipped {counted(self.empty, 'empty row')}.")
        if self.repeated_headers:
            notes.append(f"Skipped a repeat of the header in row {_some(self.repeated_headers)}.")
        if self.footer:
            numbers = [number for number, _ in self.footer]
            notes.append(f"Skipped a remark below the data, in row {_some(numbers)}.")
        if self.short:
            notes.append(
                f"Row {_some(self.short)}: fewer cells than the header. The cells at the end were "
                "read as missing; check that none is lacking in the middle."
            )
        return notes


def _is_remark(row: list[str]) -> bool:
    cells = filled(row)
    return len(cells) == 1 and not is_number(cells[0]) and " " in cells[0]


def _some(numbers: list[int]) -> str:
    return listed([*map(str, numbers[:5]), *[f"{len(numbers) - 5:,} more"] * (len(numbers) > 5)])
