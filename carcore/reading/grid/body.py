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
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))  # all that str.strip removes

Rows = Iterator[list[str] | pa.Table]  # one row, or a block of rows of equal width


@dataclass
class Body:
    """Collects the rows of data, and keeps count of the irregular ones."""

    name: str
    header: list[str]
    numbers: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)
    footer: list[tuple[int, list[str]]] = field(default_factory=list)
    empty: int = 0
    after_gap: bool = False

    def collect(self, rows: Rows, first_number: int) -> list[pa.Array]:
        """The cells of each column."""
        blocks, per_block = [self._block([])], max(2_000, _CELLS_PER_BLOCK // len(self.header))
        for are_rows, run in groupby(self._data(rows, first_number), lambda r: isinstance(r, list)):
            while some := list(islice(run, per_block if are_rows else 1)):
                limits.check_shape(self.name, len(self.numbers), len(self.header))
                blocks += [self._block(some)] if are_rows else some
        return [column.combine_chunks() for column in pa.concat_tables(blocks).columns]

    def _block(self, rows: list[list[str]]) -> pa.Table:
        cells, places = as_cells(np.array(rows, dtype=object).T.ravel()), range(len(self.header))
        columns = [cells.slice(place * len(rows), len(rows)) for place in places]
        return pa.Table.from_arrays(columns, list(map(str, places)))

    def _data(self, rows: Rows, number: int) -> Rows:
        for each in rows:
            if isinstance(each, list):
                yield from self._sorted_out(number, each)
            elif self._is_all_data(each):
                self.numbers += range(number, number + len(each))
                yield each
            else:
                columns = (column.to_pylist() for column in each.columns)
                yield from self._data(map(list, zip(*columns, strict=True)), number)
            number += 1 if isinstance(each, list) else len(each)

    def _sorted_out(self, number: int, row: list[str]) -> Rows:
        stands_apart = self.after_gap or len(row) == 1
        if not "".join(row).strip():
            self.empty += 1
            self.after_gap = True
        elif row == self.header:
            self.repeated_headers.append(number)
        elif len(self.header) > 2 and stands_apart and self.numbers and _is_remark(row):
            self.footer.append((number, row))
        else:
            self.after_gap = False
            while self.footer:  # data follow, so those were no footer
                yield self._fitted(*self.footer.pop(0))
            yield self._fitted(number, row)

    def _is_all_data(self, block: pa.Table) -> bool:
        """Whether ``_sorted_out`` would pass every row as it is. The first columns usually tell."""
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
            notes.append(
                f"Skipped a repeat of the header in row {some_rows(self.repeated_headers)}."
            )
        if self.footer:
            numbers = [number for number, _ in self.footer]
            notes.append(f"Skipped a remark below the data, in row {some_rows(numbers)}.")
        if self.short:
            notes.append(
                f"Row {some_rows(self.short)}: fewer cells than the header. The cells at the end "
                "were read as missing; check that none is lacking in the middle."
            )
        return notes


def _is_remark(row: list[str]) -> bool:
    cells = filled(row)
    return len(cells) == 1 and not is_number(cells[0]) and " " in cells[0]


def some_rows(numbers: list[int]) -> str:
    return listed([*map(str, numbers[:5]), *[f"{len(numbers) - 5:,} more"] * (len(numbers) > 5)])
