"""Delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from carcore.errors import ReadError
from carcore.plan.read_options import ReadOptions
from carcore.reading.encoding import decode
from carcore.reading.grid import read_grid
from carcore.table import Table

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 200
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def read_text(content: bytes, name: str, options: ReadOptions) -> Table:
    text, encoding, notes = decode(content, name, options.encoding)
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text)
    delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(text))
    if declared:
        text = text[declared.end() - 1 :]
    if '" ' in text and delimiter != " ":  # padding after a closing quote is not valid CSV
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    table = read_grid(
        _rows(text, delimiter, name, notes),
        name,
        replace(options, encoding=encoding, delimiter=delimiter),
        ends_abruptly=not text.endswith(("\n", "\r")),
        is_bare_na=lambda other: '"NA"' not in text and f'"{other}"' in text,
    )
    return replace(table, notes=(*notes, *table.notes))


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    lines: Iterator[str] = (match[0] for match in _LINE.finditer(text))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str, name: str, notes: list[str]) -> Iterator[list[str]]:
    reader, line, warned = _reader(text, delimiter, strict=True), 1, False
    try:
        for row in reader:
            spans_lines = reader.line_num > line
            if spans_lines and not warned and "".join(row).count(delimiter) >= len(row) - 1 > 0:
                warned = True
                notes.append(
                    f"A quoted cell runs from line {line} to line {reader.line_num}. If those "
                    "lines are separate patients, remove the stray quotation marks."
                )
            line = reader.line_num + 1
            yield row
    except csv.Error:
        raise ReadError(
            f'"{name}" has a quotation mark that is not closed, or an overlong cell, at line '
            f"{line}. Mend that line; if it is the last, the file may be cut off."
        ) from None


def _detect_delimiter(text: str) -> str:
    """The one that splits most rows alike. Titles and decimal commas fool ``csv.Sniffer``."""

    def score(delimiter: str) -> tuple[float, int]:
        try:
            rows = [row for row in islice(_reader(text, delimiter, False), _SAMPLE_ROWS) if row]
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
    share, width = score(" ")
    return (
        " "
        if score(best)[0] < 0.5 and share > 0.8 and width > 1
        else best
        if score(best)[0]
        else ","
    )
