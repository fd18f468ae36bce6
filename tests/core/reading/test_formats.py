"""Every format, from files that the tests write and from real ones."""

import gzip
import json
import sys
import zlib

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, read_table
from carcore.reading.isolation import parent as isolation
from tests.support import PLAN, REFERENCE, make_trial, numbers, run, shared, shared_table

pytestmark = pytest.mark.child_process
FRAME = make_trial(n=90).round(3)
ROWS = FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()
ABOUT = {
    "records": 90,
    "columns": [
        {"name": c, "dataType": "integer" if FRAME[c].dtype == float else "string"} for c in FRAME
    ],
}
LINES = "\n".join(map(json.dumps, [ABOUT, *ROWS])).encode()


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate([list(FRAME), *ROWS]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(path)


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "ods": lambda path: FRAME.to_excel(path, index=False),
    "xls": write_xls,
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "dta": lambda path: pyreadstat.write_dta(FRAME, path),
    "rds": lambda path: rdata.write_rds(
        path, FRAME.astype(dict.fromkeys(["arm", "site", "smoker"], object))
    ),
    "parquet": FRAME.to_parquet,
    "json": lambda path: path.write_text(json.dumps(ABOUT | {"rows": ROWS})),
    "ndjson": lambda path: path.write_bytes(LINES),
    "dsjc": lambda path: path.write_bytes(zlib.compress(LINES)),
    "json.gz": lambda path: path.write_bytes(gzip.compress(LINES)),
}


@pytest.mark.parametrize("extension", WRITERS)
def test_each_format_gives_the_same_analysis_and_notices_a_cut(extension, tmp_path):
    path = tmp_path / f"trial.{extension}"
    WRITERS[extension](path)
    assert_allclose(numbers(analyze(read_table(path), PLAN)), numbers(run(FRAME)), rtol=1e-10)
    with pytest.raises(CarError, match=f"trial.{extension}.*cut off"):
        read_table(path.read_bytes()[: path.stat().st_size * 2 // 3 - 1], name=path.name)


def test_content_decides_over_the_name():
    assert read_table(FRAME.to_csv(index=False).encode(), name="export.xls").frame.shape == (90, 6)
    with pytest.raises(CarError, match=r"named \.sav but is not"):
        read_table(b"hello", name="trial.sav")


def test_a_crash_in_a_native_reader_stays_in_the_child(monkeypatch):
    monkeypatch.setattr(
        isolation, "_CHILD", [sys.executable, "-c", "import os; os.kill(os.getpid(), 9)"]
    )
    with pytest.raises(CarError, match="damaged"):
        read_table(b"$FL2 and so on", name="trial.sav")


def test_labels_and_declared_missing_values(tmp_path):
    frame = FRAME.assign(
        arm=1.0 + (FRAME.arm == "treated"),
        lab=FRAME.lab.fillna(-9),
        smoker=FRAME.smoker.map({"no": 1, "ex": 2, "yes": 3}),
    )
    labels = {"arm": {1: "Usual", 2: "New"}, "smoker": {1: "no", 2: "ex", 3: "yes"}}
    pyreadstat.write_sav(
        frame,
        tmp_path / "t.sav",
        column_labels={"y": "Größe"},
        variable_value_labels=labels,
        missing_ranges={"lab": [-9]},
    )
    table = read_table(tmp_path / "t.sav")
    assert table.labels == {"y": "Größe"}
    for control in ("1", "Usual"):
        results = run(table, control=control)
        assert results.trial.arms == ("Usual", "New")
        assert_allclose(numbers(results), numbers(run(FRAME)))


def test_likeliest_sheet_and_true_numbers(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"name": list(FRAME), "meaning": "text"}).to_excel(
            book, sheet_name="Codebook", index=False
        )
        FRAME.assign(x=[1.234, "2,5", "#N/A"] * 30).to_excel(
            book, sheet_name="Sheet2", index=False, startrow=2
        )
    table = read_table(path)
    assert (table.reading.sheet, table.reading.header_row) == ("Sheet2", 3)
    np.testing.assert_array_equal(table.frame.x[:3], [1.234, 2.5, np.nan])
    assert read_table(path, sheet="Codebook").frame.shape == (6, 2)
    with pytest.raises(CarError, match=r"read_table\(path, plan.reading\)"):
        run(table, reading={"sheet": "Codebook"})


def missing(table):
    return table.frame.isna().sum()


def is_adsl(table):
    frame = table.frame
    return (
        len(table.labels) == 49
        and set(frame.TRT01PN) == {0, 54, 81}
        and missing(table)[["BMIBL", "WEIGHTBL"]].tolist() == [1, 1]
    )


def dates_miss_one(table):
    return missing(table)[["mydate", "dtime", "mytime"]].tolist() == [1, 1, 1]


def only_the_ninth(table):
    return missing(table).tolist() == [1] * 8 + [0]


def has_events(table):
    results = analyze(table, Plan("outcome", "group", event="yes"))
    return results.primary.estimate == pytest.approx(27 / 295 - 52 / 307)


REAL = {
    "adsl.xpt": ((254, 49), is_adsl),
    "adsl.json": ((254, 49), is_adsl),
    "adsl.ndjson": ((254, 49), is_adsl),
    "adsl.sas7bdat": ((254, 51), lambda t: t.frame.USUBJID.is_unique),
    "adadas.dsjc": ((12463, 40), lambda t: (t.frame.AVAL % 1 > 0).any()),
    "adcibc.xpt": ((730, 36), lambda t: t.frame.AVISIT.nunique() == 3),
    "dm.xpt": ((306, 25), lambda t: (t.frame.ARM == "Screen Failure").sum() == 52),
    "lb.json": ((3488, 23), lambda t: (t.frame.LBORRES == "<40").sum() == 1),
    "indo_rct_pep.dta": ((602, 25), has_events),
    "tb_trial.xlsx": (
        (107, 11),
        lambda t: (len(t.sheets), t.reading.sheet) == (8, "A participants"),
    ),
    "messy_uc.xlsx": ((30, 37), lambda t: (t.reading.sheet, t.reading.header_row) == ("Data", 7)),
    "messy_bp.xlsx": ((20, 13), lambda t: t.reading.header_row == 4 and "BP (3)" in t.columns),
    "AEJapp.rda": ((215, 62), lambda t: t.value_labels["treatment"]["3"] == "Placebo"),
    "ctn03_two_objects.Rdata": ((516, 25), lambda t: len(t.sheets) == 2),
    "pbc.sav": ((418, 20), lambda t: (t.frame[["TRT", "CHOL"]] == -9).sum().tolist() == [106, 134]),
    "pyreadstat_sample_missing.sav": (
        (7, 7),
        lambda t: missing(t)[["mynum", "mylabl", "myord"]].tolist() == [2, 2, 2],
    ),
    "pyreadstat_sample.dta": ((5, 7), dates_miss_one),
    "pyreadstat_sample.zsav": ((5, 7), dates_miss_one),
    "pyreadstat_sample_bincompressed.sas7bdat": ((5, 7), dates_miss_one),
    "pyreadstat_missing_test.dta": ((1, 9), only_the_ninth),
    "pyreadstat_missing_test.sas7bdat": ((1, 9), only_the_ninth),
    "haven_tagged-na-double.dta": ((8, 1), lambda t: missing(t).x == 3),
    "haven_umlauts.sav": ((4, 1), lambda t: set("äöü") <= set(str(t.value_labels))),
    "redcap_longitudinal.csv": ((18, 125), lambda t: t.frame.study_id.nunique() == 3),
    "redcap_longitudinal.rds": ((18, 125), lambda t: t.column("dob").kind == "date"),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files(name):
    table, (shape, is_right) = read_table(shared(f"formats/{name}")), REAL[name]
    assert table.frame.shape == shape
    assert is_right(table)


def test_opt_rda_analyses_exactly_like_the_csv():
    plan, table = (
        Plan.load(REFERENCE / "plans" / "opt_birthweight.json"),
        read_table(shared("formats/opt.rda")),
    )
    assert table.frame.shape == (823, 171)
    assert_allclose(
        numbers(analyze(table, plan)), numbers(analyze(shared_table("opt.csv"), plan)), rtol=1e-12
    )


@pytest.mark.parametrize("size", [90_112, 143_360, 150_000])
def test_a_cut_sas_data_set_is_refused(size):
    with pytest.raises(CarError, match="cut off"):
        read_table(shared("formats/adsl.sas7bdat").read_bytes()[:size], name="adsl.sas7bdat")


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_cut_between_its_80_byte_records_is_refused(version, tmp_path):
    pyreadstat.write_xport(FRAME, tmp_path / "t.xpt", file_format_version=version)
    content = (tmp_path / "t.xpt").read_bytes()
    assert len(read_table(content).frame) == 90
    with pytest.raises(CarError, match="cut off"):
        read_table(content[:-800])
