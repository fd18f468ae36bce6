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
from carcore.reading.statistical.dates import as_dates, impossible_dates_note
from carcore.reading.statistical.r_parser import parse
from carcore.table import Table

_PLAIN_TYPES = ("LGL", "INT", "REAL", "STR")
_LATIN1_FLAG, _UTF8_FLAG = 4, 8
_NOT_PLAIN = (
    "A list, a matrix or another special column cannot be analysed. In R, make it a plain column."
)


def read_r(content: bytes, name: str, options: ReadOptions) -> Table:
    warnings.simplefilter("ignore")  # about parts that are not used; this is the child process
    is_workspace, parsed = content.startswith(b"RD"), parse(content, name)
    objects = _pairs(parsed.object) if is_workspace else {"data": parsed.object}
    frames = {title: each for title, each in objects.items() if "data.frame" in _classes(each)}
    if not frames:
        raise ReadError(f'"{name}" holds no data frame. In R, save one with saveRDS().')
    largest = max(frames, key=lambda title: _size(frames[title]))
    title, notes = choose_sheet(
        name, list(frames), options.sheet if is_workspace else None, largest
    )
    reader = _FrameReader(frames[title], name, options.encoding, parsed.extra.encoding)
    table = reader.table(replace(options, sheet=title if is_workspace else None))
    return replace(table, sheets=tuple(frames) * is_workspace).noting(notes)


class _FrameReader:
    """Column by column, since the library's own conversion drops labels and dates."""

    def __init__(self, frame: Any, name: str, chosen: str | None, declared: str | None) -> None:
        self._frame, self._name, self._encoding = frame, name, chosen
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
        columns, labels, value_labels, skipped = [], {}, {}, {}
        titles = self._attribute(self._frame, "names")
        for title, column in zip(titles, self._frame.value, strict=True):
            is_wide = np.prod(self._attribute(column, "dim")[1:]) != 1  # scale() gives n x 1
            if column.info.type.name not in _PLAIN_TYPES or is_wide:
                skipped[title] = _NOT_PLAIN
                continue
            series = self._series(title, column)
            labels[title] = next(iter(self._attribute(column, "label")), None)
            if codes := _pairs(column.attributes).get("labels"):
                names = self._attribute(codes, "names")
                value_labels[title] = dict(zip(self._values(codes), names, strict=False))
            declared = series.isin(self._attribute(column, "na_values"))
            if bounds := self._attribute(column, "na_range"):
                declared |= series.between(*bounds)
            columns.append(series.mask(declared).rename(title))
        self._check_lengths(columns)
        data = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        options = replace(options, encoding=self._encoding)
        table = table_from_frame(data, self._name, options, labels, value_labels)
        skipped = {title: why for title, why in skipped.items() if title not in table.frame}
        return table.skipping(skipped).noting(self._notes + impossible_dates_note(self._misdated))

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
        classes, kind = _classes(column), column.info.type.name
        if kind in ("STR", "LGL"):
            return pd.Series(self._values(column), dtype="str" if kind == "STR" else "boolean")
        values = np.ma.asarray(column.value)
        if "factor" in classes:
            levels = self._attribute(column, "levels")
            cells = np.array([None, *levels], dtype=object)[np.ma.filled(values, 0)]
            known = [level for level in dict.fromkeys(levels) if level is not None]
            return pd.Series(pd.Categorical(cells, known))
        if "integer64" in classes:  # the bits of an integer, stored as a double
            whole = values.data.view(np.int64)
            return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
        gaps = np.ma.getmaskarray(values) | np.isnan(values.data)  # NA is a NaN that signals
        numbers = np.where(gaps, np.nan, values.data)
        for each in classes:
            if (dates := as_dates(numbers, "r", each)) is not None:
                self._misdated += [title] * bool(dates.isna().sum() > np.isnan(numbers).sum())
                return dates
        return pd.Series(numbers)

    def _attribute(self, node: Any, name: str) -> list[Any]:
        attribute = _pairs(node.attributes).get(name)
        return [] if attribute is None else self._values(attribute)

    def _values(self, node: Any) -> list[Any]:
        """A plain vector's values, with None for NA."""
        if node.info.type.name == "STR":
            return [self._text(char) for char in node.value]
        is_plain = node.info.type.name in _PLAIN_TYPES
        return np.ma.asarray(node.value).tolist() if is_plain else []

    def _text(self, char: Any) -> str | None:
        if char.value is None:
            return None
        if _is_unmarked(char):
            return self._decoded[char.value]
        return char.value.decode("latin-1" if char.info.gp & _LATIN1_FLAG else "utf-8", "replace")


def _is_unmarked(char: Any) -> bool:
    """Whether a text is in the encoding of the machine that saved it."""
    return not (char.info.gp & (_LATIN1_FLAG | _UTF8_FLAG) or char.value.isascii())


def _unmarked_texts(node: Any) -> list[bytes]:
    parts = list(_pairs(node.attributes).values())
    if node.info.type.name == "VEC" and "data.frame" in _classes(node):
        parts += node.value
    chars = node.value if node.info.type.name == "STR" else []
    own = [char.value for char in chars if char.value and _is_unmarked(char)]
    return own + [text for part in parts for text in _unmarked_texts(part)]


def _pairs(node: Any) -> dict[str, Any]:
    """An R pairlist, unconverted."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        pairs[tag.value.value.decode(errors="replace")], node = node.value
    return pairs


def _classes(node: Any) -> list[str]:
    classes = _pairs(node.attributes).get("class")
    return [char.value.decode(errors="replace") for char in classes.value] if classes else []


def _size(frame: Any) -> int:
    plain = (column for column in frame.value if column.info.type.name in _PLAIN_TYPES)
    return sum(len(column.value) for column in plain)
