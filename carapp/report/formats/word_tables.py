"""A table in Word, ruled as journals rule theirs."""

from collections.abc import Sequence
from typing import Any

from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt

from carapp.elements.style import BLUE
from carapp.report.formats import layout, word_page
from carapp.wording.tables import TextTable

_DARK = 'w:val="single" w:sz="6" w:color="1C2330"'
_FAINT = 'w:val="single" w:sz="2" w:color="D7D7D7"'


def add_table(document: Any, source: TextTable, scale: float) -> None:
    fitted = layout.fit_table(source)
    size = Pt(word_page.scaled(fitted.size, scale))
    table = document.add_table(0, len(source.header))
    table.autofit = False
    table.alignment = WD_TABLE_ALIGNMENT.CENTER
    _rule_and_pad(table, source.is_list)
    for column, width in zip(table.columns, fitted.widths, strict=True):
        column.width = Mm(width)

    if not source.is_list:
        header, cells = _add_row(table, source.header, source.text_columns, size)
        header._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeats on each page
        for cell in cells:
            cell.paragraphs[0].runs[0].bold = True
            cell.paragraphs[0].paragraph_format.keep_with_next = True
            cell._tc.get_or_add_tcPr().append(_element("tcBorders", f"<w:bottom {_DARK}/>"))
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM

    may_end_a_page = {run[-1] for run in layout.unbroken_runs(source)}
    if source.note or source.keep_with_next:
        may_end_a_page.discard(len(source.rows) - 1)
    for index, texts in enumerate(source.rows):
        _, cells = _add_row(table, texts, source.text_columns, size)
        for place, cell in enumerate(cells):
            (paragraph,) = cell.paragraphs
            paragraph.paragraph_format.keep_with_next = index not in may_end_a_page
            if index in source.headings and place:
                paragraph.runs[0].italic = True
            elif source.is_bold(index) or (source.is_list and not place):
                paragraph.runs[0].bold = True
            if index == source.marked:
                cell._tc.get_or_add_tcPr().append(shading(tint(BLUE)))
        if index in source.indented:
            cells[0].paragraphs[0].paragraph_format.left_indent = Mm(layout.INDENT_MM)


def tint(colour: str) -> str:
    """Return a colour such as "#1b82c0" at a tenth of its strength, as Word writes it."""
    return bytes(255 - (255 - part) // 10 for part in bytes.fromhex(colour[1:])).hex()


def shading(fill: str) -> Any:
    return parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="{fill}"/>')


def _rule_and_pad(table: Any, is_list: bool) -> None:
    outer = "" if is_list else f"<w:top {_DARK}/><w:bottom {_DARK}/>"
    borders = _element("tblBorders", f"{outer}<w:insideH {_FAINT}/>")
    padding = f'w:w="{Mm(layout.CELL_PADDING_MM).twips}" w:type="dxa"'
    margins = _element("tblCellMar", f"<w:left {padding}/><w:right {padding}/>")
    table._tbl.tblPr.insert_element_before(borders, "w:tblLayout", "w:tblLook")
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")


def _element(name: str, content: str) -> Any:
    return parse_xml(f"<w:{name} {nsdecls('w')}>{content}</w:{name}>")


def _add_row(
    table: Any, texts: Sequence[str], text_columns: int, size: Pt
) -> tuple[Any, Sequence[Any]]:
    """Return the new row and its cells."""
    row = table.add_row()
    row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    cells = row.cells
    for index, (cell, text) in enumerate(zip(cells, texts, strict=True)):
        (paragraph,) = cell.paragraphs
        look = paragraph.paragraph_format
        look.space_before = look.space_after = Pt(word_page.IN_A_CELL)
        look.line_spacing = Pt(word_page.LINE * size.pt)  # or an empty cell would be the tallest
        if index >= text_columns:
            look.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        paragraph.add_run(text).font.size = size
    return row, cells
