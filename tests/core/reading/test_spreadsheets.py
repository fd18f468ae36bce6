import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_array_equal

from carcore import CarError, read_table
from tests.cases import CASES, analyse_case, assert_like_its_twin, assert_primary, notes
from tests.support import REFERENCE, make_trial


def workbook(rows, formats=(), merges=()):
    """The data begin at B3, under a merged title, on the second sheet."""
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    sheet["B1"] = "My trial"
    for number, row in enumerate(rows, 3):
        for column, value in enumerate(row, 2):
            sheet.cell(number, column, value)
    for cell, code in dict(formats).items():
        sheet[cell].number_format = code
    for cells in ("B1:D2", *merges):
        sheet.merge_cells(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def test_merged_cells():
    results = analyse_case("merged-cells/d.xlsx")
    assert_primary(results, -5.6189, 0.8521)
    assert 'same value in each row, in "site"' in notes(results)


def test_merged_cells_in_xls():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, y in enumerate(["y", 1, 2, 3]):
        sheet.write(row, 1, y)
    sheet.write(0, 0, "site")
    sheet.write_merge(1, 2, 0, 0, "North")
    book.save(file)
    assert read_table(file.getvalue()).frame.site.fillna("").tolist() == ["North", "North", ""]


def test_percent_formats():
    results = analyse_case("percent-formats/d.xlsx")
    assert_primary(results, -2.8094, 0.4260)
    assert "Mixed percent formats" in notes(results)


def test_unsaved_formulas():
    table = read_table(CASES / "unsaved-formulas/d.xlsx")
    assert 'Skipped "base". Formulas there have no saved values. Open' in notes(table)
    with pytest.raises(CarError, match="no saved values"):
        table.column("base")


def test_zeros_that_stand_in_for_formulas():
    content = workbook([["x", "twice"], [1, "=B4*2"], [2, "=B5*2"]])
    zeros = edited(content, b"<v></v>", b"<v>0</v>")
    assert list(read_table(zeros).skipped) == ["twice"]
    computed = edited(zeros, b'fullCalcOnLoad="1"', b"")
    assert read_table(computed).frame.twice.tolist() == [0, 0]


def test_placeholder_zeros_above_a_saved_total():
    with pytest.raises(CarError, match=r'"z".*no saved values'):
        analyse_case("placeholder-zeros/data.xlsx")


@pytest.mark.parametrize(
    ("label", "formula", "skipped"),
    [("Total", "C4+C5", ["z"]), (None, "SUM(C4:C9)", ["z"]), ("P6", "SUM(B10:B10)", [])],
)
def test_only_a_patients_value_shows_that_zeros_were_computed(label, formula, skipped):
    rows = [["id", "z"], *([f"P{i}", "=1-1"] for i in range(6)), [label, f"={formula}"]]
    zeros = edited(workbook(rows), b"<v></v>", b"<v>0</v>")
    content = edited(zeros, f"{formula}</f><v>0".encode(), f"{formula}</f><v>7".encode())
    assert list(read_table(content).skipped) == skipped


def test_unsaved_formulas_everywhere_or_only_in_a_summary():
    with pytest.raises(CarError, match="no saved values"):
        read_table(workbook([["x", "y"], ["=1", "=2"], ["=3", "=4"]]), sheet="Data", header_row=3)
    rows = [["id", "y"], *([f"P{i}", i] for i in range(6)), ["Mean", "=AVERAGE(C4:C9)"]]
    table = read_table(workbook(rows))
    assert table.frame.y.tolist() == list(range(6))
    assert "Row 10 was not read as data. Formulas" in notes(table)


def test_ods_error_cells():
    assert 'error were read as missing in "y"' in notes(
        assert_like_its_twin("ods-error-cells/trial.ods")
    )


@pytest.mark.parametrize("error", [b"#SPILL!", b"#CALC!", b"#BLOCKED!"])
def test_errors_of_newer_versions(error):
    table = read_table(edited((CASES / "spill-error/trial.xlsx").read_bytes(), b"#SPILL!", error))
    assert (len(table.frame), table.frame.isna().sum().sum()) == (40, 1)
    assert "spreadsheet error" in notes(table)
    assert read_table(b"a,y\nx,1\nz," + error + b"\n").frame.y.isna().tolist() == [False, True]


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_as_libreoffice_saves_it(extension):
    table = read_table(REFERENCE / f"libreoffice.{extension}")
    assert table.frame.site.tolist() == ["North", "North", "South"]
    assert table.frame.shown.tolist() == [7, 12.5, 30]
    assert table.frame.stored.tolist() == [0.07, 0.125, 0.3]
    assert_array_equal(
        table.frame[["ratio", "blank"]].T, [[np.nan, np.nan, 6], [np.nan, np.nan, 1]]
    )
    assert list(table.traits) == ["unsure"]
    assert "in 2 cells, where 12% was read as 0.12" in table.column("unsure").traits.warning
    assert 'first of them only, in "left"' in notes(table)
    assert 'error were read as missing in "ratio".' in notes(table)


def test_an_index_that_pandas_merged_in_opendocument():
    frame, file = make_trial(n=60)[["site", "arm", "y"]].sort_values(["site", "arm"]), io.BytesIO()
    frame.assign(id=range(60)).set_index(["site", "arm", "id"]).to_excel(file, engine="odf")
    read = read_table(file.getvalue()).frame
    assert read[["site", "arm"]].to_numpy().tolist() == frame[["site", "arm"]].to_numpy().tolist()


def test_a_header_of_two_rows_with_merged_headings():
    header = [["id", "SBP", None, "DBP", None], [None, "first", "last", "start", "last"]]
    data = [[n, 140 + n, 130 + n, 90 + n, 80 + n] for n in range(8)]
    frame = read_table(workbook(header + data, merges=["B3:B4", "C3:D3", "E3:F3"])).frame
    assert list(frame) == ["id", "first", "SBP last", "start", "DBP last"]
    assert frame.to_numpy().tolist() == data
