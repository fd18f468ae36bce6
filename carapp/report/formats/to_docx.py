"""An editable Word document, with real tables and captions."""

import io
from datetime import UTC, datetime
from typing import Any

import numpy as np
from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from carapp.elements.chart import Chart
from carapp.elements.style import VERDICT_COLOURS
from carapp.figures.drawing import static
from carapp.figures.drawing.printable import with_printable_text
from carapp.figures.forest import Forest
from carapp.report.formats import word_page
from carapp.report.formats.word_page import SIZES
from carapp.report.formats.word_tables import add_table, shading, tint
from carapp.report.model import (
    Answer,
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Report,
    caption_of,
)
from carapp.wording.tables import TextTable

_INK = RGBColor(0x1C, 0x23, 0x30)
_ACCENT = RGBColor(0x14, 0x59, 0x8A)
_MUTED = RGBColor(0x4A, 0x53, 0x61)
_NEARLY_WHITE = 250
_LONGEST_PROPERTY = 255  # letters that Word allows in a document's title


def render(report: Report) -> bytes:
    report = with_printable_text(report)
    document = _blank_document(report.title)
    if report.title:
        _add_report(document, report)
    else:  # a display on its own
        for block in report.blocks:
            _add(document, block)
    out = io.BytesIO()
    document.save(out)
    return out.getvalue()


def _add_report(document: Any, report: Report) -> None:
    first = [Heading(report.title, 1), *report.page_one]
    pngs = {id(block): _small_png(block.untitled) for block in first if isinstance(block, Figure)}
    fit = word_page.fit(first, sum(map(_height_mm, pngs.values())))
    for block in first:
        _add(document, block, fit.scale, pngs.get(id(block)))
    document.paragraphs[0].paragraph_format.space_before = Pt(0)
    for block in report.blocks[len(report.page_one) :]:
        _add(document, block)
        if isinstance(block, Heading) and block.new_page:
            document.paragraphs[-1].paragraph_format.page_break_before = fit.is_sure


def _blank_document(title: str) -> Any:
    document = Document()
    page = document.sections[0]
    page.page_width = Mm(word_page.A4_WIDTH_MM)
    page.page_height = Mm(word_page.A4_HEIGHT_MM)
    page.left_margin = page.right_margin = Mm((word_page.A4_WIDTH_MM - static.PAGE_WIDTH_MM) / 2)
    page.top_margin = page.bottom_margin = Mm(word_page.MARGIN_MM)
    page.footer_distance = Mm(8)
    _set_styles(document.styles)
    _number_pages(page.footer.paragraphs[0])

    properties = document.core_properties
    properties.title = title[:_LONGEST_PROPERTY]
    properties.author = properties.last_modified_by = "CAR Adjust"
    properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)  # the template's are from 2013
    return document


def _set_styles(styles: Any) -> None:
    looks = {
        "Normal": ("body", _INK, 0),
        "List Bullet": ("body", _INK, 0),
        "Caption": ("caption", _INK, 0),
        "Heading 1": ("title", _INK, word_page.ABOVE_TITLE),
        "Heading 2": ("heading", _ACCENT, word_page.ABOVE_HEADING),
    }
    for name, (size, colour, space_before) in looks.items():
        style = styles[name]
        style.font.name = "Arial"
        for theme_font in ("w:asciiTheme", "w:hAnsiTheme"):  # these would overrule the name
            style.element.rPr.rFonts.attrib.pop(qn(theme_font), None)
        style.font.size = Pt(SIZES[size])
        style.font.color.rgb = colour
        style.paragraph_format.space_before = Pt(space_before)
        style.paragraph_format.space_after = Pt(word_page.BELOW)
        style.paragraph_format.line_spacing = 1.0
        style.paragraph_format.widow_control = True
    for no_spacing in styles["List Bullet"].element.xpath(".//w:contextualSpacing"):
        no_spacing.getparent().remove(no_spacing)


def _number_pages(footer: Any) -> None:
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    field = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(field))


def _add(document: Any, block: Block, scale: float = 1, png: bytes | None = None) -> None:
    """Add a block, its type and pictures ``scale`` times their usual size."""

    def write(paragraph: Any, text: str, size: str, bold: bool | None = None) -> Any:
        run = paragraph.add_run(text)
        run.bold = bold
        if scale != 1 or size in ("small", "lead"):
            run.font.size = Pt(word_page.scaled(SIZES[size], scale))
        if size == "small":
            run.font.color.rgb = _MUTED
        return paragraph

    match block:
        case Heading(text, level):
            write(document.add_heading("", level), text, "title" if level == 1 else "heading")
        case Paragraph(text, style, keep_with_next):
            paragraph = write(document.add_paragraph(), text, style)
            paragraph.paragraph_format.keep_with_next = keep_with_next
        case Answer(headline, text, verdict):
            paragraph = write(document.add_paragraph(), f"{headline}\n", "lead", bold=True)
            _box(write(paragraph, text, "body"), VERDICT_COLOURS[verdict])
        case Bullets(items, keep_with_next):
            for item in items:
                bullet = write(document.add_paragraph(style="List Bullet"), item, "body")
                bullet.paragraph_format.keep_with_next = keep_with_next
        case Figure(plot):
            _add_picture(document, png or _small_png(block.untitled), plot.description, scale)
            caption = document.add_paragraph(style="Caption")
            write(caption, f"{caption_of(block)}. ", "caption")
            write(caption, block.note, "small", bold=False)
            caption.paragraph_format.keep_together = True
            caption.paragraph_format.space_after = Pt(word_page.AROUND_DISPLAY)
        case TextTable():
            if text := caption_of(block):
                caption = write(document.add_paragraph(style="Caption"), text, "caption")
                caption.paragraph_format.keep_with_next = True
                caption.paragraph_format.space_before = Pt(word_page.AROUND_DISPLAY)
            add_table(document, block, scale)
            below = write(document.add_paragraph(), block.note, "small").paragraph_format
            below.keep_with_next = block.keep_with_next
            below.keep_together = True
            below.space_before = Pt(word_page.BELOW if block.note else 0)
            if not block.note:
                below.line_spacing = Pt(1)


def _box(paragraph: Any, colour: str) -> None:
    """Tint a paragraph, and rule its left side."""
    look = paragraph.paragraph_format
    look.keep_together = True
    look.left_indent = look.right_indent = Mm(word_page.BOX_INDENT_MM)
    look.space_after = Pt(word_page.BELOW + 2)
    sides = {
        "top": (tint(colour), 4, 3),
        "left": (colour.removeprefix("#"), 24, 6),
        "bottom": (tint(colour), 4, 3),
        "right": (tint(colour), 4, 6),
    }
    lines = "".join(
        f'<w:{side} w:val="single" w:sz="{width}" w:space="{space}" w:color="{ink}"/>'
        for side, (ink, width, space) in sides.items()
    )
    # Word refuses a file whose properties are out of order.
    for element in (parse_xml(f"<w:pBdr {nsdecls('w')}>{lines}</w:pBdr>"), shading(tint(colour))):
        paragraph._p.pPr.insert_element_before(element, "w:spacing")


def _add_picture(document: Any, png: bytes, description: str, scale: float) -> None:
    picture = document.add_picture(io.BytesIO(png), Mm(scale * static.PAGE_WIDTH_MM))
    picture._inline.attrib.update({"distL": "0", "distR": "0"})
    picture._inline.docPr.set("descr", description)
    paragraph = document.paragraphs[-1]
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.space_before = Pt(word_page.AROUND_DISPLAY)


def _small_png(plot: Forest | Chart) -> bytes:
    """Return the plot with a palette, which holds its few colours in a third of the bytes."""
    png = static.render(plot, "png", dpi=220)
    image = Image.open(io.BytesIO(png)).convert("RGB")
    with_palette = image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette = np.reshape(with_palette.getpalette() or [], (-1, 3))
    palette[palette.min(1) > _NEARLY_WHITE] = 255  # or the figure would show as a grey patch
    with_palette.putpalette(palette.ravel().tolist())
    out = io.BytesIO()
    with_palette.save(out, "png")
    return out.getvalue()


def _height_mm(png: bytes) -> float:
    image = Image.open(io.BytesIO(png))
    return static.PAGE_WIDTH_MM * image.height / image.width
