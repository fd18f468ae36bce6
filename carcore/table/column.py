"""One column, seen as numbers or as levels."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from carcore.plan.checks import is_number, number_text
from carcore.table.short_floats import equal_as_typed, once_typed

PLAIN_NUMBER = r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[iI]nf(?:inity)?|INF)"
CODE = r"0[0-9]+|[0-9]{16,}"  # leading zeros, or more digits than a float holds
_DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]\d{2,4}|\d\d?\.\d\d?\.\d{2,4}"
    r"|\d\d?[- ]?(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]?\d{2,4})"
    r"(?:[T :].*)?|\d\d:\d\d:\d\d"
)
_FEW_LEVELS = 10
_DATES_SAMPLED = 200
_DATE_SHARE = 0.8  # of the sampled cells, for a column to count as dates
_SHORT_NUMBER = 8  # characters; a longer number may be a 4-byte float that was widened


@dataclass(frozen=True)
class Levels:
    """A column as categories, in their natural order."""

    codes: np.ndarray  # per row, -1 where missing
    values: tuple[str, ...]  # as the file has them
    names: tuple[str, ...]  # the value's label, if it has one
    merged: Mapping[str, str] = field(default_factory=dict)  # spelling -> the value it joined

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of rows at each level."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def find(self, wanted: object) -> list[int]:
        """The positions of the levels that a value from a plan could mean.

        The strictest comparison that finds a level decides: as written, as a number, without case
        and spacing, and last as a 4-byte float.
        """
        text = str(wanted).strip()
        for normalised in (str, _as_number, fold):
            target = normalised(text)
            for spellings in (self.names, self.values):
                positions = [
                    i for i, spelling in enumerate(spellings) if normalised(spelling) == target
                ]
                if positions:
                    return positions
        numbers = np.array([_as_number(value) for value in self.values])
        return np.flatnonzero(equal_as_typed(numbers, _as_number(text))).tolist()

    def with_spellings_merged(self) -> "Levels":
        """Join values that differ only in case or spacing, under the commonest spelling."""
        commonest: dict[str, int] = {}
        for index in np.argsort(-self.counts, kind="stable").tolist():
            commonest.setdefault(fold(self.values[index]), index)
        joins = [commonest[fold(value)] for value in self.values]
        kept, new_codes = np.unique(np.array(joins, int), return_inverse=True)
        return Levels(
            codes=_recoded(self.codes, new_codes),
            values=tuple(self.values[i] for i in kept),
            names=tuple(self.names[i] for i in kept),
            merged={self.values[i]: self.values[j] for i, j in enumerate(joins) if i != j},
        )


@dataclass(frozen=True)
class Traits:
    """What a file says about a column, beyond its cells and labels."""

    kind: str | None = None  # "categorical" or "date", if the file declares it
    four_byte: bool = False  # stored as 4-byte floats
    warning: str | None = None  # for an analysis that maps the column


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, with what its file says about them."""

    name: str
    series: pd.Series
    rows: np.ndarray  # row numbers, for messages
    label: str = ""
    value_labels: Mapping[str, str] = field(default_factory=dict)
    traits: Traits = Traits()

    @cached_property
    def missing(self) -> np.ndarray:
        return self.series.isna().to_numpy()

    @property
    def holds_numbers(self) -> bool:
        return self.series.dtype.kind in "iuf"

    @cached_property
    def levels(self) -> Levels:
        """The column as categories. Numbers and factors have an order; text sorts naturally."""
        has_order = self.holds_numbers or self._is_factor
        codes, uniques = pd.factorize(self.series, sort=has_order)
        values = [cell_text(value) for value in uniques.tolist()]
        if self.holds_numbers and len(set(values)) < len(values):  # 0.3 and its 4-byte form
            values = [str(value) for value in uniques.tolist()]
        if not has_order:
            order = sorted(range(len(values)), key=lambda i: _natural_key(values[i]))
            codes = _recoded(codes, np.argsort(order))
            values = [values[i] for i in order]
        names = [self.value_labels.get(value, value) for value in values]
        if len(set(names)) < len(names):
            names = [f"{name} ({value})" for name, value in zip(names, values, strict=True)]
        return Levels(codes.astype(np.int64), tuple(values), tuple(names))

    @cached_property
    def numbers(self) -> np.ndarray:
        """The cells as floats, with NaN where one is missing or is not a number."""
        if self.holds_numbers or self.series.dtype.kind == "b":
            return self.series.to_numpy(dtype=float, na_value=np.nan)
        text = pd.Series(self.levels.values, dtype="str")
        parsed = text.where(text.str.fullmatch(PLAIN_NUMBER)).astype(float).to_numpy()
        return np.append(parsed, np.nan)[self.levels.codes]

    @cached_property
    def strays(self) -> np.ndarray:
        """Which cells hold something other than a number."""
        return np.isnan(self.numbers) & ~self.missing

    @cached_property
    def kind(self) -> str:
        """One of numeric, categorical, mixed (numbers with stray text), date, text or empty."""
        if self.missing.all():
            return "empty"
        if self.traits.kind:
            return self.traits.kind
        if self.holds_numbers:
            labelled = self.value_labels and set(self.levels.values) <= set(self.value_labels)
            return "categorical" if labelled else "numeric"
        if self.series.dtype.kind in "mM" or self._looks_like_dates():
            return "date"
        n_values = int((~self.missing).sum())
        n_levels = len(self.levels.values)
        n_strays = int(self.strays.sum())
        n_stray_levels = len(np.unique(self.levels.codes[self.strays]))
        if n_strays and is_mostly_numeric(n_values, n_strays, n_levels, n_stray_levels):
            return "mixed"
        return "text" if n_levels > max(_FEW_LEVELS, n_values / 2) else "categorical"

    def take(self, rows: np.ndarray) -> "Column":
        """The column with only the rows at these positions; -1 gives a missing value."""
        if len(rows) == len(self.rows) and (rows == np.arange(len(rows))).all():
            return self
        series = self.series.iloc[rows].reset_index(drop=True)
        series = _blank(series, rows < 0)
        if self.series.dtype.kind == "O" and self.strays[rows[rows >= 0]].any():
            return replace(self, series=series, rows=self.rows[rows])  # it is still text
        return self._part(series, self.rows[rows])

    def matches(self, wanted: Iterable[object]) -> np.ndarray:
        """Which rows hold one of these values, in any case or spacing. "" means missing."""
        texts = [str(value).strip() for value in wanted]
        is_match = self.missing & ("" in texts)
        if self.holds_numbers and not self.value_labels:
            for text in texts:
                is_match |= equal_as_typed(self.numbers, _as_number(text), self.traits.four_byte)
            return is_match
        levels = self.levels
        folded = {fold(levels.values[i]) for text in texts for i in levels.find(text)}
        chosen = [i for i, value in enumerate(levels.values) if fold(value) in folded]
        if self.traits.four_byte and self.value_labels:
            unlabelled = [text for text in texts if not levels.find(text)]
            is_match |= replace(self, value_labels={}).matches(unlabelled)
        return is_match | np.isin(levels.codes, chosen)

    def without(self, cells: np.ndarray) -> "Column":
        """The column with the cells under this mask made missing."""
        return self._part(_blank(self.series, cells), self.rows)

    def _part(self, series: pd.Series, rows: np.ndarray) -> "Column":
        """The column with fewer cells. It becomes numeric if its only text was in those lost."""
        part = replace(self, series=series, rows=rows)
        if self.series.dtype.kind != "O" or part.strays.any() or not self.strays.any():
            return part
        if any(re.fullmatch(CODE, value) for value in part.levels.values):
            return part
        return replace(part, series=pd.Series(part.numbers))

    @property
    def _is_factor(self) -> bool:
        return isinstance(self.series.dtype, pd.CategoricalDtype)

    def _looks_like_dates(self) -> bool:
        sample = self.series.dropna().iloc[:_DATES_SAMPLED].tolist()
        dates = [re.fullmatch(_DATE, cell_text(value)) is not None for value in sample]
        return sum(dates) >= _DATE_SHARE * len(dates)


def is_mostly_numeric(cells: int, stray_cells: int, values: int, stray_values: int) -> bool:
    """Whether numbers outweigh text, counted by cells or by distinct values.

    The second count serves where most results are below a detection limit.
    """
    return 2 * stray_cells < cells or values - stray_values >= max(5, 2 * stray_values)


def fold(text: str) -> str:
    """What is left of a label without case and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).split()).casefold()


def _recoded(codes: np.ndarray, new_codes: np.ndarray) -> np.ndarray:
    """Replace code i by ``new_codes[i]``. A missing value keeps its -1."""
    return np.append(new_codes, -1)[codes]


def _blank(series: pd.Series, cells: np.ndarray) -> pd.Series:
    if not cells.any():
        return series
    if series.dtype.kind == "b":
        series = series.astype("boolean")  # NumPy's booleans cannot be missing
    return series.mask(cells)


def _as_number(text: str) -> float:
    return float(text) if re.fullmatch(PLAIN_NUMBER, text) else float("nan")


def cell_text(value: Any) -> str:
    """A cell of any type, written as someone would have typed it."""
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if not is_number(value):
        return str(value)
    text = number_text(value)
    if isinstance(value, float) and len(text) > _SHORT_NUMBER:
        return number_text(once_typed(value))
    return text


def _natural_key(text: str) -> list[Any]:
    """A sort key that puts "Week 2" before "Week 12"."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [[int(part) if i % 2 else part for i, part in enumerate(parts)], text]
