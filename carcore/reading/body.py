"""The rows below a header: which are data, and what was irregular about them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from carcore import limits
from carcore.errors import ReadError, counted, listed
from carcore.reading.header import filled, is_number

_CELLS_PER_BLOCK = 500_000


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
            notes.append(
                f"Skipped a repeat of the header in row {some_rows(self.repeated_headers)}."
            )
        if self.footer:
            numbers = [number for number, _ in self.footer]
            notes.append(f"Skipped a remark below the data, in row {some_rows(numbers)}.")
        if self.short:
            notes.append(
                f"Row {some_rows(self.short)}: fewer cells than the header. The cells at the end were "
                "read as missing; check that none is lacking in the middle."
            )
        return notes


def _is_remark(row: list[str]) -> bool:
    cells = filled(row)
    return len(cells) == 1 and not is_number(cells[0]) and " " in cells[0]


def some_rows(numbers: list[int]) -> str:
    return listed([*map(str, numbers[:5]), *[f"{len(numbers) - 5:,} more"] * (len(numbers) > 5)])
