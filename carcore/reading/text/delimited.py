"""Delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from carcore.errors import ReadError
from carcore.plan.read_options import ReadOptions
from carcore.reading.column_types.cells import QUOTED_NA
from carcore.reading.encoding import decode
from carcore.reading.grid.body import Rows
from carcore.reading.grid.summary_rows import without_summary_rows
from carcore.reading.grid.to_table import lay_out, rows_searched
from carcore.reading.progress import report_parsed
from carcore.reading.text.regular import parse_regular
from carcore.table import Table

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 500_000
_POOR_SCORE = 0.5  # spaces are tried only if the best delimiter scores less
_GOOD_SCORE = 0.8  # and are taken only if they score more
_WITHOUT_NAMES = 0.6  # scales the score of a split that finds no names in the first row
_STRETCH = 2**22  # characters
_FOOT_LINES = 20
_ROWS_PER_REPORT = 2_000
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def read_text(content: bytes, name: str, options: ReadOptions) -> Table:
    text, encoding, notes = decode(content, name, options.encoding)
    delimiter = options.delimiter
    declaration = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text)  # Excel's first line
    if declaration:
        delimiter = delimiter or declaration[1]
        text = text[declaration.end() - 1 :]  # its line break stays, to keep the row numbers
    delimiter = delimiter or _detect_delimiter(text)
    has_quotes = '"' in text
    if has_quotes:
        text = _without_padding_after_quotes(text, delimiter)
        text = _with_quoted_na_marked(text, delimiter)
    options = replace(options, encoding=encoding, delimiter=delimiter)
    rows = _rows(text, delimiter, name, notes, rows_searched(options))
    grid = lay_out(rows, name, options, ends_abruptly=not text.endswith(("\n", "\r")))
    is_quoted = cache(lambda cell: has_quotes and f'"{cell}"' in text)
    return without_summary_rows(grid).table(is_quoted).noting(notes)


def _without_padding_after_quotes(text: str, delimiter: str) -> str:
    """Spaces after a closing quotation mark are not valid CSV."""
    if delimiter == " " or '" ' not in text:
        return text
    return re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)


def _with_quoted_na_marked(text: str, delimiter: str) -> str:
    """Mark the cells that are "NA" in quotation marks, so that they differ from a bare NA."""
    if '"NA"' not in text:
        return text
    inside_cell = rf"[^ {re.escape(delimiter)}\r\n]"
    return re.sub(rf'"NA"(?<!{inside_cell}"NA")(?!{inside_cell})', f'"{QUOTED_NA}"', text)


class _Lines:
    """The lines of a text for the ``csv`` module, from a position that can be moved on."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text = text
        self._delimiter = delimiter
        self.position = 0  # of the next character
        self.count = 0  # of the lines before it

    def __iter__(self) -> Iterator[str]:
        while match := _LINE.match(self._text, self.position):
            self.position = match.end()
            self.count += 1
            if self._delimiter == " ":
                yield match[0].strip() + "\n"
            else:
                yield match[0]

    def rows(self, strict: bool) -> Iterator[list[str]]:
        return csv.reader(self, delimiter=self._delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str, name: str, notes: list[str], single_rows: int) -> Rows:
    """Yield the first ``single_rows`` one by one, then a block for each stretch that is regular.

    The rows of an irregular stretch come one by one too. Adds to ``notes``.
    """
    lines = _Lines(text, delimiter)
    line = 1  # on which the next row begins
    warned = False
    foot = _start_of_foot(text)
    stretch_end = 0
    try:
        for count, row in enumerate(lines.rows(strict=True), 1):
            spans_lines = lines.count > line
            if spans_lines and not warned and _may_hide_a_row(row, delimiter):
                warned = True
                notes.append(
                    f"A quoted cell runs from line {line} to line {lines.count}. If those "
                    "lines are separate patients, remove the stray quotation marks."
                )
            yield row
            while count >= single_rows and stretch_end <= lines.position < foot:
                stretch_end = text.index("\n", min(lines.position + _STRETCH, foot - 1)) + 1
                block = parse_regular(text[lines.position : stretch_end], delimiter, len(row))
                if block is not None:
                    lines.position = stretch_end
                    lines.count += len(block)
                    yield block
                    report_parsed(lines.position / len(text))
            if count % _ROWS_PER_REPORT == 0:
                report_parsed(lines.position / len(text))
            line = lines.count + 1
    except csv.Error:
        raise ReadError(
            f'"{name}" has a quotation mark that is not closed, or an overlong cell, at line '
            f"{line}. Mend that line; if it is the last, the file may be cut off."
        ) from None


def _may_hide_a_row(row: list[str], delimiter: str) -> bool:
    """Whether the cells hold enough delimiters for another row of the same width."""
    return len(row) > 1 and "".join(row).count(delimiter) >= len(row) - 1


def _start_of_foot(text: str) -> int:
    """Remarks and empty lines gather in the last lines, and would spoil a regular stretch."""
    position = len(text)
    for _ in range(_FOOT_LINES):
        position = text.rfind("\n", 0, max(position, 0))
    return position + 1


class _Split(NamedTuple):
    """How well a delimiter splits a sample. Of two with one score, the wider is the better."""

    score: float = 0  # up to 1, where it gives every row the same width
    width: int = 0  # the commonest number of cells


def _detect_delimiter(text: str) -> str:
    """The delimiter that splits most rows alike. Titles and decimal commas fool ``csv.Sniffer``."""
    sample_end = text.find("\n", _SAMPLE_CHARACTERS)
    sample = text if sample_end < 0 else text[: sample_end + 1]
    splits = {delimiter: _try_delimiter(sample, delimiter) for delimiter in _DELIMITERS}
    best = max(splits, key=lambda delimiter: splits[delimiter])
    if splits[best].score < _POOR_SCORE and _try_delimiter(sample, " ").score > _GOOD_SCORE:
        return " "
    return best if splits[best].score > 0 else ","


def _try_delimiter(sample: str, delimiter: str) -> _Split:
    if delimiter not in sample:
        return _Split()
    first_rows = islice(_Lines(sample, delimiter).rows(strict=False), _SAMPLE_ROWS)
    try:
        rows = [row for row in first_rows if row]
    except csv.Error:
        return _Split()
    split_rows = [row for row in rows if len(row) > 1]
    if not split_rows:
        return _Split()
    width, n_alike = Counter(map(len, split_rows)).most_common(1)[0]
    score = (n_alike + len(split_rows)) / (2 * len(rows))
    has_names = any(re.search(r"[^\W\d]", cell) for cell in split_rows[0][1:])
    if not has_names:
        score *= _WITHOUT_NAMES
    return _Split(score, width)
