"""Signs that a column's values are not what they seem. They are shown, never acted on."""

import re
from collections.abc import Iterator

import numpy as np

from carcore.errors import quoted
from carcore.plan.checks import number_text
from carcore.preparation.selection import Selection
from carcore.table import Column

_NUMBER_CODES = (
    -9999, -999, -99, -98, -88, -9, -8, -1, 88, 98, 99, 888, 998, 999, 9998, 9999, 99999,
)  # fmt: skip
_TEXT_CODE = re.compile(
    r"(?i)(\d+_)?(n/?a|na_na|nan|null|missing|unknown|unk"
    r"|not (recorded|done|available)|nd|\?+|-+|-9+)"
)


def likely_missing_codes(column: Column) -> list[str]:
    """Customary codes that stand apart from a column's other values."""
    if not column.holds_numbers or column.kind == "categorical":
        few = column.kind in ("categorical", "mixed")
        return [name for name in column.levels.names if _TEXT_CODE.fullmatch(name)] if few else []
    numbers = column.numbers[np.isfinite(column.numbers)]
    suspect = np.isin(numbers, _NUMBER_CODES)
    if suspect.all() or not suspect.any():
        return []
    low, high = numbers[~suspect].min(), numbers[~suspect].max()
    codes = []
    for code in np.unique(numbers[suspect]).tolist():
        lone_negative = code < 0 <= low and (code < -1 or ((numbers == code).sum() > 1 and low > 0))
        if lone_negative or max(low - code, code - high) > max(high - low, 2):
            codes.append(number_text(code))
    return codes


def value_warnings(rows: Selection, mapped: list[str]) -> Iterator[str]:
    for name in mapped:
        if codes := likely_missing_codes(rows.column(name)):
            yield (
                f'"{name}" holds {quoted(codes)}, analysed as real. If that stands for missing, '
                "declare it a missing code."
            )
