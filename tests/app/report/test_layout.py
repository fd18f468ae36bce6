"""Numbers, captions and widths."""

import io
from functools import cache

import pandas as pd
import pypdf
import pytest

from carapp import report
from carapp.examples import EXAMPLES
from carapp.report.content import build_report
from carapp.report.displays import displays
from carapp.report.formats import layout
from carapp.report.model import Figure, Heading, Paragraph, Report
from carapp.wording.results.provenance import Provenance
from carapp.wording.tables import TextTable
from carcore import analyze
from tests.support import make_trial, run


@cache
def opt():
    return build_report(analyze(EXAMPLES["opt"].table(), EXAMPLES["opt"].plan), Provenance())


@cache
def nine_arms():
    arms = ("control", *(f"Xanomeline {dose} mg" for dose in range(1, 9)))
    results = run(make_trial(n=540, arms=arms), estimators=["fisher_none"], benefit="higher")
    return build_report(results, Provenance())


def tables_of(content):
    return [block for block in content.blocks if isinstance(block, TextTable)]


@pytest.mark.parametrize("content", [opt, nine_arms])
def test_displays_are_numbered_in_order_and_keep_their_numbers_as_files(content):
    for kind, block_type in (("Table", TextTable), ("Figure", Figure)):
        labels = [block.label for block in content().blocks if isinstance(block, block_type)]
        firsts = [label for label in labels if label and "continued" not in label]
        assert firsts == [f"{kind} {number}" for number in range(1, len(firsts) + 1)]
    offered = displays(content())
    assert len({display.stem for display in offered}) == len(offered)
    assert (offered[0].title, offered[0].stem) == (
        "Table 1. The main result",
        "table_01_the_answer",
    )


@pytest.mark.parametrize("content", [opt, nine_arms])
def test_no_word_is_broken_and_the_columns_fill_the_page(content):
    for table in tables_of(content()):
        fitted = layout.fit_table(table)
        assert sum(fitted.widths) == pytest.approx(170)
        for row in table.rows if table.is_list else [table.header, *table.rows]:
            for cell, width in zip(row, fitted.widths, strict=True):
                longest = max(map(layout.ems, cell.split()), default=0)
                assert longest * fitted.size * layout.POINT_MM <= width - 2 * layout.CELL_PADDING_MM


def test_a_table_of_many_arms_is_continued_with_every_arm_once():
    parts = [table for table in tables_of(nine_arms()) if table.title == "Main result"]
    assert [part.label for part in parts] == ["Table 1", "Table 1, continued"]
    arms = [arm for part in parts for arm in part.header[1:]]
    assert arms == ["control", *(f"Xanomeline {dose} mg" for dose in range(1, 9))]


@pytest.mark.parametrize("lines_before", range(36, 48, 2))
def test_a_long_table_leaves_no_stray_row_on_either_page(lines_before):
    table = TextTable("Rows", ["Name", "n"], [[f"row{n}", "1"] for n in range(16)])
    content = Report("Title", [Paragraph("text\n" * lines_before), table] * 2)
    for page in pypdf.PdfReader(io.BytesIO(report.render(content, "pdf"))).pages:
        assert page.extract_text().count("row") not in (1, 2, 3)


def test_a_tables_csv_tells_a_spreadsheet_that_it_is_unicode():
    content = displays(opt())[0].render("csv")
    assert content.startswith(b"\xef\xbb\xbf")
    assert "−0.388 (−0.438 to −0.338)" in pd.read_csv(io.BytesIO(content)).to_numpy()


def test_a_long_tables_note_never_stands_alone_on_a_page():
    page_counts = set()
    for n_rows in range(44, 56):
        rows = [[f"row {number}"] for number in range(n_rows)]
        table = TextTable("Long", ["Heading"], rows, note="The note. " * 30)
        content = Report("Title", [Heading("After page one", 1, new_page=True), table])
        pages = pypdf.PdfReader(io.BytesIO(report.render(content, "pdf"))).pages
        assert f"row {n_rows - 1}" in pages[-1].extract_text()
        page_counts.add(len(pages))
    assert page_counts == {2, 3}
