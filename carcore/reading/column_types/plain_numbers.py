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
    """A plain column's numbers, and what they show about how the file is written."""

    values: np.ndarray
    marks: set[str]  # the decimal mark, if some number proves it
    is_ambiguous: bool  # the mark is only ever written as in 1.234
    has_markers: bool  # a word stands for some gap
    has_bare_na: bool  # among numbers


def plain_numbers(columns: Mapping[str, pa.Array], mark: str) -> Iterator[tuple[str, PlainNumbers]]:
    """Yield the columns that are plain, by name. Short ones go together, to share the cost."""
    n_rows = max(map(len, columns.values()), default=0)
    if not n_rows:
        return
    names = [name for name in columns if _may_be_plain(columns[name], mark)]
    at_once = 1 + _CELLS_AT_ONCE // n_rows
    for start in range(0, len(names), at_once):
        batch = {name: columns[name] for name in names[start : start + at_once]}
        yield from _plain_among(batch, mark)


def _number_pattern(mark: str) -> str:
    return rf"-?(?:0|[1-9][0-9]{{0,14}})(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]{{1,2}})?"


def _proof_pattern(mark: str) -> str:
    """The pattern of a mark that must be decimal, as it stands where none for thousands can."""
    return rf"(?:^-?0|[0-9]{{4}})[{mark}]|[{mark}](?:[0-9]{{1,2}}$|[0-9]{{4}}|.*[eE])"


def _may_be_plain(cells: pa.Array, mark: str) -> bool:
    first = next((text for text in cells[:3].to_pylist() if text not in _GAPS), "0")
    return re.fullmatch(_number_pattern(mark), first) is not None


def _are_plain(cells: pa.Array, n_columns: int, mark: str) -> np.ndarray:
    """Which of the columns, laid end to end in ``cells``, hold only numbers and gaps.

    One match for each column's joined cells takes a fifth of the time of one for each cell.
    NUL joins them, because no cell holds it.
    """
    starts = np.arange(n_columns + 1) * (len(cells) // n_columns)
    joined = pc.binary_join(pa.LargeListArray.from_arrays(starts, cells), pa.scalar("\0", TEXT))
    cell = "|".join([_number_pattern(mark), *map(re.escape, _GAPS)])
    return matching(joined, rf"(?:{cell})(?:\x00(?:{cell}))*")


def _plain_among(columns: dict[str, pa.Array], mark: str) -> Iterator[tuple[str, PlainNumbers]]:
    """Yield the plain columns of one batch, whose cells go through each step as one array."""
    cells = pa.concat_arrays(list(columns.values()))
    by_column = (len(columns), -1)
    # (columns, rows): each cell's position in _GAPS, or -1
    gaps = pc.index_in(cells, as_cells(_GAPS)).fill_null(-1).to_numpy().reshape(by_column)
    is_plain = _are_plain(cells, len(columns), mark)
    is_number = (gaps < 0) & is_plain[:, None]
    numbers = blanked(cells, ~is_number.ravel())
    values = as_floats(numbers if mark == "." else pc.replace_substring(numbers, mark, "."))

    proof = _proof_pattern(mark)
    first_rows = pa.concat_arrays([column[:_FIRST_ROWS] for column in columns.values()])
    proven_early = np.any(containing(first_rows, proof).reshape(by_column), axis=1)
    has_markers = np.any(gaps > _GAPS.index(""), axis=1)
    has_bare_na = np.any(gaps == _GAPS.index("NA"), axis=1) & np.any(is_number, axis=1)
    for index, (name, column) in enumerate(columns.items()):
        if not is_plain[index]:
            continue
        rows = slice(index * len(column), (index + 1) * len(column))
        is_proven = has_mark = proven_early[index]
        if not is_proven:
            has_mark = pc.any(pc.match_substring(numbers[rows], mark), min_count=0).as_py()
            is_proven = has_mark and containing(column, proof).any()
        plain = PlainNumbers(
            values=values[rows],
            marks={mark} if is_proven else set(),
            is_ambiguous=has_mark and not is_proven,
            has_markers=has_markers[index],
            has_bare_na=has_bare_na[index],
        )
        yield name, plain
