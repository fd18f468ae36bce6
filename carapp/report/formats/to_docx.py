"""An editable Word document, with real tables."""

import io
from collections.abc import Sequence
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from carapp.elements.chart import Chart
from carapp.figures.drawing import static
from carapp.figures.drawing.printable import printable
from carapp.figures.forest import Forest
from carapp.report.formats.columns import column_shares
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report
from carapp.wording.tables import TextTable

_A4_WIDTH_MM = 210
_A4_HEIGHT_MM = 297
_FONT_SIZES = {"body": 10, "lead": 11, "small": 8.5, "code": 8}  # points, by paragraph style
_HEADING_COLOUR = RGBColor(0x14, 0x59, 0x8A)
_LONGEST_PROPERTY = 255  # letters that Word allows in a document's title
_MOST_ROWS_KEPT_TOGETHER = 12  # a longer table may break across pages
_MOST_COLUMNS_AT_FULL_SIZE = 5


def render(report: Report) -> bytes:
    document = _blank_document(report.title)
    for block in (Heading(report.title, 1), *report.blocks):
        _add(document, block)
    out = io.BytesIO()
    document.save(out)
    return out.getvalue()


def _blank_document(title: str) -> Any:
    document = Document()
    page = document.sections[0]
    page.page_width = Mm(_A4_WIDTH_MM)
    page.page_height = Mm(_A4_HEIGHT_MM)
    margin = Mm((_A4_WIDTH_MM - static.PAGE_WIDTH_MM) / 2)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = margin

    normal: Any = document.styles["Normal"]
    normal.font.name = "Arial"
    normal.font.size = Pt(_FONT_SIZES["body"])
    normal.paragraph_format.space_after = Pt(6)
    normal.paragraph_format.line_spacing = 1.05

    properties = document.core_properties
    properties.title = printable(title)[:_LONGEST_PROPERTY]
    properties.author = "CAR Adjust"
    properties.comments = ""
    return document


def _add(document: Any, block: Block) -> None:
    match block:
        case Heading(text, level, new_page):
            heading = document.add_heading(printable(text), level)
            heading.paragraph_format.page_break_before = new_page
            heading.runs[0].font.color.rgb = _HEADING_COLOUR
            heading.runs[0].font.size = Pt(17 if level == 1 else 12)
        case Paragraph(text, style, keep_with_next):
            paragraph = document.add_paragraph()
            paragraph.paragraph_format.keep_with_next = keep_with_next
            paragraph.paragraph_format.keep_together = style == "code"
            run = paragraph.add_run(printable(text))
            run.bold = style == "lead"
            run.font.size = Pt(_FONT_SIZES[style])
            run.font.name = "Courier New" if style == "code" else None
        case Bullets(items, keep_with_next):
            for item in items:
                bullet = document.add_paragraph(printable(item), "List Bullet")
                bullet.paragraph_format.keep_with_next = keep_with_next
        case Figure(plot):
            picture = document.add_picture(_small_png(plot), Mm(static.PAGE_WIDTH_MM))
            picture._inline.attrib.update({"distL": "0", "distR": "0"})
            picture._inline.docPr.set("descr", printable(plot.description))
        case TextTable():
            _add_table(document, block)


def _small_png(plot: Forest | Chart) -> io.BytesIO:
    """Return the plot with a palette, which holds its few colours in a third of the bytes."""
    png = static.render(plot, "png", dpi=220)
    image = Image.open(io.BytesIO(png)).convert("RGB")
    with_palette = image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    out = io.BytesIO()
    with_palette.save(out, "png")
    return out


def _add_table(document: Any, source: TextTable) -> None:
    table = document.add_table(0, len(source.header), "Light List Accent 1")
    table.autofit = False
    sides = '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>'
    margins = parse_xml(f"<w:tblCellMar {nsdecls('w')}>{sides}</w:tblCellMar>")
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, share in zip(table.columns, column_shares(source), strict=True):
        column.width = Mm(share * static.PAGE_WIDTH_MM)

    header = _add_row(table, source.header, source.text_columns, bold=True, keep_with_next=True)
    header._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeats on each page
    is_short = len(source.rows) <= _MOST_ROWS_KEPT_TOGETHER
    for index, texts in enumerate(source.rows):
        is_last = index == len(source.rows) - 1
        _add_row(
            table,
            texts,
            source.text_columns,
            bold=index == source.marked,
            keep_with_next=(is_short and not is_last) or source.keep_with_next,
        )

    gap = document.add_paragraph().paragraph_format
    gap.space_after = Pt(0)
    gap.keep_with_next = source.keep_with_next


def _add_row(
    table: Any, texts: Sequence[str], text_columns: int, bold: bool, keep_with_next: bool
) -> Any:
    row = table.add_row()
    row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    font_size = Pt(8.5 if len(texts) <= _MOST_COLUMNS_AT_FULL_SIZE else 7)
    for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
        paragraph = cell.paragraphs[0]
        layout = paragraph.paragraph_format
        layout.space_before = layout.space_after = Pt(1)
        layout.keep_with_next = keep_with_next
        if index >= text_columns:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        run = paragraph.add_run(printable(text))
        run.bold = bold
        run.font.size = font_size
    return row
