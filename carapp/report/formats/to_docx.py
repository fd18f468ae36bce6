"""An editable Word document, with real tables."""

import io
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from carapp.elements.chart import Chart
from carapp.figures.drawing import static
from carapp.figures.forest import Forest
from carapp.report.formats.columns import column_shares
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report, printable
from carapp.wording.tables import TextTable

_A4_MM = 210, 297
_SIZES = {"body": 10, "lead": 11, "small": 8.5, "code": 8}


def render(report: Report) -> bytes:
    document = Document()
    page = document.sections[0]
    page.page_width, page.page_height = map(Mm, _A4_MM)
    margin = Mm((_A4_MM[0] - static.PAGE_WIDTH_MM) / 2)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = margin
    normal: Any = document.styles["Normal"]
    normal.font.name, normal.font.size = "Arial", Pt(_SIZES["body"])
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1.05
    about = document.core_properties
    about.title, about.author, about.comments = printable(report.title)[:255], "CAR Adjust", ""
    for block in (Heading(report.title, 1), *report.blocks):
        _add(document, block)
    out = io.BytesIO()
    document.save(out)
    return out.getvalue()


def _add(document: Any, block: Block) -> None:
    match block:
        case Heading(text, level, new_page):
            heading = document.add_heading(printable(text), level)
            heading.paragraph_format.page_break_before = new_page
            heading.runs[0].font.color.rgb = RGBColor(0x14, 0x59, 0x8A)
            heading.runs[0].font.size = Pt(17 if level == 1 else 12)
        case Paragraph(text, style, keep_with_next):
            paragraph = document.add_paragraph()
            paragraph.paragraph_format.keep_with_next = keep_with_next
            paragraph.paragraph_format.keep_together = style == "code"
            run = paragraph.add_run(printable(text))
            run.bold, run.font.size = style == "lead", Pt(_SIZES[style])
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
    """A palette holds a plot's few colours in a third of the bytes."""
    out, image = io.BytesIO(), Image.open(io.BytesIO(static.render(plot, "png", dpi=220)))
    image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        out, "png"
    )
    return out


def _add_table(document: Any, source: TextTable) -> None:
    table = document.add_table(0, len(source.header), "Light List Accent 1")
    table.autofit = False
    sides = '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>'
    margins = parse_xml(f"<w:tblCellMar {nsdecls('w')}>{sides}</w:tblCellMar>")
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, share in zip(table.columns, column_shares(source), strict=True):
        column.width = Mm(share * static.PAGE_WIDTH_MM)
    for number, texts in enumerate([source.header, *source.rows], -1):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        if number < 0:  # repeats on each page
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            layout = paragraph.paragraph_format
            layout.space_before = layout.space_after = Pt(1)
            is_inside_short_table = number + 1 < len(source.rows) <= 12
            layout.keep_with_next = number < 0 or is_inside_short_table or source.keep_with_next
            if index >= source.text_columns:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            run = paragraph.add_run(printable(text))
            run.bold, run.font.size = (
                number in (-1, source.marked),
                Pt(7 if len(texts) > 5 else 8.5),
            )
    gap = document.add_paragraph().paragraph_format
    gap.space_after, gap.keep_with_next = Pt(0), source.keep_with_next
