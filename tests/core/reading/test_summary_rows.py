import pytest

from carcore import read_table
from tests.cases import analyse_case, assert_primary, notes

ROWS = [f"P{i},{'AB'[i % 2]},{['North', 'South'][i // 10]},{40 + i},{i}.5" for i in range(20)]
WITH_IDS = "\n".join(["id,arm,site,age,y", *ROWS]) + "\n"
NUMBERED = WITH_IDS.replace("P", "").replace("id,", "nr,")
WITHOUT_IDS = "".join(line.partition(",")[2] for line in WITH_IDS.splitlines(keepends=True))


def test_means_and_sds_by_arm():
    results = analyse_case("summary-rows/d.xlsx")
    assert_primary(results, -6.5726, 1.7883)
    assert results.trial.n == 72
    assert "Skipped a summary, such as a mean or a total, in row 75, 76, 77 and 78" in notes(
        results
    )


@pytest.mark.parametrize(
    "text",
    [
        WITH_IDS + "Total,,,990,200\n",
        WITH_IDS + "Mean,A,North,49,9\nSD,A,North,6,6\n",
        WITH_IDS + "N,,,20,20\nAverage:,,,49,9\nMax,,,59,19\n",
        WITH_IDS + "Mean (SD),,,49 (6),9 (6)\n",
        WITH_IDS + ",A,Mean,49,9\n,B,,50,10\n",
        WITH_IDS + "\nBy arm,,,,\n,arm,,age,y\n,A,Median,49,9\n",
        WITH_IDS + "\n,SD,,6,6\n",
        WITH_IDS.replace("P10,", ",,North Average,44,5\nP10,") + ",,South Average,54,15\n",
        NUMBERED + "Mittelwert,A,North,49,9\n",
        WITHOUT_IDS + "\nA,Mean,49,9\nB,Mean,50,10\n",
        WITHOUT_IDS + "Total,,990,200\n",
        WITH_IDS + "\nDrug mean,A,North,49,9\nDrug SD,A,North,6,6\n",
        WITH_IDS + "\nMean_Drug,A,North,49,9\nSD_Drug,A,North,6,6\n",
        WITH_IDS + "Mean,A,North,49,9\n95% CI,A,North,3,3\n",
        WITH_IDS.replace("P10,", ",A,North,44.5,5\n,A,North,3.03,3.03\nP10,")
        + ",B,South,54.5,15\n",
    ],
    ids=range(15),
)
def test_other_summaries_are_skipped(text):
    table = read_table(text.encode())
    assert table.frame.age.tolist() == list(range(40, 60))
    assert "Skipped a summary" in notes(table) and not table.warnings


@pytest.mark.parametrize(
    ("text", "added"),
    [
        (WITH_IDS + "Max,A,North,49,9\n", 1),
        (WITH_IDS + ",A,SD,49,9\n", 1),
        (WITH_IDS + ",A,North,49,9\n", 1),
        (WITH_IDS + "\nP21,A,Total,49,9\n", 1),
        (WITH_IDS + "Total hip,A,North,49,9\n", 1),
        (WITHOUT_IDS + "A,SE,49,9\nB,SE,50,10\n", 2),
        (WITHOUT_IDS + "\nA,Total,49,9\nB,Total,50,10\nA,Total,51,8\nB,Total,52,7\n", 4),
        (WITHOUT_IDS.replace("North", "Average") + "\nA,Average,49,9\n", 1),
        (WITH_IDS + "\nSUM_101,A,North,49,9\nSUM_102,B,North,50,9\n", 2),
    ],
    ids=range(9),
)
def test_patients_who_resemble_a_summary_stay(text, added):
    table = read_table(text.encode())
    assert (len(table.frame), table.warnings) == (20 + added, ())


@pytest.mark.parametrize("text", [WITH_IDS + "\n,A,North,49,9\n", WITHOUT_IDS + "A,Mean,49,9\n"])
def test_a_doubtful_row_stays_with_a_warning(text):
    table = read_table(text.encode())
    assert len(table.frame) == 21
    assert f"Row {table.row_numbers[-1]}, at the foot" in table.warnings[0]
