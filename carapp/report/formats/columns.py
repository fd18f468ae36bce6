"""Column widths for the paged formats, which cannot scroll a wide table."""

from carapp.elements.style import text_width
from carapp.wording.tables import TextTable

# Widths in letters.
_PADDING = 3
_MOST_FOR_WORDS = 28
_MOST_FOR_HEADING = 18

_HEADING_LINES = 3
_ROOM_FOR_BOLD = 1.15


def column_shares(table: TextTable) -> list[float]:
    """Return each column's share of the page. Words may wrap; numbers should not."""
    widths = [
        _PADDING + max(_body_width(table, index), _heading_width(heading))
        for index, heading in enumerate(table.header)
    ]
    return [width / sum(widths) for width in widths]


def _body_width(table: TextTable, index: int) -> float:
    cells = [row[index] for row in table.rows]
    widest = max(map(text_width, cells), default=0)
    can_wrap = index < table.text_columns and any(" " in cell for cell in cells)
    is_last = index == len(table.header) - 1
    if can_wrap and not is_last:
        return min(widest, _MOST_FOR_WORDS)
    return _ROOM_FOR_BOLD * widest


def _heading_width(heading: str) -> float:
    """A heading may wrap to a few lines, but should not break within a word."""
    longest_word = max(map(text_width, heading.split()), default=0)
    wanted = max(_ROOM_FOR_BOLD * longest_word, text_width(heading) / _HEADING_LINES)
    return min(wanted, _MOST_FOR_HEADING)
