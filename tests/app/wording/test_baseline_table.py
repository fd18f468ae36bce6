"""The table of baseline characteristics, and the words for a column's codes."""

import numpy as np
import pytest

from carapp.figures.trial.subgroups import subgroup_forests
from carapp.wording import tables
from carcore import CarError, diagnostics
from tests.app.report.reading import cells
from tests.support import make_trial, run

FRAME = make_trial().assign(
    sex=[0, 1, 1] * 80,
    crp=np.random.default_rng(0).lognormal(1, 1, 240).round(1),
    diabetic=["Yes", "No", "No", "No", None] * 48,
    grade=["severe", "mild", "moderate"] * 80,
    id=[f"SECRET-{n}" for n in range(240)],
)
SEX = {"sex": {"0": "Female", "1": "Male"}}


def quick(frame=FRAME, **choices):
    return run(frame, estimators=["fisher_none"], **choices)


def test_each_column_gets_the_summary_that_suits_it():
    lost = FRAME.assign(y=FRAME.y.mask(FRAME.index < 30))  # who still count here
    table = tables.baseline(quick(lost, describe=["sex", "crp", "diabetic", "grade"]).trial)
    rows = cells(table)
    assert table.header[3] == "Total (n\u00a0=\u00a0240)"
    assert [row[0] for row in table.rows[:4]] == ["site, n (%)", "A", "B", "C"]
    assert rows["age, mean (SD)"][2] == f"{FRAME.age.mean():.1f} ({FRAME.age.std():.1f})"
    assert rows["sex = 1, n (%)"][:3] == ["80 (67%)", "80 (67%)", "160 (67%)"]
    quartiles = FRAME.crp[FRAME.arm == "control"].quantile([0.5, 0.25, 0.75])
    assert rows["crp, median (quartiles)"][0] == "{:.1f} ({:.1f} to {:.1f})".format(*quartiles)
    assert rows["diabetic, n (%)"][2] == "48 (25%)"
    assert [row[0] for row in table.rows[-5:]] == [
        "Missing, n", "grade, n (%)", "mild", "moderate", "severe",
    ]  # fmt: skip


def test_value_labels_serve_the_table_the_strata_and_the_subgroups_and_change_no_number():
    choices = {"strata": ["sex"], "subgroups": ["sex", "grade"]}
    plain, labelled = quick(**choices), quick(**choices, value_labels=SEX)
    assert cells(tables.baseline(labelled.trial))["Female"][2] == "80 (33%)"
    assert labelled.trial.stratum_labels == ("Female", "Male")
    (forest,) = subgroup_forests(labelled)
    levels = [row.label for row in forest.rows if not row.heading]
    assert levels == ["Female", "Male", "mild", "moderate", "severe"]
    assert forest.count_titles == ["control", "treated"]
    assert labelled.to_frame().equals(plain.to_frame())
    estimates = [diagnostics.effects_by_subgroup(results).estimate for results in (plain, labelled)]
    assert estimates[0].equals(estimates[1])


def test_ids_are_never_listed_and_text_among_numbers_is_not_dropped_silently():
    frame = FRAME.assign(crp=FRAME.crp.astype(str).mask(FRAME.index < 3, "<0.1"))
    table = tables.baseline(quick(frame, describe=["id", "crp"]).trial)
    assert "SECRET" not in repr(table) + table.data.to_csv()
    assert "id: 240 levels, not listed. crp: 3 values not read as a number" in table.note


def test_a_misspelt_column_or_code_is_pointed_out():
    with pytest.raises(CarError, match="diabetc"):
        quick(describe=["diabetc"])
    notes = " ".join(quick(value_labels={"sex": {"2": "Other"}, "gender": {"0": "F"}}).notes)
    assert '"2", which "sex" never holds' in notes
    assert '"gender", which the data lack' in notes


def test_the_numbers_of_matched_pairs_are_not_described():
    frame = make_trial(n=30).assign(pair=np.arange(30) // 2)
    trial = run(frame, strata=["pair"], covariates=["age"]).trial
    assert [row[0] for row in tables.baseline(trial).rows] == ["age, mean (SD)"]
