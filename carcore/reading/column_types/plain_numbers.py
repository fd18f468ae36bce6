"""The usual column, which is cast at once: nothing but gaps and numbers with one decimal mark."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carcore.reading.column_types.cells import (
    TEXT,
    as_cells,
    as_floats,
    blanked,
    containing,
    matching,
)

_GAPS = ("", "NA", ".", "NaN", "nan", "N/A", "NULL")
_FIRST_ROWS = 20
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class PlainNumbers:
    values: np.ndarray
    marks: set[str]  # the decimal mark, if some number proves it
    is_ambiguous: bool  # the mark is only ever written as in 1.234
    has_markers: bool  # a word stands for some gap
    has_bare_na: bool  # among numbers


def plain_numbers(columns: Mapping[str, pa.Array], mark: str) -> Iterator[tuple[str, PlainNumbers]]:
    """Those of the columns that are plain. Short ones go together, to share each step's cost."""
    rows = max(map(len, columns.values()), default=0)
    names = [name for name in columns if rows and _may_be_plain(columns[name], mark)]
    at_once = 1 + _CELLS_AT_ONCE // max(rows, 1)
    for start in range(0, len(names), at_once):
        yield from _plain_among({n: columns[n] for n in names[start : start + at_once]}, mark)


def _number(mark: str) -> str:
    return rf"-?(?:0|[1-9][0-9]{{0,14}})(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]{{1,2}})?"


def _proof(mark: str) -> str:
    """Of a mark that cannot be one for thousands."""
    return rf"(?:^-?0|[0-9]{{4}})[{mark}]|[{mark}](?:[0-9]{{1,2}}$|[0-9]{{4}}|.*[eE])"


def _may_be_plain(cells: pa.Array, mark: str) -> bool:
    first = next((text for text in cells[:3].to_pylist() if text not in _GAPS), "0")
    return re.fullmatch(_number(mark), first) is not None


def _are_plain(cells: pa.Array, columns: int, mark: str) -> np.ndarray:
    """One match for each column's joined cells takes a fifth of the time of one for each cell.

    NUL joins them, because no cell holds it.
    """
    starts = np.arange(columns + 1) * (len(cells) // columns)
    joined = pc.binary_join(pa.LargeListArray.from_arrays(starts, cells), pa.scalar("\0", TEXT))
    cell = "|".join([_number(mark), *map(re.escape, _GAPS)])
    return matching(joined, rf"(?:{cell})(?:\x00(?:{cell}))*")


def _plain_among(columns: dict[str, pa.Array], mark: str) -> Iterator[tuple[str, PlainNumbers]]:
    cells, by_column = pa.concat_arrays(list(columns.values())), (len(columns), -1)
    gaps = pc.index_in(cells, as_cells(_GAPS)).fill_null(-1).to_numpy().reshape(by_column)
    is_plain = _are_plain(cells, len(columns), mark)
    is_number = (gaps < 0) & is_plain[:, None]
    numbers = blanked(cells, ~is_number.ravel())
    values = as_floats(numbers if mark == "." else pc.replace_substring(numbers, mark, "."))
    first_rows = pa.concat_arrays([column[:_FIRST_ROWS] for column in columns.values()])
    proven_early = np.any(containing(first_rows, _proof(mark)).reshape(by_column), axis=1)
    has_markers = np.any(gaps > 0, axis=1)
    has_bare_na = np.any(gaps == _GAPS.index("NA"), axis=1) & np.any(is_number, axis=1)
    for index, (name, column) in enumerate(columns.items()):
        if not is_plain[index]:
            continue
        rows = slice(index * len(column), (index + 1) * len(column))
        is_proven = has_mark = proven_early[index]
        if not is_proven:
            has_mark = pc.any(pc.match_substring(numbers[rows], mark), min_count=0).as_py()
            is_proven = has_mark and containing(column, _proof(mark)).any()
        marks, is_ambiguous = {mark} if is_proven else set(), has_mark and not is_proven
        yield (
            name,
            PlainNumbers(values[rows], marks, is_ambiguous, has_markers[index], has_bare_na[index]),
        )
