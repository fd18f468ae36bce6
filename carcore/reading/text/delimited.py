"""Delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

from carcore.errors import ReadError
from carcore.plan.read_options import ReadOptions
from carcore.reading.column_types.cells import QUOTED_NA
from carcore.reading.encoding import decode
from carcore.reading.grid.body import Rows
from carcore.reading.grid.summary_rows import without_summary_rows
from carcore.reading.grid.to_table import lay_out, rows_searched
from carcore.reading.progress import report
from carcore.reading.text.regular import parse_regular
from carcore.table import Table

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 500_000
_STRETCH = 2**22  # characters
_FOOT_LINES = 20
_ROWS_PER_REPORT = 2_000
_PARSING_SHARE = 0.7  # of the progress shown; typing the columns is the rest
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def read_text(content: bytes, name: str, options: ReadOptions) -> Table:
    text, encoding, notes = decode(content, name, options.encoding)
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text)
    delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(text))
    if declared:
        text = text[declared.end() - 1 :]
    has_quotes = '"' in text
    if has_quotes and '" ' in text and delimiter != " ":  # padding after a quote is not valid CSV
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    if has_quotes and '"NA"' in text:
        edge = rf"[^ {re.escape(delimiter)}\r\n]"
        text = re.sub(rf'"NA"(?<!{edge}"NA")(?!{edge})', f'"{QUOTED_NA}"', text)
    options = replace(options, encoding=encoding, delimiter=delimiter)
    rows = _rows(text, delimiter, name, notes, rows_searched(options))
    grid = lay_out(rows, name, options, ends_abruptly=not text.endswith(("\n", "\r")))
    is_quoted = cache(lambda cell: has_quotes and f'"{cell}"' in text)
    return without_summary_rows(grid).table(is_quoted).noting(notes)


class _Lines:
    """The lines of a text for the ``csv`` module, from a position that can be moved on."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text, self._delimiter = text, delimiter
        self.position = self.count = 0

    def __iter__(self) -> Iterator[str]:
        while match := _LINE.match(self._text, self.position):
            self.position, self.count = match.end(), self.count + 1
            yield match[0].strip() + "\n" if self._delimiter == " " else match[0]

    def rows(self, strict: bool) -> Iterator[list[str]]:
        return csv.reader(self, delimiter=self._delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str, name: str, notes: list[str], single_rows: int) -> Rows:
    """The first ``single_rows`` one by one; then a block for each stretch that is regular."""
    lines, line, warned = _Lines(text, delimiter), 1, False
    foot, stretch_end = _start_of_foot(text), 0
    try:
        for count, row in enumerate(lines.rows(strict=True), 1):
            spans_lines = lines.count > line
            if spans_lines and not warned and "".join(row).count(delimiter) >= len(row) - 1 > 0:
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
                    lines.position, lines.count = stretch_end, lines.count + len(block)
                    yield block
                    report(_PARSING_SHARE * lines.position / len(text))
            if not count % _ROWS_PER_REPORT:
                report(_PARSING_SHARE * lines.position / len(text))
            line = lines.count + 1
    except csv.Error:
        raise ReadError(
            f'"{name}" has a quotation mark that is not closed, or an overlong cell, at line '
            f"{line}. Mend that line; if it is the last, the file may be cut off."
        ) from None


def _start_of_foot(text: str) -> int:
    """Remarks and empty lines gather in the last lines, and would spoil a regular stretch."""
    position = len(text)
    for _ in range(_FOOT_LINES):
        position = text.rfind("\n", 0, max(position, 0))
    return position + 1


def _detect_delimiter(text: str) -> str:
    """The one that splits most rows alike. Titles and decimal commas fool ``csv.Sniffer``."""
    sample = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or None]

    @cache
    def score(delimiter: str) -> tuple[float, int]:
        if delimiter not in sample:
            return 0, 0
        try:
            rows = list(filter(None, islice(_Lines(sample, delimiter).rows(False), _SAMPLE_ROWS)))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        width, alike = widths.most_common(1)[0]
        first = next(row for row in rows if len(row) > 1)
        has_names = any(re.search(r"[^\W\d]", cell) for cell in first[1:])
        return (alike + widths.total()) / (2 * len(rows)) * (1 if has_names else 0.6), width

    best = max(_DELIMITERS, key=score)
    if score(best)[0] < 0.5 and score(" ")[0] > 0.8:
        return " "
    return best if score(best)[0] else ","
