"""Where a grid's column names are, and how they are made usable."""

import re
from collections.abc import Collection, Iterable, Sequence

from carcore.errors import quoted
from carcore.reading.column_types.numbers import MISSING_WORDS

_NUMBER = re.compile(r"[+\-−]?[0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?")
_WORD = r"[^\W\d]|%"
_MOST_LABEL_ROWS = 3
_FEWEST_ROWS = 5  # of data, to tell a column of numbers
_NUMERIC_SHARE = 0.8  # of its cells, for a column to count as numbers
_LONGEST_NUMBER = 49  # characters


def filled(row: Sequence[str]) -> list[str]:
    """The cells of a row that are not blank, trimmed."""
    return [cell for cell in map(str.strip, row) if cell]


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell.strip()) is not None


def find_header(rows: Sequence[Sequence[str]]) -> int:
    """The header's row number among the first rows, or 0 if they begin with data.

    Titles fill few cells. A heading that groups columns fills fewer than the names below it.
    """
    numbers = [number for number, row in enumerate(rows, 1) if filled(row)]
    if not numbers:
        return 0
    contents = [filled(rows[number - 1]) for number in numbers]
    sizes = sorted(map(len, contents))
    usual_size = sizes[len(sizes) * 3 // 4]  # the upper quartile
    place = next(i for i, cells in enumerate(contents) if 2 * len(cells) > usual_size)
    while _is_group_heading(contents[place], contents[place + 1 :]):
        place += 1
    if all(map(is_number, contents[place])):
        return 0
    return numbers[place]


def _is_group_heading(cells: list[str], rows_below: list[list[str]]) -> bool:
    """Whether the next row is a longer one of names, and numbers come after that."""
    if not rows_below:
        return False
    names, *later_rows = rows_below
    are_names = not any(map(is_number, names)) and 2 * len(set(names)) > len(names)
    numbers_follow = any(is_number(cell) for row in later_rows for cell in row)
    return are_names and numbers_follow and len(names) > len(cells)


def rows_about_columns(rows: Sequence[Sequence[str]]) -> int:
    """How many of the rows below the names describe the columns, as labels, units or ids."""
    for count, row in enumerate(rows[:_MOST_LABEL_ROWS], 1):
        if is_import_row(row):
            return count
    for count in range(min(_MOST_LABEL_ROWS, len(rows) - _FEWEST_ROWS), 0, -1):
        data = rows[count:]
        first, *further = rows[:count]
        if _is_label_row(first, data) and all(_is_further_row(row, data) for row in further):
            return count
    return 0


def is_import_row(row: Sequence[str]) -> bool:
    """Whether it is the row of import ids that Qualtrics writes below its labels."""
    cells = filled(row)
    return bool(cells) and all(re.match(r"""\{\s*["']ImportId["']""", cell) for cell in cells)


def _is_label_row(row: Sequence[str], data: Sequence[Sequence[str]]) -> bool:
    """Whether it holds words, such as units, above every column of numbers."""
    return _are_words(set(_above_numbers(row, data)))


def _is_further_row(row: Sequence[str], data: Sequence[Sequence[str]]) -> bool:
    """Whether it holds such words and, unlike a patient's arm or site, none from the data."""
    return _are_words(_above_numbers(row, data)) and not _shares_a_cell(row, data)


def _are_words(cells: Collection[str]) -> bool:
    return len(cells) >= 2 and all(re.search(_WORD, cell) for cell in cells)


def _shares_a_cell(row: Sequence[str], data: Sequence[Sequence[str]]) -> bool:
    return any(
        cell.strip() and cell == cell_below
        for data_row in data
        for cell, cell_below in zip(row, data_row, strict=False)
    )


def _above_numbers(row: Sequence[str], data: Sequence[Sequence[str]]) -> list[str]:
    """The cells that stand above columns of numbers; none if the row holds a number itself."""
    if any(map(is_number, row)):
        return []
    cells = []
    for index, cell in enumerate(row):
        column = filled([data_row[index] for data_row in data if index < len(data_row)])
        values = [value for value in column if value.casefold() not in MISSING_WORDS]
        if values and sum(map(is_number, values)) > _NUMERIC_SHARE * len(values):
            cells.append(cell.strip().casefold())
    return [cell for cell in cells if cell and cell not in MISSING_WORDS]


def unique_names(given: Iterable[object]) -> tuple[list[str], list[str]]:
    """Return trimmed, non-blank, distinct names, and a note if some had to change."""
    names = [_on_one_line(str(name)) for name in given]
    taken = set(names)
    seen = set()
    renamed = []
    for index, name in enumerate(names):
        if not name or name in seen:
            new_name = _free_name(name or f"Column {index + 1}", taken)
            names[index] = new_name
            taken.add(new_name)
            renamed.append(new_name)
        seen.add(name)
    if not renamed:
        return names, []
    return names, [f"Blank or repeated column names became {quoted(renamed)}."]


def _on_one_line(name: str) -> str:
    return re.sub(r"\s*[\r\n]\s*", " ", name).strip(" \t\xa0\u200b\ufeff").strip()


def _free_name(base: str, taken: set[str]) -> str:
    """The first of "base", "base (2)", "base (3)" and so on that is not taken."""
    name = base
    copy = 1
    while name in taken:
        copy += 1
        name = f"{base} ({copy})"
    return name
