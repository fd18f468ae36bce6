"""The habits of programs that write text files."""

import pytest

from carcore import Plan, analyze, read_table
from tests.cases import CASES, analyse_case, assert_primary, notes


def read(text, **options):
    return read_table(text.encode(), **options)


def cells(table, name):
    return table.frame[name].fillna("gap").tolist()


def test_bare_na():
    results = analyse_case("bare-na/d.csv")
    assert_primary(results, 0.2669, 0.0946)
    assert '"smoker" and "resp". Where it is a category' in notes(results)
    assert "NA" in cells(read_table(CASES / "bare-na/d.csv", text_columns=["smoker"]), "smoker")


def test_bare_na_in_the_arm():
    text = (CASES / "bare-na/d.csv").read_text().replace("P001,North,Drug", "P001,North,NA")
    trial = analyze(read(text), Plan.load(CASES / "bare-na/plan.json")).trial
    assert (trial.arms, trial.randomized.sum()) == (("Placebo", "Drug"), 71)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x;y\nNA;1,5\nEU;NA\n", ["gap", "EU"]),
        ("x,y\n2024-01-02,NA\nNA,2\n", ["2024-01-02", "gap"]),
        ('x,y\n"NA",1\nEU,2\nNA,3\n', ["NA", "EU", "gap"]),
        ('"x","y"\n"NA",NA\n"EU",2\n', ["NA", "EU"]),
        ("x,y\nNA,\nEU,2\n", ["NA", "EU"]),
        ("x,y\nNA,NA\nEU,2\n,3\n", ["NA", "EU", "gap"]),
        ("x,y\nNone,NA\nN/A,2\nMild,3\n", ["None", "N/A", "Mild"]),
        ('x,y\n"say ""NA"" now",1\nEU,2\n', ['say "NA" now', "EU"]),
        ("arm,y\nA,1\nNA,2\nB,3\n", ["A", "gap", "B"]),
    ],
)
def test_na_among_words_follows_the_rest_of_the_file(text, expected):
    table = read(text)
    assert cells(table, table.frame.columns[0]) == expected


def test_three_header_rows():
    results = analyse_case("three-header-rows/d.csv")
    assert_primary(results, -5.6189, 0.8521)
    assert "Skipped row 3" in notes(results)
    assert results.trial.table.labels["y"] == "Question about y"


IMPORT_IDS = ",".join(['"{""ImportId"":""QID1""}"'] * 3) + "\n"


@pytest.mark.parametrize(
    ("above", "row", "count"),
    [
        ("Arm,Age,Weight\n,years,kg\n", "x,40,70\n", 6),
        ("Arm,Age,Weight\ntext,number,number\n,years,kg\n", "x,40,70\n", 6),
        ("Arm,Age,1\n" + IMPORT_IDS, "x,old,heavy\n", 2),
        (IMPORT_IDS, "x,40,70\n", 2),
    ],
)
def test_other_rows_about_the_columns(above, row, count):
    table = read("arm,age,weight\n" + above + row * count)
    assert cells(table, "arm") == ["x"] * count
    assert "further part of the header" in notes(table)


def test_a_patient_with_words_for_numbers_is_no_header():
    table = read("arm,age,weight\nArm,Age,Weight\nx,refused,unknown\n" + "x,40,70\n" * 6)
    assert cells(table, "age")[0] == "refused"
