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
from carcore.reading.progress import report_typed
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
    """Columns that have their types, and what was assumed to get there."""

    frame: pd.DataFrame
    decimal: str  # the file's mark
    notes: list[str]
    is_self_evident: bool  # further columns could not have changed how these were read


@dataclass(frozen=True)
class _Ambiguity:
    """A number such as 1,234, and the value that it was given."""

    column: str
    text: str
    value: float


def type_columns(
    columns: Mapping[str, pd.Series | pa.Array],
    name: str,
    options: ReadOptions,
    is_quoted: Callable[[str], bool] | None = None,
    dates: Collection[str] = (),
) -> Typed:
    """Make numbers of the columns of text that hold numbers.

    Arrow arrays are the cells of a text file or sheet. Series come from a format with types,
    where a text column of digits may hold codes, and where ``dates`` are declared as such.

    ``is_quoted(text)`` says whether a text file has that cell in quotation marks.
    """
    for column in options.text_columns:
        if column not in columns:
            raise ReadError(
                f'"{name}" has no column "{column}" to keep as text. {nearest(column, columns)}'
            )
    examined = _examine_text_columns(columns, options)
    typist = _Typist(options, examined.values(), is_quoted)
    typed = dict(columns)
    for column in list(examined):
        text = examined.pop(column)  # so that its memory is freed once it is converted
        if isinstance(text, PlainNumbers) and text.is_ambiguous and not typist.is_sure_of_points:
            text = DistinctTexts(columns[column])
        typed[column] = typist.convert(column, text, is_date=column in dates)
    frame = pd.DataFrame(typed, copy=False)
    return Typed(frame, typist.decimal, typist.notes(), typist.is_self_evident)


def _examine_text_columns(
    columns: Mapping[str, pd.Series | pa.Array], options: ReadOptions
) -> dict[str, PlainNumbers | DistinctTexts]:
    """Take each column of text as plain numbers, which is quick, or else by its distinct texts."""
    candidates = {
        column: cells
        for column, cells in columns.items()
        if isinstance(cells, pa.Array) and column not in options.text_columns
    }
    plain = _plain_columns(candidates, options)
    examined: dict[str, PlainNumbers | DistinctTexts] = {}
    for number, (column, cells) in enumerate(columns.items()):
        report_typed(number / len(columns))
        if column in plain:
            examined[column] = plain[column]
        elif isinstance(cells, pa.Array) or cells.dtype.kind in "OSU":
            examined[column] = DistinctTexts(cells)
    return examined


def _plain_columns(columns: dict[str, pa.Array], options: ReadOptions) -> dict[str, PlainNumbers]:
    """The columns that are plain numbers with points, or with commas that are surely decimal."""
    plain = dict(plain_numbers(columns, "."))
    if options.decimal != ".":
        others = {column: cells for column, cells in columns.items() if column not in plain}
        for column, numbers in plain_numbers(others, ","):
            if numbers.marks:
                plain[column] = numbers
    return plain


class _Typist:
    """Converts each column in the light of how the whole file is written."""

    def __init__(
        self,
        options: ReadOptions,
        columns: Collection[PlainNumbers | DistinctTexts],
        is_quoted: Callable[[str], bool] | None,
    ) -> None:
        self._options = options
        self._is_quoted = is_quoted
        self._file_marks: set[str] = set()  # the decimal marks that some column proves
        self._has_na_among_numbers = False
        for text in columns:
            if isinstance(text, PlainNumbers):
                self._has_na_among_numbers |= text.has_bare_na
                self._file_marks |= text.marks
            elif text.is_numeric:
                self._has_na_among_numbers |= bool(text.bare_na.any())
                self._file_marks |= text.readings.marks
        self.decimal = options.decimal or ("," if self._file_marks == {","} else ".")
        self.is_self_evident = True
        self._noted: dict[str, list[str]] = defaultdict(list)  # columns, by the key of their note
        self._ambiguities: list[_Ambiguity] = []

    @property
    def is_sure_of_points(self) -> bool:
        """Whether 1.234 has decimals: by the options, the other numbers or else the delimiter."""
        if self._options.decimal:
            return self._options.decimal == "."
        if self._file_marks:
            return self._file_marks == {"."}
        return self._options.delimiter == ","

    def convert(self, column: str, text: PlainNumbers | DistinctTexts, is_date: bool) -> Any:
        """Return the column's cells as an array of numbers or of text."""
        if isinstance(text, PlainNumbers):
            if text.has_markers:
                self._noted["missing"].append(column)
            if "," in text.marks:
                self._noted["comma"].append(column)
            return text.values
        if column in self._options.text_columns:
            return text.as_text(text.blank)
        if is_date or not (text.is_numeric or text.is_empty):  # a date may be a year alone
            return self._categories(column, text)
        return self._numbers_or_codes(column, text)

    def _numbers_or_codes(self, column: str, text: DistinctTexts) -> Any:
        """Convert a column that is mostly numbers. It stays text if it has strays or is codes."""
        if text.marker.any():
            self._noted["missing"].append(column)
        missing = text.blank | text.marker
        values = self._numbers(column, text)
        is_whole = matching(text.texts, "[0-9]+")
        if text.stray.any():  # kept as text, in a form that parses once the strays are dealt with
            to_rewrite = np.isfinite(values) & ~is_whole
            rewritten = [number_text(value) for value in values[to_rewrite].tolist()]
            text.texts = replaced(text.texts, to_rewrite, rewritten)
            return text.as_text(missing)
        are_all_whole = is_whole[~missing].all()
        if are_all_whole and matching(text.texts, CODE).any():
            self._noted["code"].append(column)
            return text.as_text(missing)
        if text.is_declared_text and not text.is_empty:
            if are_all_whole and not text.marker.any() and len(values) <= _MOST_FACTOR_CODES:
                return text.as_text(missing)
            self._noted["factor"].append(column)
        return text.as_numbers(values)

    def _categories(self, column: str, text: DistinctTexts) -> Any:
        """Here "NA" or "None" can be a real category, so it stays unless the file disagrees."""
        missing = text.blank | text.error
        if text.error.any():
            self._noted["missing"].append(column)
        if text.bare_na.any() and self._na_is_a_gap(column, text):
            self._noted["bare"].append(column)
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
        if not words:
            return False
        is_logical = set(words) <= {"TRUE", "FALSE"}  # R never quotes these
        return is_logical or all(map(self._is_quoted, words))

    def _numbers(self, column: str, text: DistinctTexts) -> np.ndarray:
        """Return each distinct text as a number, and note how the column writes them."""
        readings = text.readings
        column_marks = readings.marks
        decimal = self._decimal_mark(column_marks)
        values = readings.values(decimal)
        if len(column_marks) == 2:
            self._noted["both"].append(column)
        elif "," in column_marks:
            self._noted["comma"].append(column)
        if text.is_percent:
            self._noted["percent"].append(column)
        if not column_marks and self._options.decimal is None and readings.ambiguous.any():
            self.is_self_evident = False
            index = int(readings.ambiguous.argmax())
            example = text.texts[index].as_py()
            has_evidence = bool(self._file_marks) or self._options.delimiter == ","
            is_usual_point = "," not in example and decimal == "." and has_evidence
            if not is_usual_point:
                self._ambiguities.append(_Ambiguity(column, example, values[index]))
        return values

    def _decimal_mark(self, column_marks: set[str]) -> str | None:
        """The mark that settles a column's numbers such as 1,234. None lets either be a decimal."""
        if self._options.decimal is not None:
            return self._options.decimal
        if len(column_marks) == 1:
            (mark,) = column_marks
            return mark
        if len(column_marks) == 2:
            return None
        # With only the delimiter to go by, or against it, either mark is taken as a decimal.
        if self._options.delimiter == "," and self._file_marks == {","}:
            return None
        if self._options.delimiter == ";" and len(self._file_marks) != 1:
            return None
        return self.decimal

    def notes(self) -> list[str]:
        notes = [_NOTES[kind].format(quoted(columns)) for kind, columns in self._noted.items()]
        if self._ambiguities:
            names = quoted(ambiguity.column for ambiguity in self._ambiguities)
            example = self._ambiguities[0]
            notes.append(
                f'Numbers in {names} are ambiguous: "{example.text}" was read as '
                f"{number_text(example.value)}. If that is wrong, set the decimal mark."
            )
        return notes
