import json
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from carcore import CarError, read_table
from tests.cases import CASES, analyse_case, assert_primary, notes
from tests.support import shared


@pytest.fixture
def saved(tmp_path):
    def save(kind, columns, **options):
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), tmp_path / "t", **options)
        return (tmp_path / "t").read_bytes()

    return save


def test_a_four_byte_missing_code():
    assert_primary(analyse_case("float-missing-code/d.dta"), -5.3801, 0.9146)


def test_a_four_byte_arm():
    results = analyse_case("float-arm/d.dta")
    assert_primary(results, -5.6189, 0.8521)
    assert results.trial.arms == ("0", "0.3")


def test_sas_numbers_of_length_4(saved):
    typed = [999.9, 0.3, -12.75, 0.0, 140.1] * 4
    content = bytearray(saved("xport", {"y": typed}, file_format_version=5))
    about = content.index(b"HEADER RECORD*******NAMESTR") + 80
    rows = content.index(b"HEADER RECORD*******OBS") + 80
    content[about + 4 : about + 6] = struct.pack(">h", 4)
    content[rows:] = b"".join(content[at : at + 4] for at in range(rows, rows + 160, 8))
    assert read_table(bytes(content)).frame.y.tolist() == typed


def test_nominal_codes():
    assert_primary(analyse_case("nominal-codes/d.sav"), -5.6189, 0.8521)


def test_nominal_without_labels_and_nominal_by_default(saved):
    columns = {"site": np.arange(60.0) % 3, "age": np.arange(60.0), "stage": np.arange(60.0) % 4}
    measures = {"site": "nominal", "age": "nominal", "stage": "ordinal"}
    table = read_table(saved("sav", columns, variable_measure=measures))
    assert table.describe().kind.tolist() == ["categorical", "numeric", "numeric"]
    assert 'read as numbers: "age"' in notes(table)


def test_case_weights():
    (warning,) = read_table(CASES / "case-weights/d.sav").warnings
    assert '"count", which sums to 300 over 12 rows' in warning


@pytest.mark.parametrize(("record", "weight"), [(0, None), (1, None), (5, "frequency_of_case")])
def test_the_weight_is_found_behind_long_text_and_labels(record, weight, saved):
    columns = {"one": 1.0, "text": "x" * 20, "frequency_of_case": [2.0, 5.0], "last": 3.0}
    content = saved("sav", columns, column_labels={"one": "Label"}, missing_ranges={"one": [9]})
    table = read_table(content[:76] + struct.pack("=i", record) + content[80:])
    assert [warning.split('"')[1] for warning in table.warnings] == [weight] * bool(weight)


def test_stata_dates():
    table = read_table(CASES / "stata-dates/trial.dta")
    for name in ("dt", "d2", "d3", "d4"):
        assert (table.column(name).kind, table.frame[name][0]) == ("date", "2014-10-05")


@pytest.mark.parametrize(
    ("kind", "shown_as", "count", "text"),
    [
        ("dta", "%-tdMon_dd", -1, "1959-12-31"),
        ("dta", "%tw", 53, "1961-01-08"),
        ("dta", "%tmCCYY", 13, "1961-02-01"),
        ("dta", "%tq", 5, "1961-04-01"),
        ("dta", "%th", 3, "1961-07-01"),
        ("dta", "%tcDDmonCCYY_HH:MM", 90_000_000, "1960-01-02 01:00:00"),
        ("xport", "MONYY7.", 366, "1961-01-01"),
        ("xport", "DTDATE9.", 90_000, "1960-01-02 01:00:00"),
        ("xport", "TIME8.", 90_000, "25:00:00"),
        ("sav", "MOYR8", 86_400 * 18, "1582-11-01"),
    ],
)
def test_other_date_formats_with_one_bad_cell(kind, shown_as, count, text, saved):
    columns = {"d": [count, np.nan, 1e30], "y": 1.0}
    table = read_table(saved(kind, columns, variable_format={"d": shown_as}))
    assert (table.column("d").kind, table.column("d").levels.values) == ("date", (text,))
    assert 'cannot be dates or times were read as missing in "d"' in notes(table)


@pytest.mark.parametrize(
    ("shown_as", "count", "text"),
    [
        ("date9.", 366, "1961-01-01"),
        ("yymmdd10", 366, "1961-01-01"),
        ("E8601da.", 366, "1961-01-01"),
        ("DATE9.", 366, "1961-01-01"),
        ("datetime20.", 90_000, "1960-01-02 01:00:00"),
        ("time8.", 3_660, "01:01:00"),
        ("best12.", 366, None),
    ],
)
def test_sas_formats_in_either_case(shown_as, count, text, saved):
    transport = saved(
        "xport", {"d": [count, np.nan, 1e30], "y": 1.0}, variable_format={"d": shown_as}
    )
    columns = [{"name": "d", "dataType": "integer", "displayFormat": shown_as}]
    dataset_json = json.dumps({"columns": columns, "rows": [[count], [None], [1e30]]}).encode()
    for table in map(read_table, (transport, dataset_json)):
        if text is None:
            assert table.column("d").numbers[0] == count
        else:
            assert (table.column("d").kind, table.column("d").levels.values) == ("date", (text,))
            assert 'cannot be dates or times were read as missing in "d"' in notes(table)


def test_a_lower_case_format_in_sas7bdat():
    content = shared("formats/adsl.sas7bdat").read_bytes()
    assert b"DATE" in content
    table = read_table(content.replace(b"DATE", b"date"))
    assert (table.column("TRTSTDT").kind, table.frame.TRTSTDT[0]) == ("date", "2014-01-02")


def test_one_bad_date():
    column = read_table(CASES / "one-bad-date/baddate.xpt").column("z")
    assert (column.kind, np.flatnonzero(column.missing).tolist()) == ("date", [2])


@pytest.mark.parametrize(
    ("file", "encoding", "word"),
    [
        ("cp1252", None, "Zürich"),
        ("cp1252", "latin-1", "Zürich"),
        ("cp1250", "windows_1250", "Łódź"),
        ("sjis", "shift_jis", "実薬群"),
    ],
)
def test_encodings_by_their_python_names(file, encoding, word):
    table = read_table(CASES / f"xpt-encodings/{file}.xpt", encoding=encoding)
    assert (table.frame.s[0], table.reading.encoding) == (word, encoding or file)


@pytest.mark.parametrize("file", ["cp1250", "sjis"])
def test_a_guess_or_a_failure_asks_for_the_encoding(file):
    path = CASES / f"xpt-encodings/{file}.xpt"
    assert "choose another encoding" in notes(read_table(path))
    with pytest.raises(CarError, match=r"is not utf-8\. Choose another encoding"):
        read_table(path, encoding="utf-8")


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_labels_are_decoded_too(kind, saved):
    content = saved(
        kind, {"x": [1, 2]}, column_labels={"x": "QQQQ"}, variable_value_labels={"x": {1: "QQQQ"}}
    )
    table = read_table(content.replace(b"QQQQ", "Łódź".encode("cp1250")), encoding="cp1250")
    assert (table.labels, table.value_labels) == ({"x": "Łódź"}, {"x": {"1": "Łódź"}})


def test_a_character_cut_by_the_field_width_costs_only_its_cell(saved):
    content = saved("xport", {"site": ["Zürich", "QQQQQQQ"], "y": 1.0})
    table = read_table(content.replace(b"QQQQQQQ", "Citta è".encode()[:7]))
    assert table.frame.site.tolist() == ["Zürich", "Citta \ufffd"]
    assert "in 1 text value" in notes(table)
