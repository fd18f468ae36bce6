import numpy as np
import pandas as pd
import pytest

from carcore import Table, read_table
from carcore.preparation.hints.value_hints import (
    likely_missing_codes,
    unmatched_code_notes,
    value_warnings,
)
from carcore.preparation.rows.selection import Selection
from tests.cases import CASES, analyse_case, assert_primary
from tests.support import shared

RNG = np.random.default_rng(1)
PRESSURE = RNG.normal(140, 12, 200).round(1).tolist()
CHANGE = RNG.normal(0, 6, 200).round().tolist()
SKEWED = [*RNG.lognormal(2, 1, 200).round(1).tolist(), 640.0]
SCALE = [1, 2, 3, 4, 5] * 20


def codes(values, labels=None, name="x", **roles):
    table = Table(pd.DataFrame({name: values}), value_labels={name: labels or {}})
    return likely_missing_codes(table.column(name), roles)


def warnings(table, *mapped):
    return list(value_warnings(Selection(table), list(mapped or table.columns)))


def test_several_missing_codes():
    path = "several-missing-codes/d.csv"
    assert '"y" holds "-99", "-97" and "-95"' in analyse_case(path).trial.warnings[0]
    declared = analyse_case(path, missing_codes={"y": [-95, -97, -99]})
    assert_primary(declared, -5.3801, 0.9146)
    assert not declared.trial.warnings


def test_labelled_refusals():
    path = "labelled-refusals/d.dta"
    assert """"8" ("Don't know") and "9" ("Refused")""" in analyse_case(path).trial.warnings[0]
    assert_primary(analyse_case(path, missing_codes={"y": [8, 9]}), -0.6424, 0.1279)


@pytest.mark.parametrize(
    ("data", "added"),
    [
        (PRESSURE, [777, 999]),
        (PRESSURE, [500, 500, 999]),
        (PRESSURE, [-444, -444, 1234, 1234]),
        (PRESSURE, [-3, -3, -2, -2, -1, -1]),
        (PRESSURE, [999.9]),
        (PRESSURE, [-9] * 300),
        ([*PRESSURE, 14_000], [999, 999]),
        (CHANGE, [-77, -77, -99]),
        (CHANGE, [-95, -95]),
        (SKEWED, [999] * 3),
        (SKEWED, [-7, -7]),
        (SCALE, [8, 9, 9]),
        (SCALE, [77, 77]),
        (SCALE, [97, 98, 99]),
        ([0, 1] * 20, [9, 9]),
        (SCALE, [-1, -1]),
        (SCALE, [900, 900, 999, 999, 999]),
        (SCALE, [90, 90, 99, 99, 99]),
        (SCALE, [94] * 4),
        ([*range(11)] * 9, [55] * 4),
        ([0, 1] * 20, [7] * 3),
        ([0, 1] * 20, [9]),
        (PRESSURE, [0] * 5),
        (PRESSURE, [-95]),
    ],
)
def test_codes_are_told_by_their_distance(data, added):
    assert [float(code) for code in codes(data + added)] == sorted(set(added))


@pytest.mark.parametrize(
    "values",
    [
        [*PRESSURE, 99, 99],
        [*PRESSURE, *[0] * 100],
        [*PRESSURE, 1400],
        [-1, 1] * 20,
        [-2, -1, 0, 1, 2, 3] * 9,
        [-10, -5, 0, 5, 10, 15] * 9,
        [0, 54, 81] * 9,
        [0, 10, 20, 100] * 9,
        [101, 102, 103, 201, 202] * 9,
        [80, 95, 96, 97, 98, 99] * 9,
        [0, 1, 2, 3, 4] * 9 + [9],
        [88, 99] * 9,
        CHANGE,
        SKEWED,
    ],
    ids=range(14),
)
def test_ordinary_values_are_left_alone(values):
    assert codes(values) == []


def test_codes_in_labels_and_words():
    labels = {"1": "Yes", "2": "No", "3": "Not done", "99": "Other"}
    assert codes([1, 2, 3, 99] * 5, labels) == ["3"]
    assert codes([0, 1] * 5, {"0": "Present", "1": "Missing"}) == []
    assert codes(["Yes", "No", "Don’t know", "Not improved"] * 5) == ["Don’t know"]
    assert codes([*map(str, PRESSURE), "ND", "999"]) == ["ND", "999"]
    assert codes([*range(701, 730), 900, 900], name="SITEGR1") == []


@pytest.mark.parametrize("label", ["Not sure", "Lost to follow-up", "Other"])
def test_a_far_value_that_is_analysed_as_a_number_is_named_whatever_its_label(label):
    assert codes([*SCALE, 99, 99], {"1": "Poor", "99": label}) == ["99"]
    every = {str(value): f"Grade {value}" for value in SCALE} | {"99": label}
    assert codes([*SCALE, 99, 99], every, outcome="x") == ["99"]
    assert codes([*SCALE, 99, 99], every) == []


@pytest.mark.parametrize(
    "label", ["Refused/Don't know", "Not Done (ND)", "Missing - not collected"]
)
def test_labels_that_say_missing_twice(label):
    assert codes(["Yes", "No", label, "Other/unknown"] * 5, outcome="x") == [label]


def test_the_end_of_follow_up_is_no_code():
    days = [*range(1, 90), *[365] * 60]
    assert codes(days, outcome="x") == ["365"]
    assert codes(days, outcome="x", status="died") == []
    assert codes([*range(1, 90), 999, 999], outcome="x", status="died") == ["999"]


@pytest.mark.parametrize(
    ("usual", "twin"), [("Non-smoker", "Non smoker"), ("Crohn's", "Crohn’s"), ("18-40", "18–40")]
)
def test_twins_that_differ_in_punctuation(usual, twin):
    (warning,) = warnings(Table(pd.DataFrame({"x": [usual, "Other"] * 9 + [twin]})))
    assert f'beside "{usual}"' in warning


def test_a_declared_code_that_matches_nothing():
    rows = Selection(read_table(CASES / "float-missing-code/d.dta"), {"site": ["South"]})
    declared = {"y": [999.9, 99.9], "*": ["999.9", -9], "site": ["North"]}
    own, everywhere = unmatched_code_notes(rows, declared, ["y", "age"])
    assert 'no value of "y": "99.9".' in own
    assert 'no value of any mapped column: "-9".' in everywhere


@pytest.mark.parametrize(
    "twin",
    ["Never<br>", "<b>never</b>", "Never&nbsp;", "Never_x000D_", "Never\nsmoked", "Never.", "Nevr"],
)
def test_near_twins(twin):
    (warning,) = warnings(Table(pd.DataFrame({"smoker": ["Never", "Former"] * 9 + [twin]})))
    assert f'"{repr(twin)[1:-1]}" (1 row) beside "Never"' in warning


@pytest.mark.parametrize(
    ("usual", "rare"),
    [
        ("Grade II", "Grade III"),
        ("StageII", "StageIII"),
        ("Typical", "Atypical"),
        ("Male", "Female"),
        ("ER+", "ER-"),
        ("<65", ">65"),
        ("Site 1", "Site 11"),
        ("Ireland", "Iceland"),
        ("Never", "NEVER"),
    ],
)
def test_other_rare_levels_are_no_twins(usual, rare):
    assert not warnings(Table(pd.DataFrame({"x": [usual] * 20 + [rare]})))


def test_a_checkbox_on_an_empty_form():
    path = "empty-form-checkbox/d.csv"
    (warning,) = analyse_case(path).trial.warnings
    assert 'In 8 rows, no option is ticked and "followup_complete"' in warning
    filtered = analyse_case(path, filters={"followup_complete": [2]})
    assert_primary(filtered, 0.2672, 0.0988)
    assert not filtered.trial.warnings


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("a_complete,bp,ae___1,ae___2,b_complete\n2,,0,0,0\n2,9,0,0,0\n2,,0,1,0\n2,,0,0,2\n", 2),
        ("id,AE (choice=Rash),Complete?\n1,Unchecked,Incomplete\n2,Unchecked,Complete\n", 1),
        ("a_complete,ae___1,n_ae,b_complete\n2,0,0,0\n2,0,0,2\n2,1,1,0\n", 1),
        ("id,bp,ae___1,b_complete\n1,9,0,0\n2,8,1,0\n", 0),
        ("id,ae___1\n1,0\n2,1\n", 0),
    ],
)
def test_other_checkboxes(text, warned):
    found = warnings(read_table(text.encode()))
    assert len(found) == warned and all("In 1 row," in warning for warning in found)


def test_what_the_reader_found_reaches_the_warnings():
    assert '"count"' in analyse_case("case-weights/d.sav").trial.warnings[0]
    table = read_table(CASES.parent / "libreoffice.xlsx")
    assert "mixed formats" in warnings(table, "unsure")[0]
    assert not warnings(table, "shown")


@pytest.mark.parametrize("name", ["opt", "ctn0027", "ist", "actg175"])
def test_no_false_alarm_in_any_column_of_a_real_trial(name):
    assert warnings(read_table(shared(f"trials/{name}.csv"))) == []


def test_the_one_undeclared_code_of_the_iron_trial():
    (warning,) = warnings(read_table(shared("trials/peru_iron.csv")))
    assert '"nr_minutes_run" holds "-7"' in warning  # 18 children


def test_fractions_among_percentages_in_a_file_without_formats():
    shares = np.linspace(0.4, 0.9, 30)
    frame = pd.DataFrame({"mixed": shares * np.resize([1, 100, 100], 30), "wide": shares**9 * 200})
    (warning,) = warnings(Table(frame))
    assert '"mixed" has 10 values between 0 and 1, and 20 between 10 and 100' in warning
