"""Decide which columns of text are numbers. Everything else stays as written, but trimmed."""

from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from carcore.errors import ReadError, nearest, quoted
from carcore.plan.checks import number_text
from carcore.plan.read_options import ReadOptions
from carcore.reading.numbers import MISSING_WORDS, SPREADSHEET_ERRORS, Readings
from carcore.reading.stored import unmistakable_text
from carcore.table.column import CODE, cell_text, is_mostly_numeric

_PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff"
_PLAIN = r"(?:-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?)?"
_MOST_FACTOR_CODES = 20
_NOTES = {
    "missing": 'Markers such as "NA", "." or a spreadsheet error were read as missing in {}.',
    "bare": "A bare NA, which is how R writes a gap, was read as missing in {}.",
    "comma": "Decimal commas were read in {}.",
    "both": "Both points and commas were read as decimal marks in {}. Check these values.",
    "code": "Leading zeros or very long numbers were kept as text in {}.",
    "factor": "Text or factor columns that hold numbers were read as numbers: {}.",
    "percent": "Percentages were read as written, 12% as 12, in {}.",
}


class _Text:
    """A column's distinct texts."""

    def __init__(self, series: pd.Series, has_types: bool) -> None:
        self.is_factor = isinstance(series.dtype, pd.CategoricalDtype)
        self.is_declared_text = self.is_factor or (
            has_types and isinstance(series.dtype, pd.StringDtype)
        )
        if series.dtype == object:
            series = series.map(unmistakable_text, na_action="ignore")
        self.codes, uniques = pd.factorize(series, sort=self.is_factor)
        texts = uniques.map(cell_text) if self.is_factor else uniques
        self.texts = pd.Series(texts, dtype="str").str.strip(_PADDING)
        self.texts = self.texts.str.replace(
            r'^="(.*)"$', r"\1", regex=True
        )  # Excel's way to keep zeros
        self.counts = np.bincount(self.codes + 1, minlength=len(uniques) + 1)[1:]
        self.blank = (self.texts == "").to_numpy(bool)
        folded = self.texts.str.lower()
        self.marker = folded.isin(MISSING_WORDS).to_numpy(bool)
        self.error = folded.isin(SPREADSHEET_ERRORS | {"."}).to_numpy(bool)
        real = ~self.blank & ~self.marker
        self.is_percent = bool(real.any() and self.texts[real].str.fullmatch(r"[-+0-9., ]+%").all())
        self.readings = Readings.of(self.texts.str.rstrip("% ") if self.is_percent else self.texts)
        self.stray = real & ~self.readings.is_number
        cells, strays = self.counts[real].sum(), self.counts[self.stray].sum()
        self.is_numeric = bool(real.any()) and is_mostly_numeric(
            cells, strays, real.sum(), self.stray.sum()
        )
        self.is_empty = not real.any()

    def expand(self, values: pd.Series) -> pd.Series:
        return pd.Series(values.array.take(self.codes, allow_fill=True))

    def as_text(self, missing: np.ndarray) -> pd.Series:
        texts = self.texts.mask(missing)
        if self.is_factor:
            return self.expand(texts.astype(pd.CategoricalDtype(list(texts.dropna().unique()))))
        return self.expand(texts)


def type_columns(
    frame: pd.DataFrame,
    name: str,
    options: ReadOptions,
    is_bare_na: Callable[[str], bool] | None = None,
    has_types: bool = False,
    dates: Collection[str] = (),
) -> tuple[pd.DataFrame, str, list[str]]:
    """The typed frame, the file's decimal mark, and notes.

    ``is_bare_na(text)`` says whether the file quotes that text but never NA. ``has_types`` says
    that the format tells text from numbers, so that a text column of digits may hold codes.
    """
    for column in options.text_columns:
        if column not in frame.columns:
            raise ReadError(
                f'"{name}" has no column "{column}" to keep as text. '
                f"{nearest(column, frame.columns)}"
            )
    columns = {column: frame[column].reset_index(drop=True) for column in frame.columns}
    texts, marks = {}, set()
    for column, series in columns.items():
        if series.dtype.kind not in "OSU":
            continue
        if column in dates:  # a year alone is no number
            columns[column] = series.mask(series == "")
            continue
        may_be_plain = not has_types and column not in options.text_columns
        if may_be_plain and (plain := _plain_numbers(series)) is not None:
            columns[column] = plain
            marks |= {"."} if (plain % 1 > 0).any() else set()
        else:
            texts[column] = text = _Text(series, has_types)
            marks |= text.readings.marks if text.is_numeric else set()
    typist = _Typist(options, marks, is_bare_na)
    while texts:
        column = next(iter(texts))
        columns[column] = typist.convert(column, texts.pop(column))
    return pd.DataFrame(columns, copy=False), typist.decimal, typist.notes()


def _plain_numbers(series: pd.Series) -> pd.Series | None:
    """The quick way for the usual column: nothing but blanks and unmistakable numbers."""
    if not isinstance(series.dtype, pd.StringDtype) or not series.str.fullmatch(_PLAIN).all():
        return None
    unmistakable = series.str.contains(r"^-?0\.|\.(?:[0-9]{1,2}|[0-9]{4,})$").any()
    if not unmistakable and series.str.contains(".", regex=False).any():
        return None
    return series.mask(series == "").astype(float)


class _Typist:
    def __init__(
        self, options: ReadOptions, marks: set[str], is_bare_na: Callable[[str], bool] | None
    ) -> None:
        self._options, self._marks, self._is_bare_na = options, marks, is_bare_na
        self.decimal = options.decimal or ("," if marks == {","} else ".")
        self._found: dict[str, list[str]] = defaultdict(list)
        self._ambiguous: list[tuple[str, str, float]] = []

    def convert(self, column: str, text: _Text) -> pd.Series:
        if column in self._options.text_columns:
            return text.as_text(text.blank)
        if not (text.is_numeric or text.is_empty):
            return self._categories(column, text)
        if text.marker.any():
            self._found["missing"].append(column)
        missing = text.blank | text.marker
        values = self._numbers(column, text)
        if text.stray.any():  # kept as text, in a form that parses once the strays are dealt with
            is_plain = text.texts.str.fullmatch(r"[0-9]+").to_numpy(bool)
            rewrite = np.isfinite(values) & ~is_plain
            text.texts[rewrite] = np.array([number_text(v) for v in values[rewrite].tolist()], str)
            return text.as_text(missing)
        whole = text.texts[~missing].str.fullmatch(r"[0-9]+").all()
        if whole and text.texts.str.fullmatch(CODE).any():
            self._found["code"].append(column)
            return text.as_text(missing)
        if text.is_declared_text and not text.is_empty:
            if whole and not text.marker.any() and len(values) <= _MOST_FACTOR_CODES:
                return text.as_text(missing)
            self._found["factor"].append(column)
        return text.expand(pd.Series(values))

    def _categories(self, column: str, text: _Text) -> pd.Series:
        """Here "NA" or "None" can be a real category, so it stays unless the file disagrees."""
        missing, na = text.blank | text.error, (text.texts == "NA").to_numpy(bool)
        if text.error.any():
            self._found["missing"].append(column)
        plain = text.texts[text.stray & text.texts.str.fullmatch(r'[^,;|\t"\r\n]+').to_numpy(bool)]
        is_logical = set(plain[:3]) <= {"TRUE", "FALSE"}
        if (
            na.any()
            and len(plain)
            and self._is_bare_na
            and (is_logical or all(map(self._is_bare_na, plain[:3])))
        ):
            self._found["bare"].append(column)
            missing = missing | na
        return text.as_text(missing)

    def _numbers(self, column: str, text: _Text) -> np.ndarray:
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
            index = int(readings.ambiguous.argmax())
            example = text.texts[index]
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
