"""Number the tables and figures, and cut those that are too large for a page."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from carapp.figures.forest import Forest, row_height
from carapp.report.model import Block, Figure
from carapp.wording.tables import TextTable

_ROWS_PER_FIGURE = 38
_MOST_NUMBER_COLUMNS = 7


def numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Give each table and figure its label. A list of facts, which has no caption, gets none."""
    counts = Counter[str]()
    for block in blocks:
        if isinstance(block, Figure):
            if not block.continues:
                counts["Figure"] += 1
            yield from _labelled(_in_pages(block), f"Figure {counts['Figure']}", block.continues)
        elif isinstance(block, TextTable) and not block.is_list:
            counts["Table"] += 1
            yield from _labelled(_in_widths(block), f"Table {counts['Table']}", False)
        else:
            yield block


def _labelled(parts: Sequence[Figure | TextTable], label: str, continues: bool) -> Iterator[Block]:
    """The parts share one number, and the last has the note."""
    for index, part in enumerate(parts):
        yield replace(
            part,
            label=f"{label}, continued" if index or continues else label,
            note=part.note if index == len(parts) - 1 else "",
        )


def _in_pages(figure: Figure) -> list[Figure]:
    """Cut a long forest into figures that each fit a page, all on the same axis."""
    forest = figure.plot
    if not isinstance(forest, Forest):
        return [figure]
    placed_rows, _ = forest.placed()
    tallest_row = row_height(max(len(placed.lines) for placed in placed_rows))
    pages = _even_parts(len(forest.rows), int(_ROWS_PER_FIGURE / tallest_row))
    return [
        replace(figure, plot=replace(forest, rows=forest.rows[page], limits=forest.x_range))
        for page in pages
    ]


def _in_widths(table: TextTable) -> list[TextTable]:
    """Cut a table of many arms into several, each with the columns of words."""
    words = table.text_columns
    parts = _even_parts(len(table.header) - words, _MOST_NUMBER_COLUMNS)
    if len(parts) < 2:
        return [table]
    return [
        replace(
            table,
            header=[*table.header[:words], *table.header[words:][part]],
            rows=[[*row[:words], *row[words:][part]] for row in table.rows],
            data=table.data if part.start == 0 else None,
        )
        for part in parts
    ]


def _even_parts(count: int, most: int) -> list[slice]:
    """As few slices of at most ``most`` as will do, so even that none holds a stray one."""
    parts = -(-count // most)
    return [slice(count * i // parts, count * (i + 1) // parts) for i in range(parts)]
