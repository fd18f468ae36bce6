"""Where a grid's column names are, and how they are made usable."""

import re
from collections.abc import Iterable, Sequence

from carcore.errors import quoted
from carcore.reading.column_types.numbers import MISSING_WORDS

_NUMBER = re.compile(r"[+\-−]?[0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?")
_WORD = r"[^\W\d]|%"
_MOST_LABEL_ROWS = 3
_FEWEST_ROWS = 5  # of data, to tell a column of numbers


def filled(row: Sequence[str]) -> list[str]:
    return list(filter(None, map(str.strip, row)))


def is_number(cell: str) -> bool:
    return len(cell) < 50 and _NUMBER.fullmatch(cell.strip()) is not None


def find_header(rows: Sequence[Sequence[str]]) -> int:
    """The header's row number among the first rows, or 0 if they begin with data.

    Titles fill few cells. A heading that groups columns fills fewer than the names below it.
    """
    cells = [(number, values) for number, row in enumerate(rows, 1) if (values := filled(row))]
    if not cells:
        return 0
    sizes = sorted(len(values) for _, values in cells)
    usual = sizes[len(sizes) * 3 // 4]
    place = next(i for i, (_, values) in enumerate(cells) if 2 * len(values) > usual)
    while place + 1 < len(cells):
        below = cells[place + 1][1]
        are_names = not any(map(is_number, below)) and 2 * len(set(below)) > len(below)
        numbers_follow = any(is_number(c) for _, later in cells[place + 2 :] for c in later)
        if not (are_names and numbers_follow and len(below) > len(cells[place][1])):
            break
        place += 1
    number, names = cells[place]
    return 0 if all(map(is_number, names)) else number


def rows_about_columns(rows: Sequence[Sequence[str]]) -> int:
    """How many of the rows below the names describe the columns, as labels, units or ids."""
    for count, row in enumerate(rows[:_MOST_LABEL_ROWS], 1):
        if is_import_row(row):
            return count
    for count in range(min(_MOST_LABEL_ROWS, len(rows) - _FEWEST_ROWS), 0, -1):
        data = rows[count:]
        if _is_label_row(rows[0], data) and all(_is_further_row(r, data) for r in rows[1:count]):
            return count
    return 0


def is_import_row(row: Sequence[str]) -> bool:
    """Qualtrics writes one below its labels."""
    cells = filled(row)
    return bool(cells) and all(re.match(r"""\{\s*["']ImportId["']""", cell) for cell in cells)


def _is_label_row(row: Sequence[str], data: Sequence[Sequence[str]]) -> bool:
    """Whether it holds words, such as units, above every column of numbers."""
    words = set(_above_numbers(row, data))
    return len(words) >= 2 and all(re.search(_WORD, word) for word in words)


def _is_further_row(row: Sequence[str], data: Sequence[Sequence[str]]) -> bool:
    """As a label row, but sharing no cell with the data, as a patient's arm or site would."""
    words = _above_numbers(row, data)
    shared = (a.strip() and a == b for each in data for a, b in zip(row, each, strict=False))
    return len(words) >= 2 and all(re.search(_WORD, word) for word in words) and not any(shared)


def _above_numbers(row: Sequence[str], data: Sequence[Sequence[str]]) -> list[str]:
    """The cells that stand above columns of numbers; none if the row holds a number itself."""
    if any(map(is_number, row)):
        return []
    cells = []
    for index, cell in enumerate(row):
        below = filled([each[index] for each in data if index < len(each)])
        below = [each for each in below if each.casefold() not in MISSING_WORDS]
        if below and sum(map(is_number, below)) > 0.8 * len(below):
            cells.append(cell.strip().casefold())
    return [cell for cell in cells if cell and cell not in MISSING_WORDS]


def unique_names(given: Iterable[object]) -> tuple[list[str], list[str]]:
    """Trimmed, non-blank, distinct names, and notes on those that had to change."""
    names = [
        re.sub(r"\s*[\r\n]\s*", " ", str(name)).strip(" \t\xa0\u200b\ufeff").strip()
        for name in given
    ]
    taken, seen, renamed = set(names), set(), []
    for index, name in enumerate(names):
        if not name or name in seen:
            base, copy = name or f"Column {index + 1}", 1
            names[index] = base
            while names[index] in taken:
                copy += 1
                names[index] = f"{base} ({copy})"
            taken.add(names[index])
            renamed.append(names[index])
        seen.add(name)
    return names, [f"Blank or repeated column names became {quoted(renamed)}."] * bool(renamed)
