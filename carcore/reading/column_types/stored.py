"""Columns whose type is known, brought to the few types that the rest of carcore handles."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from carcore.table.column import cell_text
from carcore.table.short_floats import widened

_NUMBER_OBJECTS = ("decimal", "floating", "integer", "mixed-integer-float")
_LONGEST_NUMBER = 1e15  # longer ones are ids, and a float would lose digits


def is_four_byte(dtype: Any) -> bool:
    return bool(dtype.kind == "f" and getattr(dtype, "subtype", dtype).itemsize == 4)


def plainly_typed(series: pd.Series) -> pd.Series:
    """Return the column in a plain type, and indexed from 0.

    Fractions become doubles with NaN for gaps, never text that would have to be guessed at.
    """
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(series.to_numpy())
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "iub":
        series = pa.array(series).to_pandas()
    if series.dtype.kind == "f":
        size = min(series.dtype.itemsize, 8)  # type: ignore[union-attr]
        numbers = series.to_numpy(f"f{size}", na_value=np.nan)
        return pd.Series(numbers if size == 8 else widened(numbers), copy=False)
    if series.dtype == object and pd.api.types.infer_dtype(series) in _NUMBER_OBJECTS:
        numbers = np.array([_number(value) for value in series])
        if not (np.abs(numbers) >= _LONGEST_NUMBER).any():
            return pd.Series(numbers)
    return series.reset_index(drop=True)


def unmistakable_text(cell: Any) -> str:
    """Write a cell as text. A true 1.234 becomes 1.2340, lest its point pass for thousands."""
    text = cell_text(cell)
    is_fraction = isinstance(cell, float | np.floating | Decimal)
    has_three_decimals = is_fraction and text[-4:-3] == "."
    return text + "0" if has_three_decimals else text


def _number(value: Any) -> float:
    return math.nan if pd.isna(value) else float(str(value))
