"""Widths for the paged formats, which cannot scroll a table and must not break its words.

Text is measured in DejaVu Sans. That is wider than the fonts of the PDF and of Word, and is what
a word processor falls back on where it has neither.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from carapp.elements.style import text_width
from carapp.figures.drawing.fonts import BASE, font_files
from carapp.figures.drawing.static import PAGE_WIDTH_MM
from carapp.wording.tables import TextTable

POINT_MM = 25.4 / 72
CELL_PADDING_MM = 1.4  # on each side
INDENT_MM = 3
_SIZES = (8.5, 8, 7.5, 7, 6.5)  # points
_BOLD = 1.14  # of the regular width
_LONGEST_WORD = 42  # ems; anything longer, such as a path, has to break
_MOST_ROWS_KEPT_TOGETHER = 14
_FEWEST_ROWS_ON_A_PAGE = 4
_COMFORTABLE_WORDS = 15  # ems; a narrower column of words wraps too often


@dataclass(frozen=True)
class TableLayout:
    size: float  # of the type, in points
    widths: list[float]  # of the columns, in millimetres


def ems(text: str, bold: bool = False) -> float:
    """The width of one line of text, in units of the size of its type."""
    width = sum(map(_letter_width, text))
    return width * _BOLD if bold else width


@cache
def _letter_width(letter: str) -> float:
    return 1.0 if text_width(letter) == 2 else float(_font().getlength(letter)) / 100


@cache
def _font() -> Any:
    from PIL import ImageFont

    return ImageFont.truetype(font_files()[BASE], 100, layout_engine=ImageFont.Layout.BASIC)


def fit_table(table: TextTable) -> TableLayout:
    """The largest type at which no number wraps and no word breaks, and the columns' widths."""
    needs = np.array([_needs(table, index) for index in range(len(table.header))]).T
    padding = np.full(len(table.header), 2 * CELL_PADDING_MM + 0.3)
    if table.indented:
        padding[0] += INDENT_MM
    for size in _SIZES:
        unbroken, unwrapped, comfortable, whole = needs * size * POINT_MM + padding
        if comfortable.sum() <= PAGE_WIDTH_MM:
            break

    # Each wish is met in turn, as far as the page allows, and what is left is shared out.
    widths = np.zeros(len(table.header))
    for wish in (unbroken, unwrapped, comfortable, whole):
        lacking = np.maximum(wish - widths, 0)
        if lacking.any():
            widths += lacking * min(1, (PAGE_WIDTH_MM - widths.sum()) / lacking.sum())
    takes_slack = slice(min(table.text_columns, len(widths) - 1), None)
    widths[takes_slack] = _levelled(widths[takes_slack], PAGE_WIDTH_MM - widths.sum())
    return TableLayout(size, widths.tolist())


def _levelled(widths: np.ndarray, slack: float) -> np.ndarray:
    """Share out the slack, the narrowest columns first, so that the arms' tend to be equal."""
    narrowest_first = np.sort(widths)
    levels = (slack + narrowest_first.cumsum()) / np.arange(1, len(widths) + 1)
    return np.maximum(widths, levels.min())


def _needs(table: TextTable, index: int) -> list[float]:
    """A column's ems to break no word, to wrap no number, to read well, and to wrap nothing."""
    heading = "" if table.is_list else table.header[index]
    cells = [
        (row[index], table.is_bold(number) or (table.is_list and index == 0))
        for number, row in enumerate(table.rows)
    ]
    words = [
        ems(word, bold) for text, bold in [(heading, True), *cells] for word in text.split(" ")
    ]
    unbroken = min(max(words), _LONGEST_WORD)
    body = max((ems(line, bold) for text, bold in cells for line in text.split("\n")), default=0)
    # A heading's row names a group, or says what stands under it, and may wrap.
    numbers = [ems(*cell) for number, cell in enumerate(cells) if number not in table.headings]
    if index < table.text_columns:
        unwrapped = unbroken
        comfortable = max(unbroken, min(body, _COMFORTABLE_WORDS))
    else:
        unwrapped = max([unbroken, *numbers])
        comfortable = max(unwrapped, ems(heading, bold=True) / 3)
    return [unbroken, unwrapped, comfortable, max(comfortable, body, ems(heading, bold=True))]


def lines_of(text: str, width_mm: float, size: float, bold: bool = False) -> int:
    """How many lines a text takes, when it is wrapped at its spaces."""
    room = width_mm / (size * POINT_MM)
    lines = 0
    for paragraph in text.split("\n"):
        lines += 1
        used = 0.0
        for word in paragraph.split(" "):
            width = ems(word, bold)
            if used and used + width > room:
                lines += 1
                used = 0
            used += width + ems(" ", bold)
    return lines


def unbroken_runs(table: TextTable) -> list[range]:
    """The runs of rows within which a page may not end, so that no row is left stray."""
    count = len(table.rows)
    if count <= _MOST_ROWS_KEPT_TOGETHER:
        return [range(count)] if count else []
    starts = [0]
    for row in range(_FEWEST_ROWS_ON_A_PAGE, count - _FEWEST_ROWS_ON_A_PAGE + 1):
        if row not in table.indented or row - starts[-1] >= _MOST_ROWS_KEPT_TOGETHER:
            starts.append(row)
    return [range(start, end) for start, end in pairwise([*starts, count])]
