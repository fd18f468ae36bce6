"""Decide which columns of text are numbers. Everything else stays as written, but trimmed."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from carcore.errors import ReadError, nearest, quoted
from carcore.plan.checks import number_text
from carcore.plan.read_options import ReadOptions
from carcore.reading.column_types.cells import QUOTED_NA, matching, replaced
from carcore.reading.column_types.distinct_texts import DistinctTexts
from carcore.reading.column_types.plain_numbers import PlainNumbers, plain_numbers
from carcore.table.column import CODE

_MOST_FACTOR_CODES = 20
_ARM_NAME = re.compile(r"(?i)arm(cd)?|group|treat(ment)?|trt\w*|rx|allocation")  # no arm is "NA"
_NOTES = {
    "missing": 'Markers such as "NA", "." or a spreadsheet error were read as missing in {}.',
    "bare": (
        "A bare NA, which is how R writes a gap, was read as missing in {}. Where it is a "
        'category, keep the column as written ("text_columns").'
    ),
    "comma": "Decimal commas were read in {}.",
    "both": "Both points and commas were read as decimal marks in {}. Check these values.",
    "code": "Leading zeros or very long numbers were kept as text in {}.",
    "factor": "Text or factor columns that hold numbers were read as numbers: {}.",
    "percent": "Percentages were read as written, 12% as 12, in {}.",
}


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    decimal: str  # the file's mark
    notes: list[str]
    is_self_evident: bool  # further columns could not have changed how these were read


def type_columns(
    columns: Mapping[str, pd.Series | pa.Array],
    name: str,
    options: ReadOptions,
    is_quoted: Callable[[str], bool] | None = None,
    dates: Collection[str] = (),
) -> Typed:
    """Arrow arrays are the cells of a text file or sheet. Series come from a format with types,
    where a text column of digits may hold codes, and where ``dates`` are declared as such.

    ``is_quoted(text)`` says whether a text file has that cell in quotation marks.
    """
    for column in options.text_columns:
        if column not in columns:
            raise ReadError(
                f'"{name}" has no column "{column}" to keep as text. {nearest(column, columns)}'
            )
    cells = {c: each for c, each in columns.items() if isinstance(each, pa.Array)}
    plain = _plain_columns({c: cells[c] for c in cells if c not in options.text_columns}, options)
    judged = {
        column: plain[column] if column in plain else DistinctTexts(each)
        for column, each in columns.items()
        if column in cells or each.dtype.kind in "OSU"
    }
    typist, typed = _Typist(options, judged.values(), is_quoted), dict(columns)
    for column in list(judged):
        each = judged.pop(column)
        if isinstance(each, PlainNumbers) and each.is_ambiguous and not typist.is_sure_of_points:
            each = DistinctTexts(cells[column])
        typed[column] = typist.convert(column, each, column in dates)
    frame = pd.DataFrame(typed, copy=False)
    return Typed(frame, typist.decimal, typist.notes(), typist.is_self_evident)


def _plain_columns(cells: dict[str, pa.Array], options: ReadOptions) -> dict[str, PlainNumbers]:
    plain = dict(plain_numbers(cells, "."))
    if options.decimal != ".":
        others = {column: each for column, each in cells.items() if column not in plain}
        plain |= {column: each for column, each in plain_numbers(others, ",") if each.marks}
    return plain


class _Typist:
    """Converts each column in the light of how the whole file is written."""

    def __init__(
        self,
        options: ReadOptions,
        columns: Collection[PlainNumbers | DistinctTexts],
        is_quoted: Callable[[str], bool] | None,
    ) -> None:
        self._options, self._is_quoted = options, is_quoted
        self._marks: set[str] = set()
        self._has_na_among_numbers = False
        for each in columns:
            if isinstance(each, PlainNumbers):
                self._has_na_among_numbers |= each.has_bare_na
                self._marks |= each.marks
            elif each.is_numeric:
                self._has_na_among_numbers |= bool(each.bare_na.any())
                self._marks |= each.readings.marks
        self.decimal = options.decimal or ("," if self._marks == {","} else ".")
        shown = self._marks or ({"."} if options.delimiter == "," else set())
        self.is_sure_of_points = self.decimal == "." and bool(options.decimal or shown == {"."})
        self.is_self_evident = True
        self._found: dict[str, list[str]] = defaultdict(list)
        self._ambiguous: list[tuple[str, str, float]] = []

    def convert(self, column: str, text: PlainNumbers | DistinctTexts, is_date: bool) -> Any:
        if isinstance(text, PlainNumbers):
            if text.has_markers:
                self._found["missing"].append(column)
            if "," in text.marks:
                self._found["comma"].append(column)
            return text.values
        if column in self._options.text_columns:
            return text.as_text(text.blank)
        if is_date or not (text.is_numeric or text.is_empty):  # a date may be a year alone
            return self._categories(column, text)
        if text.marker.any():
            self._found["missing"].append(column)
        missing = text.blank | text.marker
        values, is_whole = self._numbers(column, text), matching(text.texts, "[0-9]+")
        if text.stray.any():  # kept as text, in a form that parses once the strays are dealt with
            rewrite = np.isfinite(values) & ~is_whole
            rewritten = [number_text(value) for value in values[rewrite].tolist()]
            text.texts = replaced(text.texts, rewrite, rewritten)
            return text.as_text(missing)
        whole = is_whole[~missing].all()
        if whole and matching(text.texts, CODE).any():
            self._found["code"].append(column)
            return text.as_text(missing)
        if text.is_declared_text and not text.is_empty:
            if whole and not text.marker.any() and len(values) <= _MOST_FACTOR_CODES:
                return text.as_text(missing)
            self._found["factor"].append(column)
        return text.as_numbers(values)

    def _categories(self, column: str, text: DistinctTexts) -> Any:
        """Here "NA" or "None" can be a real category, so it stays unless the file disagrees."""
        missing = text.blank | text.error
        if text.error.any():
            self._found["missing"].append(column)
        if text.bare_na.any() and self._na_is_a_gap(column, text):
            self._found["bare"].append(column)
            missing = missing | text.bare_na
        return text.as_text(missing)

    def _na_is_a_gap(self, column: str, text: DistinctTexts) -> bool:
        """R writes every gap as a bare NA. Base R quotes all words, and readr only a true "NA"."""
        if self._is_quoted is None:
            return False
        is_only_gap = not text.blank.any()
        if is_only_gap and (self._has_na_among_numbers or _ARM_NAME.fullmatch(column)):
            return True
        if self._is_quoted(QUOTED_NA):
            return True
        needs_no_quotes = text.stray & matching(text.texts, r'[^,;|\t"\r\n]+')
        words = text.texts.filter(needs_no_quotes)[:3].to_pylist()
        return bool(words) and (set(words) <= {"TRUE", "FALSE"} or all(map(self._is_quoted, words)))

    def _numbers(self, column: str, text: DistinctTexts) -> np.ndarray:
        readings, own = text.readings, text.readings.marks
        decimal = self._options.decimal
        if decimal is None and len(own) == 1:
            decimal = min(own)
        elif decimal is None and not own:
            # With only the delimiter to go by, or against it, either mark is taken as a decimal.
            delimiter = self._options.delimiter
            undecided = (
                self._marks == {","}
                if delimiter == ","
                else len(self._marks) != 1 and delimiter == ";"
            )
            decimal = None if undecided else self.decimal
        values = readings.values(decimal)
        if len(own) == 2 or "," in own:
            self._found["both" if len(own) == 2 else "comma"].append(column)
        if text.is_percent:
            self._found["percent"].append(column)
        if not own and self._options.decimal is None and readings.ambiguous.any():
            self.is_self_evident = False
            index = int(readings.ambiguous.argmax())
            example = text.texts[index].as_py()
            if (
                "," in example
                or decimal != "."
                or not (self._marks or self._options.delimiter == ",")
            ):
                self._ambiguous.append((column, example, values[index]))
        return values

    def notes(self) -> list[str]:
        notes = [_NOTES[kind].format(quoted(columns)) for kind, columns in self._found.items()]
        if self._ambiguous:
            _, example, value = self._ambiguous[0]
            notes.append(
                f"Numbers in {quoted(column for column, _, _ in self._ambiguous)} are ambiguous: "
                f'"{example}" was read as {number_text(value)}. If that is wrong, set the decimal '
                "mark."
            )
        return notes
