"""The sizes of a Word page, and the scale at which page one fits.

Word lays a page out only when it opens the file, so the height is reckoned here from the text.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from carapp.figures.drawing.static import PAGE_WIDTH_MM
from carapp.report.formats import layout
from carapp.report.formats.layout import POINT_MM, lines_of
from carapp.report.model import Answer, Block, Bullets, Figure, Heading, Paragraph, caption_of
from carapp.wording.tables import TextTable

A4_WIDTH_MM = 210
A4_HEIGHT_MM = 297
MARGIN_MM = 16  # at the top and the bottom
BOX_INDENT_MM = 3
_BULLET_INDENT_MM = 6.4

# In points.
SIZES = {"title": 15, "heading": 11, "lead": 10, "body": 9.5, "caption": 9, "small": 8}
ABOVE_TITLE = 16
ABOVE_HEADING = 8
BELOW = 3
AROUND_DISPLAY = 6
IN_A_CELL = 1.2

LINE = 1.17  # of the size of the type
_SCALES = (1, 0.95, 0.9, 0.85)
_ARIAL = 0.88  # of the width of the font that is measured
_ROOM_MM = A4_HEIGHT_MM - 2 * MARGIN_MM - 3  # with a little to spare


@dataclass(frozen=True)
class Fit:
    scale: float
    is_sure: bool  # it fits even in a wider font, so a page break after it strands nothing


def scaled(size: float, scale: float) -> float:
    """Word's sizes go by half points."""
    return round(2 * size * scale) / 2


def fit(blocks: Sequence[Block], pictures_mm: float) -> Fit:
    """The largest scale at which the blocks fit one page. Their pictures are so high."""

    def fits(scale: float, font_width: float) -> bool:
        text = sum(_points(block, scale, font_width) for block in blocks) * POINT_MM
        return text + scale * pictures_mm - ABOVE_TITLE * POINT_MM <= _ROOM_MM

    scale = next((scale for scale in _SCALES if fits(scale, _ARIAL)), 1)
    return Fit(scale, is_sure=fits(scale, 1))


def _points(block: Block, scale: float, font_width: float) -> float:
    """The height of a block's text, with the space around it."""

    def height(text: str, size: float, width: float = PAGE_WIDTH_MM, bold: bool = False) -> float:
        size = scaled(size, scale)
        return LINE * size * lines_of(text, width / font_width, size, bold) if text else 0

    width: float
    match block:
        case Heading(text, 1):
            return ABOVE_TITLE + height(text, SIZES["title"], bold=True) + BELOW
        case Heading(text):
            return ABOVE_HEADING + height(text, SIZES["heading"], bold=True) + BELOW
        case Paragraph(text, style):
            return height(text, SIZES[style]) + BELOW
        case Answer(headline, text):
            width = PAGE_WIDTH_MM - 2 * BOX_INDENT_MM
            words = height(headline, SIZES["lead"], width, True) + height(
                text, SIZES["body"], width
            )
            return words + 4 * BELOW
        case Bullets(items):
            width = PAGE_WIDTH_MM - _BULLET_INDENT_MM
            return sum(height(item, SIZES["body"], width) + BELOW for item in items)
        case Figure():
            caption = height(f"{caption_of(block)}. {block.note}", SIZES["small"])
            return caption + BELOW + AROUND_DISPLAY
        case TextTable():
            fitted = layout.fit_table(block)
            widths = [width - 2 * layout.CELL_PADDING_MM for width in fitted.widths]
            total = height(block.note, SIZES["small"]) + 2 * BELOW
            if block.label:
                total += AROUND_DISPLAY + height(caption_of(block), SIZES["caption"]) + BELOW
            for row in block.rows if block.is_list else [block.header, *block.rows]:
                cells = zip(row, widths, strict=True)
                is_header = row is block.header
                total += max(height(cell, fitted.size, width, is_header) for cell, width in cells)
                total += 2 * IN_A_CELL + 0.3
            return total
