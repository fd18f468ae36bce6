"""Column widths for the paged formats, which cannot scroll a wide table."""

from carapp.elements.style import text_width
from carapp.wording.tables import TextTable


def column_shares(table: TextTable) -> list[float]:
    """Each column's share of the page. Words may wrap; numbers should not."""
    widths = []
    for index, heading in enumerate(table.header):
        body = max((text_width(row[index]) for row in table.rows), default=0)
        longest_word = max(map(text_width, heading.split()), default=0)
        wraps = index < table.text_columns and any(" " in row[index] for row in table.rows)
        is_last = index == len(table.header) - 1
        wanted = min(body, 28) if wraps and not is_last else 1.15 * body  # room for bold
        widths.append(
            3 + max(wanted, min(1.15 * longest_word, 18), min(text_width(heading) / 3, 18))
        )
    return [width / sum(widths) for width in widths]
