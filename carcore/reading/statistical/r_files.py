"""R's .rds and .RData files. They are parsed as data; no R code is run."""

import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.errors import ReadError, counted
from carcore.plan.read_options import ReadOptions
from carcore.reading.encoding import decode_cells
from carcore.reading.frames import choose_sheet, table_from_frame
from carcore.reading.statistical.dates import as_dates, has_impossible_dates, impossible_dates_note
from carcore.reading.statistical.r_parser import parse
from carcore.reading.statistical.r_texts import Texts
from carcore.table import Table

_PLAIN_TYPES = ("LGL", "INT", "REAL", "STR")
_LATIN1_FLAG = 4
_UTF8_FLAG = 8
_NOT_PLAIN = (
    "A list, a matrix or another special column cannot be analysed. In R, make it a plain column."
)


def read_r(content: bytes, name: str, options: ReadOptions) -> Table:
    warnings.simplefilter("ignore")  # about parts that are not used; this is the child process
    is_workspace = content.startswith(b"RD")  # .RData, with named objects; an .rds has just one
    parsed = parse(content, name)
    objects = _pairs(parsed.object) if is_workspace else {"data": parsed.object}
    frames = {title: node for title, node in objects.items() if "data.frame" in _classes(node)}
    if not frames:
        raise ReadError(f'"{name}" holds no data frame. In R, save one with saveRDS().')
    largest = max(frames, key=lambda title: _size(frames[title]))
    wanted = options.sheet if is_workspace else None
    title, notes = choose_sheet(name, list(frames), wanted, largest)
    reader = _FrameReader(frames[title], name, options.encoding, parsed.extra.encoding)
    table = reader.table(replace(options, sheet=title if is_workspace else None))
    sheets = tuple(frames) if is_workspace else ()
    return replace(table, sheets=sheets).noting(notes)


class _FrameReader:
    """Converts a data frame column by column, since the library's way drops labels and dates."""

    def __init__(self, frame: Any, name: str, chosen: str | None, declared: str | None) -> None:
        """``chosen`` is the encoding that the user asks for, and ``declared`` is the file's."""
        self._frame = frame
        self._name = name
        self._encoding = chosen
        self._notes: list[str] = []
        self._misdated: list[str] = []
        cells = list(dict.fromkeys(_unmarked_texts(frame)))
        try:
            texts = None if chosen else [cell.decode(declared or "utf-8") for cell in cells]
        except (UnicodeError, LookupError):
            texts = None
        if texts is None:
            texts, self._encoding, self._notes = decode_cells(cells, name, chosen)
        self._decoded = dict(zip(cells, texts, strict=True))

    def table(self, options: ReadOptions) -> Table:
        columns = []
        labels = {}
        value_labels = {}
        skipped = {}
        titles = self._attribute(self._frame, "names")
        for title, column in zip(titles, self._frame.value, strict=True):
            is_wide = np.prod(self._attribute(column, "dim")[1:]) != 1  # scale() gives n x 1
            if _type_name(column) not in _PLAIN_TYPES or is_wide:
                skipped[title] = _NOT_PLAIN
                continue
            series = self._series(title, column)
            label = self._attribute(column, "label")
            labels[title] = label[0] if label else None
            if codes := _pairs(column.attributes).get("labels"):
                names = self._attribute(codes, "names")
                value_labels[title] = dict(zip(self._values(codes), names, strict=False))
            columns.append(self._without_missing_codes(series, column).rename(title))
        self._check_lengths(columns)
        data = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        options = replace(options, encoding=self._encoding)
        table = table_from_frame(data, self._name, options, labels, value_labels)
        skipped = {title: why for title, why in skipped.items() if title not in table.frame}
        return table.skipping(skipped).noting(self._notes + impossible_dates_note(self._misdated))

    def _without_missing_codes(self, series: pd.Series, column: Any) -> pd.Series:
        """Blank the values that the column declares as missing, as one from SPSS can."""
        codes = self._attribute(column, "na_values")
        bounds = self._attribute(column, "na_range")
        if not (codes or bounds):
            return series
        is_declared = series.isin(codes)
        if bounds:
            is_declared |= series.between(*bounds)
        return series.mask(is_declared)

    def _check_lengths(self, columns: list[pd.Series]) -> None:
        lengths = Counter(map(len, columns))
        if len(lengths) > 1:
            usual = lengths.most_common(1)[0][0]
            odd = next(column for column in columns if len(column) != usual)
            raise ReadError(
                f'Column "{odd.name}" of "{self._name}" has {counted(len(odd), "value")}, but '
                f"another has {usual:,}. In R, build the data frame again, or save it as CSV."
            )

    def _series(self, title: str, column: Any) -> pd.Series:
        classes = _classes(column)
        kind = _type_name(column)
        if kind == "STR":
            texts = Texts.of(column.value)
            distinct = pd.array([self._text(char) for char in texts.distinct], dtype="str")
            return pd.Series(distinct.take(texts.codes))
        if kind == "LGL":
            return pd.Series(self._values(column), dtype="boolean")
        values = np.ma.asarray(column.value)
        if "factor" in classes:
            levels = self._attribute(column, "levels")
            cells = np.array([None, *levels], dtype=object)[np.ma.filled(values, 0)]
            known = [level for level in dict.fromkeys(levels) if level is not None]
            return pd.Series(pd.Categorical(cells, known, ordered="ordered" in classes))
        if "integer64" in classes:  # the bits of an integer, stored as a double
            whole = values.data.view(np.int64)
            return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
        gaps = np.ma.getmaskarray(values) | np.isnan(values.data)  # NA is a NaN that signals
        numbers = np.where(gaps, np.nan, values.data)
        for r_class in classes:
            dates = as_dates(numbers, "r", r_class)
            if dates is not None:
                if has_impossible_dates(numbers, dates):
                    self._misdated.append(title)
                return dates
        return pd.Series(numbers)

    def _attribute(self, node: Any, name: str) -> list[Any]:
        """The values of one of an R object's attributes, or none if it lacks that one."""
        attribute = _pairs(node.attributes).get(name)
        return [] if attribute is None else self._values(attribute)

    def _values(self, node: Any) -> list[Any]:
        """A plain vector's values, with None for NA."""
        if _type_name(node) == "STR":
            return [self._text(char) for char in node.value]
        is_plain = _type_name(node) in _PLAIN_TYPES
        return np.ma.asarray(node.value).tolist() if is_plain else []

    def _text(self, char: Any) -> str | None:
        if char.value is None:
            return None
        if _is_unmarked(char):
            return self._decoded[char.value]
        encoding = "latin-1" if char.info.gp & _LATIN1_FLAG else "utf-8"
        return char.value.decode(encoding, "replace")


def _is_unmarked(char: Any) -> bool:
    """Whether a text is in the encoding of the machine that saved it."""
    return not (char.info.gp & (_LATIN1_FLAG | _UTF8_FLAG) or char.value.isascii())


def _unmarked_texts(node: Any) -> list[bytes]:
    """The unmarked texts of an object, of its attributes and, in a data frame, of its columns."""
    texts = []
    if _type_name(node) == "STR":
        distinct = Texts.of(node.value).distinct
        texts = [char.value for char in distinct if char.value and _is_unmarked(char)]
    parts = list(_pairs(node.attributes).values())
    if _type_name(node) == "VEC" and "data.frame" in _classes(node):
        parts += node.value
    for part in parts:
        texts += _unmarked_texts(part)
    return texts


def _pairs(node: Any) -> dict[str, Any]:
    """The objects of an R pairlist by name, unconverted."""
    pairs = {}
    while node is not None and _type_name(node) == "LIST":
        tag = node.tag.referenced_object or node.tag
        value, rest = node.value
        pairs[tag.value.value.decode(errors="replace")] = value
        node = rest
    return pairs


def _type_name(node: Any) -> str:
    return node.info.type.name


def _classes(node: Any) -> list[str]:
    classes = _pairs(node.attributes).get("class")
    return [char.value.decode(errors="replace") for char in classes.value] if classes else []


def _size(frame: Any) -> int:
    """The number of cells in a data frame's plain columns."""
    plain = (column for column in frame.value if _type_name(column) in _PLAIN_TYPES)
    return sum(len(column.value) for column in plain)
