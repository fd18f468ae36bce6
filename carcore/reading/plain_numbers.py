"""The usual column, which is cast at once: nothing but gaps and unmistakable numbers."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carcore.reading.cells import as_cells, as_floats, as_mask, blanked, containing, matching

_GAPS = ("", "NA", ".", "NaN", "nan", "N/A", "NULL")
_NUMBER = r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?"
_SURE_POINT = r"(?:^-?0|[0-9]{4})\.|\.(?:[0-9]{1,2}$|[0-9]{4}|.*[eE])"  # unlike that of 1.234
_FIRST_ROWS = 20
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class PlainNumbers:
    values: np.ndarray
    has_point: bool  # which is surely the decimal mark
    has_markers: bool  # a word stands for some gap
    has_bare_na: bool  # among numbers


def plain_numbers(columns: Mapping[str, pa.Array]) -> Iterator[tuple[str, PlainNumbers]]:
    """Those of the columns that are plain. Short ones go together, to share each step's cost."""
    rows = max(map(len, columns.values()), default=0)
    names = [name for name in columns if rows and _may_be_plain(columns[name][0].as_py())]
    at_once = 1 + _CELLS_AT_ONCE // max(rows, 1)
    for start in range(0, len(names), at_once):
        yield from _plain_among({name: columns[name] for name in names[start : start + at_once]})


def _may_be_plain(first: str) -> bool:
    return first in _GAPS or re.fullmatch(_NUMBER, first) is not None


def _plain_among(columns: dict[str, pa.Array]) -> Iterator[tuple[str, PlainNumbers]]:
    cells, by_column = pa.concat_arrays(list(columns.values())), (len(columns), -1)
    gaps = pc.index_in(cells, as_cells(_GAPS)).fill_null(-1).to_numpy().reshape(by_column)
    is_number = matching(cells, _NUMBER).reshape(by_column)
    values = as_floats(blanked(cells, ~is_number.ravel())).reshape(by_column)
    first_rows = pa.concat_arrays([column[:_FIRST_ROWS] for column in columns.values()])
    sure_early = np.any(containing(first_rows, _SURE_POINT).reshape(by_column), axis=1)
    is_plain, has_markers = np.all(is_number | (gaps >= 0), axis=1), np.any(gaps > 0, axis=1)
    has_bare_na = (gaps == _GAPS.index("NA")).any(1) & is_number.any(1)
    for index, (name, column) in enumerate(columns.items()):
        if not is_plain[index]:
            continue
        has_point = sure_early[index] or (
            as_mask(pc.match_substring(column, "."))[is_number[index]].any()
        )
        if sure_early[index] or not has_point or containing(column, _SURE_POINT).any():
            yield (
                name,
                PlainNumbers(values[index], has_point, has_markers[index], has_bare_na[index]),
            )
