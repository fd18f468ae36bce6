"""Values that may stand for "missing", told by their label or by how far out they lie."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from carcore.conventions.columns import names_a_group
from carcore.plan.checks import number_text
from carcore.table import Column
from carcore.table.column import cell_text

_MISSING_WORDS = re.compile(
    r"(?i)(\[?-?\d+\]?[_.:=, ]+)?"
    r"(n/?a|na_na|nan|null|unk|nd|dk|dk/\w+|\?+|-+|-9+|missing( value| data)?|unknown|no data"
    r"|(patient |subject )?(refus(ed|al)|declined)( to \w+)?|(do not|don['’]?t) know.*"
    r"|no answer|keine angabe|unbekannt|prefer(s|red)? not to \w+"
    r"|(test )?not (recorded|done|available|applicable|asked|answered|assessed"
    r"|ascertained|collected|known|measured|performed|reported|stated))\.?"
)
_PARTS = re.compile(r"\s*(?:[/()]| - | or )\s*")  # of a label such as "Refused/Don't know"
_CUSTOMARY = {
    -9999, -999, -99, -98, -88, -9, -8, -1, 88, 98, 99, 888, 998, 999, 9998, 9999, 99999,
}  # fmt: skip
_LONG_CODE = r"6{3,}|([789])\1+\d|9+\.9+|8{2,}\.8+"  # such as 777, 997 and 99.9
_SHORT_CODE = r"[789]|66|77|9[567]"
_MOST_CODES = 10  # at each end
_MEASUREMENT_VALUES = 20  # a column with as many is no scale or list of groups


def likely_missing_codes(column: Column, roles: Mapping[str, Any] | None = None) -> list[str]:
    """The suspect values, as they would be written in ``missing_codes``.

    ``roles`` are the keys of the plan, which say whether the column is the outcome.
    """
    if column.kind not in ("numeric", "categorical", "mixed"):
        return []
    roles = roles or {}
    by_label = _codes_by_label(column, is_outcome=column.name == roles.get("outcome"))
    return by_label + _codes_by_distance(column, by_label, roles)


def _codes_by_label(column: Column, is_outcome: bool) -> list[str]:
    labels = column.value_labels
    is_indicator = bool(labels) and set(column.levels.values) <= {"0", "1"}  # 1 may be "Missing"
    if column.holds_numbers and (is_indicator or not labels):
        return []
    says_missing = _says_missing_in_parts if is_outcome else _MISSING_WORDS.fullmatch
    return [value for value in column.levels.values if says_missing(labels.get(value, value))]


def _codes_by_distance(column: Column, known: list[str], roles: Mapping[str, Any]) -> list[str]:
    """The numbers that lie far from the rest, once the ``known`` codes are set aside."""
    is_data = np.isfinite(column.numbers)
    if known:
        is_data &= ~column.matches(known)
    numbers = column.numbers[is_data]
    is_outcome = column.name == roles.get("outcome")
    is_measured = column.kind != "categorical" and not names_a_group(column.name)
    as_numbers = is_measured or is_outcome or column.name in roles.get("numeric", ())
    far = set(_far_values(numbers, is_measured))
    if as_numbers:
        far.update(_beyond_a_scale(numbers))
    if is_outcome and roles.get("status"):  # everyone left is censored when follow-up ends
        far = {code for code in far if code < 0 or _looks_like_a_code(code, 1)}
    # As a category, 99 may be "Other". As a number it does harm whatever it is called.
    codes = map(cell_text, sorted(far))
    return [code for code in codes if as_numbers or column.value_labels.get(code, code) == code]


def _says_missing_in_parts(label: str) -> bool:
    """Also true of "Refused/Don't know", which does no harm among a covariate's categories."""
    parts = [part for part in _PARTS.split(label) if part]
    every_part_says_so = bool(parts) and all(map(_MISSING_WORDS.fullmatch, parts))
    return every_part_says_so or _MISSING_WORDS.fullmatch(label) is not None


def _beyond_a_scale(numbers: np.ndarray) -> list[float]:
    """The few values far above a run of whole numbers from 0 or 1, whatever they look like."""
    values, counts = np.unique(numbers[numbers >= 0], return_counts=True)
    if len(values) < 3 or values[0] not in (0, 1):
        return []
    end = int(np.argmax(np.diff(values) != 1)) + 1
    if end < 2 or len(values) - end > _MOST_CODES or 4 * counts[end:].sum() > counts[:end].sum():
        return []
    is_far = values[end] - values[end - 1] >= max(3 * (end - 1), 5)
    ends_abruptly = counts[end - 1] >= 10  # whereas counts thin out, and may have a lone outlier
    return values[end:].tolist() if is_far and (ends_abruptly or counts[end:].min() > 1) else []


def _far_values(numbers: np.ndarray, is_measured: bool) -> list[float]:
    """The codes beyond the narrowest core from which both ends stand apart.

    Ends are cut off whole, so that one code cannot pass for data and hide the next.
    """
    values, counts = np.unique(numbers, return_counts=True)
    if len(values) < 2:
        return []
    is_measured = is_measured and len(values) >= _MEASUREMENT_VALUES
    low, high = _End(values, counts, is_measured), _End(values[::-1], counts[::-1], is_measured)
    for below, above in sorted(product(low.cuts(), high.cuts()), key=sum, reverse=True):
        inside = slice(below, len(values) - above)
        if below + above >= len(values) or set(values[inside][:_MOST_CODES]) <= _CUSTOMARY:
            continue
        core = _Core(values[inside], counts[inside])
        if low.stands_apart(below, core) and high.stands_apart(above, core):
            return sorted(low.codes(below) + high.codes(above))
    return []


class _Core:
    """The values that are taken for data."""

    def __init__(self, values: np.ndarray, counts: np.ndarray) -> None:
        self.low, self.high = float(values[0]), float(values[-1])
        self.rows = counts.sum()
        self.range = self.high - self.low
        tails = np.searchsorted(counts.cumsum(), np.array([0.05, 0.95]) * self.rows)
        self.spread = self.range  # without the tails, where there are values enough to have any
        if len(values) >= _MEASUREMENT_VALUES:
            self.spread = float(values[tails[1]]) - float(values[tails[0]])
        self.step = float(np.median(np.diff(values))) if len(values) > 1 else 1
        self.is_short_scale = self.low in (0, 1) and 1 <= self.range == len(values) - 1 <= 4
        self.is_short_scale &= bool(counts[-1] > 2)  # counts thin out, and may well reach 8
        self.starts_abruptly = self.step < 1 or counts[0] > 2


class _End:
    """The outermost values at one end of a column, outermost first."""

    def __init__(self, values: np.ndarray, counts: np.ndarray, is_measured: bool) -> None:
        self._values = values[: _MOST_CODES + 1].tolist()
        self._counts = counts[: len(self._values) - 1].tolist()  # the last is never cut off
        self._is_measured = is_measured

    def cuts(self) -> list[int]:
        """How many values could be cut off. A lone slip beyond the codes goes with them."""
        cuts = [0]
        for index, count in enumerate(self._counts):
            value, inner = self._values[index : index + 2]
            if self._may_be_code(index):
                if abs(inner - value) > 2 or value < 0 <= inner:
                    cuts.append(index + 1)
            elif count > 1:
                break
        return cuts

    def codes(self, cut: int) -> list[float]:
        return [self._values[index] for index in range(cut) if self._may_be_code(index)]

    def _may_be_code(self, index: int) -> bool:
        value, count = self._values[index], self._counts[index]
        if _looks_like_a_code(value, count) or _is_short(value):
            return True
        return count > 1 and (self._is_measured or (value < 0 and not value % 1))

    def stands_apart(self, cut: int, core: _Core) -> bool:
        if not cut:
            return True
        cut_off = list(zip(self._values[:cut], self._counts[:cut], strict=True))
        nearest = cut_off[-1][0]
        rows = sum(count for _, count in cut_off)
        gap = max(core.low - nearest, nearest - core.high)
        if sum(count for value, count in cut_off if value not in _CUSTOMARY) > core.rows:
            return False
        is_shaped = any(_looks_like_a_code(value, count) for value, count in cut_off)
        if nearest < 0 <= core.low and _is_apart_by_sign(cut_off, core):
            return True
        if 7 <= nearest <= 9 and core.is_short_scale:  # 8 and 9 beside a scale of 1 to 5
            return gap >= 3 and rows > 1 and any(value in (8, 9) for value, _ in cut_off)
        if is_shaped:
            return gap > max(core.spread if rows > 2 else core.range, 2)
        if rows == 1:
            return nearest < 0 < core.low and self._is_measured and gap > 2 * core.range
        if nearest == 0:  # unless zeros are common, as for a dose
            return gap > core.range and 4 * rows <= core.rows
        if _is_short(nearest) and abs(nearest) > 9:
            return gap > max(core.range if self._is_measured else 2 * core.range, 2)
        has_long_tail = core.range > 3 * core.spread  # where far values are to be expected
        return (
            self._is_measured and gap > (1.5 if rows > 2 else 4) * core.range and not has_long_tail
        )


def _is_apart_by_sign(cut_off: list[tuple[float, int]], core: _Core) -> bool:
    """Negative values where all others are positive, unless they continue the scale."""
    nearest = cut_off[-1][0]
    is_repeated = any(count > 1 for _, count in cut_off)
    if all(value in _CUSTOMARY and value < -1 for value, _ in cut_off):
        return True
    if -cut_off[0][0] == core.high or not is_repeated:  # as -1 and 1 for two groups
        return False
    least_gap = 0 if core.low and core.starts_abruptly else 5
    return core.low - nearest >= max(2 * core.step, least_gap)


def _looks_like_a_code(value: float, count: int) -> bool:
    text = cell_text(abs(value))
    is_one_digit_over = count > 1 and re.fullmatch(r"(\d)\1{2,}", text) is not None
    return value in _CUSTOMARY or is_one_digit_over or re.fullmatch(_LONG_CODE, text) is not None


def _is_short(value: float) -> bool:
    return re.fullmatch(_SHORT_CODE, number_text(abs(value))) is not None
