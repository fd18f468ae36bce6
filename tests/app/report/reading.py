"""A report's content as plain text, to be searched."""

from carapp.report.content import build_report
from carapp.report.model import Answer, Bullets, Figure, Heading, Paragraph, caption_of
from carapp.wording.results.provenance import Provenance
from carapp.wording.tables import TextTable


def lines_of(block):
    match block:
        case Heading(text) | Paragraph(text):
            return [text]
        case Answer(headline, text):
            return [f"{headline} {text}"]
        case Bullets(items):
            return list(items)
        case Figure(plot):
            return [plot.description, caption_of(block), block.note]
        case TextTable():
            rows = [" | ".join(row) for row in (block.header, *block.rows)]
            return [caption_of(block), *rows, block.note]


def words(results, page_one=False):
    """All but the table of the plan, which names columns as the file does."""
    report = build_report(results, Provenance())
    blocks = report.page_one if page_one else report.blocks[:-1]
    return "\n".join([report.title, *(line for block in blocks for line in lines_of(block))])


def cells(table):
    """A table's rows, by their first cell."""
    return {row[0]: list(row[1:]) for row in table.rows}
