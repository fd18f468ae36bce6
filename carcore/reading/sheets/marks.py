"""What a sheet says about its cells beyond their values, which calamine does not pass on."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import product
from posixpath import join, normpath
from xml.etree.ElementTree import Element, fromstring, iterparse

from carcore import limits

Merge = tuple[tuple[int, int], tuple[int, int]]  # first and last cell, as (row, column) from 0

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERAL = r'"[^"]*"|[\\_*].|\[[^]]*\]'  # the parts of a number format that only print
_ERROR_VALUE = rb"""(\st=["']e["'][^<]*(?:<(?:\w+:)?f\b[^<]*(?:</[^<]*)?)?<(?:\w+:)?v>)[^<]*"""
_ERROR_OR_FORMULA = rb"""t=["']e["']|[<:]f[ >/]"""
_ERROR_TEXT = r"#¡?[^\W\d].*|\w+: ?[57][0-9][0-9]"  # #DIV/0!, or LibreOffice's Err:502
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Mark(Enum):
    ERROR = auto()
    UNSAVED = auto()  # a formula without its value
    SCALED = auto()  # 0.12, shown as 12%
    PERCENT_SIGN = auto()  # 12, shown as 12%


@dataclass
class SheetMarks:
    """``columns[column][row]`` is a cell's mark, both counted from 0.

    ``zero_formulas`` and ``computed_formulas`` hold, by column, the rows of formulas that were
    saved as 0 and as something else. They are empty unless the workbook asks to be recalculated.
    """

    columns: dict[int, dict[int, Mark]] = field(default_factory=lambda: defaultdict(dict))
    merges: list[Merge] = field(default_factory=list)
    zero_formulas: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    computed_formulas: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))

    def mark_placeholders(self, data_rows: set[int] | None = None) -> None:
        """Mark a column's zeros as unsaved, if none of its formulas has any other value.

        XlsxWriter saves 0 for each formula, and asks the spreadsheet program to compute them.
        Once the ``data_rows`` are known, a value in a title or a summary no longer counts.
        """
        for column, zeros in self.zero_formulas.items():
            computed = self.computed_formulas[column]
            if data_rows is not None:
                zeros = zeros & data_rows
                computed = computed & data_rows
            if not computed:
                self.columns[column] |= dict.fromkeys(zeros, Mark.UNSAVED)

    def cells(self, mark: Mark) -> list[tuple[int, int]]:
        """The row and column of each cell with this mark."""
        return [
            (row, column)
            for column, marks in self.columns.items()
            for row, cell_mark in marks.items()
            if cell_mark is mark
        ]


def read_marks(content: bytes, title: str) -> SheetMarks:
    """Read the marks of the sheet with this title. The binary formats, xls and xlsb, give none."""
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive, title)
        if "content.xml" in archive.namelist():
            return _ods_marks(archive, title)
    return SheetMarks()


def with_known_errors(content: bytes) -> bytes:
    """The workbook with every error as #N/A. Calamine stops at newer ones, such as #SPILL!."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy, "w") as new:
        for member in old.namelist():
            part = old.read(member)
            if member.startswith("xl/worksheets/"):
                part = re.sub(_ERROR_VALUE, rb"\1#N/A", part)
            new.writestr(member, part)
    return copy.getvalue()


def _xlsx_marks(archive: zipfile.ZipFile, title: str) -> SheetMarks:
    workbook = fromstring(archive.read("xl/workbook.xml"))
    xml = archive.read(_sheet_member(archive, workbook, title))
    percent_styles = _percent_styles(archive)
    marks = SheetMarks()
    if not (percent_styles or re.search(_ERROR_OR_FORMULA, xml)):
        return marks
    may_hold_placeholders = _asks_for_recalculation(workbook)
    for row, column, cell in _xlsx_cells(xml):
        kind = cell.get("t", "n")
        value = cell.findtext("{*}v")
        is_formula = cell.find("{*}f") is not None
        lacks_value = value is None or (value == "" and kind != "str")  # text may be empty
        if kind == "e":
            marks.columns[column][row] = Mark.ERROR
        elif is_formula and lacks_value:
            marks.columns[column][row] = Mark.UNSAVED
        elif kind == "n" and value and cell.get("s", "0") in percent_styles:
            marks.columns[column][row] = percent_styles[cell.get("s", "0")]
        if is_formula and value and may_hold_placeholders:
            if value == "0":
                marks.zero_formulas[column].add(row)
            elif not _is_column_total(cell):
                marks.computed_formulas[column].add(row)
    marks.mark_placeholders()
    return marks


def _is_column_total(cell: Element) -> bool:
    """Whether the formula sums up its own column, even in a row that no label calls a total."""
    letters = cell.get("r", "").rstrip("0123456789")
    own_range = rf"[(,]\$?{letters}\$?[0-9]+:\$?{letters}\$?[0-9]+"
    return re.search(rf"^SUBTOTAL\(|{own_range}", cell.findtext("{*}f", "")) is not None


def _asks_for_recalculation(workbook: Element) -> bool:
    settings = workbook.findall("{*}calcPr")
    return any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings)


def _sheet_member(archive: zipfile.ZipFile, workbook: Element, title: str) -> str:
    """The name in the archive of the sheet with this title."""
    sheet = next(sheet for sheet in workbook.findall(".//{*}sheet") if sheet.get("name") == title)
    link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == link_id)
    if not target.startswith("xl/"):
        target = join("xl", target)
    path = normpath(target).lstrip("/").lower()
    return next(name for name in archive.namelist() if name.replace("\\", "/").lower() == path)


def _percent_styles(archive: zipfile.ZipFile) -> dict[str, Mark]:
    """The mark of each cell style that shows a percent sign, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        number_format.get("numFmtId", ""): number_format.get("formatCode", "")
        for number_format in styles.findall("{*}numFmts/{*}numFmt")
    }
    marks = {}
    for index, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "")
        if "%" in code:
            scales = "%" in re.sub(_LITERAL, "", code)
            marks[str(index)] = Mark.SCALED if scales else Mark.PERCENT_SIGN
    return marks


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """Yield row and column, from 0, and cell. One that gives no place follows the one before."""
    from openpyxl.utils.cell import column_index_from_string

    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row = int(element.get("r", row + 1))
            column = 0
            for cell in element.findall("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                yield row - 1, column - 1, cell
            element.clear()


def _ods_marks(archive: zipfile.ZipFile, title: str) -> SheetMarks:
    marks = SheetMarks()
    row = 0
    is_wanted = False
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == f"{_TABLE}table" and event == "start":
            is_wanted = element.get(f"{_TABLE}name") == title
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            if is_wanted:
                rows = range(row, row + _count(element, "rows-repeated"))
                _mark_ods_row(marks, element, rows)
                row = rows.stop
            element.clear()
    return marks


def _mark_ods_row(marks: SheetMarks, cells: Element, rows: range) -> None:
    """Add the marks and merges of one row element, which stands for all of ``rows``."""
    column = 0
    for cell in cells:
        columns = range(column, column + _count(cell, "columns-repeated"))
        if mark := _ods_mark(cell):
            for row, place in product(rows[: limits.ROWS], columns[: limits.COLUMNS]):
                marks.columns[place][row] = mark
        down = _count(cell, "rows-spanned")
        across = max(_count(cell, "columns-spanned"), 1)
        if down * across > 1:
            first = (rows.start, columns.start)
            last = (rows.start + down - 1, columns.start + across - 1)
            marks.merges.append((first, last))
        column = columns.stop


def _ods_mark(cell: Element) -> Mark | None:
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall("{*}p")
    shown = "".join(text for paragraph in paragraphs for text in paragraph.itertext()).strip()
    is_formula = f"{_TABLE}formula" in cell.attrib
    if cell.get(f"{_CALC}value-type") == "error":
        return Mark.ERROR
    may_be_error = (is_formula or kind == "float") and cell.get(f"{_OFFICE}value", "0") == "0"
    if may_be_error and re.fullmatch(_ERROR_TEXT, shown):
        return Mark.ERROR
    if is_formula and kind is None and not paragraphs:
        return Mark.UNSAVED
    if kind == "float" and shown.endswith("%"):
        return Mark.PERCENT_SIGN
    return Mark.SCALED if kind == "percentage" else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
