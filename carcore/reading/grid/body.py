"""The rows below a header: which are data, and what was irregular about them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carcore import limits
from carcore.errors import ReadError, counted, listed
from carcore.reading.column_types.cells import among, as_cells
from carcore.reading.grid.header import filled, is_number

_CELLS_PER_BLOCK = 500_000
_FEWEST_ROWS_PER_BLOCK = 2_000
_ROWS_SHOWN = 5
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))  # all that str.strip removes

Rows = Iterator[list[str] | pa.Table]  # one row, or a block of rows of equal width


@dataclass
class Body:
    """Collects the rows of data, and keeps count of the irregular ones."""

    name: str
    header: list[str]
    row_numbers: list[int] = field(default_factory=list)  # of the data
    short_rows: list[int] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)
    footer: list[tuple[int, list[str]]] = field(default_factory=list)  # remarks, with their numbers
    n_empty: int = 0
    after_gap: bool = False  # an empty row has come since the last row of data

    def collect(self, rows: Rows, first_number: int) -> list[pa.Array]:
        """Return each column's cells. ``first_number`` is the first row's number in the file."""
        blocks = [self._block([])]
        rows_per_block = max(_FEWEST_ROWS_PER_BLOCK, _CELLS_PER_BLOCK // len(self.header))
        data = self._data(rows, first_number)
        for are_single_rows, run in groupby(data, lambda item: isinstance(item, list)):
            if are_single_rows:
                while batch := list(islice(run, rows_per_block)):
                    self._check_size()
                    blocks.append(self._block(batch))
            else:
                for block in run:
                    self._check_size()
                    blocks.append(block)
        return [column.combine_chunks() for column in pa.concat_tables(blocks).columns]

    def _check_size(self) -> None:
        limits.check_shape(self.name, len(self.row_numbers), len(self.header))

    def _block(self, rows: list[list[str]]) -> pa.Table:
        cells_by_column = as_cells(np.array(rows, dtype=object).T.ravel())
        places = range(len(self.header))
        columns = [cells_by_column.slice(place * len(rows), len(rows)) for place in places]
        return pa.Table.from_arrays(columns, [str(place) for place in places])

    def _data(self, rows: Rows, number: int) -> Rows:
        """Yield the rows of data. A block is taken apart only if it may hold something else."""
        for item in rows:
            if isinstance(item, list):
                yield from self._sort_out(number, item)
                number += 1
                continue
            if self._is_all_data(item):
                self.row_numbers += range(number, number + len(item))
                yield item
            else:
                columns = (column.to_pylist() for column in item.columns)
                single_rows = map(list, zip(*columns, strict=True))
                yield from self._data(single_rows, number)
            number += len(item)

    def _sort_out(self, number: int, row: list[str]) -> Rows:
        """Yield the row if it is data. A remark is held back until it is known to be no footer."""
        stands_apart = self.after_gap or len(row) == 1
        if not "".join(row).strip():
            self.n_empty += 1
            self.after_gap = True
        elif row == self.header:
            self.repeated_headers.append(number)
        elif len(self.header) > 2 and stands_apart and self.row_numbers and _is_remark(row):
            self.footer.append((number, row))
        else:
            self.after_gap = False
            while self.footer:  # data follow, so those were no footer
                yield self._fitted(*self.footer.pop(0))
            yield self._fitted(number, row)

    def _is_all_data(self, block: pa.Table) -> bool:
        """Whether ``_sort_out`` would pass every row as it is. The first columns usually tell."""
        if self.after_gap or self.footer or block.num_columns != len(self.header):
            return False
        may_be_empty = may_be_header = np.ones(len(block), bool)
        for place, name in enumerate(self.header):
            cells = block.column(place).combine_chunks()
            may_be_empty = may_be_empty & among(pc.utf8_ltrim(cells, _SPACES), [""])
            may_be_header = may_be_header & among(cells, [name])
            if not (may_be_empty | may_be_header).any():
                return True
        return False

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        """Count the row as data, and return it with as many cells as the header has."""
        self.row_numbers.append(number)
        width = len(self.header)
        if len(row) < width:
            self.short_rows.append(number)
            return row + [""] * (width - len(row))
        if len(row) > width and filled(row[width:]):
            raise ReadError(
                f'Row {number} of "{self.name}" has {len(row)} cells, but the header has {width}. '
                "Put quotes around any value that holds the delimiter, or choose another "
                "delimiter or header row."
            )
        return row[:width]

    def notes(self, ends_abruptly: bool) -> list[str]:
        """Say what was irregular. A file that stops inside its last row is refused."""
        last = self._last_row_number()
        if ends_abruptly and self.short_rows == [last]:
            raise ReadError(
                f'"{self.name}" stops in the middle of row {last}, so it seems to be cut off. '
                "Export or copy it again."
            )
        notes = []
        if self.n_empty:
            notes.append(f"Skipped {counted(self.n_empty, 'empty row')}.")
        if self.repeated_headers:
            notes.append(
                f"Skipped a repeat of the header in row {some_rows(self.repeated_headers)}."
            )
        if self.footer:
            numbers = [number for number, _ in self.footer]
            notes.append(f"Skipped a remark below the data, in row {some_rows(numbers)}.")
        if self.short_rows:
            notes.append(
                f"Row {some_rows(self.short_rows)}: fewer cells than the header. The cells at the "
                "end were read as missing; check that none is lacking in the middle."
            )
        return notes

    def _last_row_number(self) -> int:
        if self.footer:
            number, _ = self.footer[-1]
            return number
        return self.row_numbers[-1] if self.row_numbers else 0


def _is_remark(row: list[str]) -> bool:
    cells = filled(row)
    return len(cells) == 1 and not is_number(cells[0]) and " " in cells[0]


def some_rows(numbers: list[int]) -> str:
    """List the first few row numbers for a message, and count the others."""
    shown = [str(number) for number in numbers[:_ROWS_SHOWN]]
    if len(numbers) > _ROWS_SHOWN:
        shown.append(f"{len(numbers) - _ROWS_SHOWN:,} more")
    return listed(shown)
