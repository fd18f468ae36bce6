from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics, read_table
from carcore.errors import StrayValuesError
from carcore.preparation import suggestions
from carcore.preparation.rows.selection import Selection
from tests.support import PLAN, make_trial, numbers, run, shared

FRAME = make_trial().assign(id=np.arange(240))
LONG = pd.concat([FRAME.assign(visit="Baseline", y=FRAME.age), FRAME.assign(visit="Week 4")])


def assert_same(results, expected=None):
    assert_allclose(numbers(results), numbers(expected or run(FRAME)), rtol=1e-9)


def as_file(frame):
    return read_table(frame.to_csv(index=False).encode(), name="trial.csv")


def test_a_stray_cell_stops_until_it_is_declared_missing():
    frame = FRAME.astype({"age": object})
    frame.loc[[3, 5], "age"] = ["3a", "<0.1"]
    with pytest.raises(
        StrayValuesError, match=r'"age".*row 5 \("3a"\) and row 7 \("<0.1"\)'
    ) as caught:
        run(as_file(frame))
    mended = run(as_file(frame), missing_codes={"age": caught.value.values})
    assert_same(mended, run(FRAME.assign(age=FRAME.age.mask(FRAME.index.isin([3, 5])))))
    assert run(as_file(frame), covariates=["lab"]).primary.available


def test_a_stray_among_stratum_codes_stops_too():
    frame = FRAME.assign(site=["3a"] + ["1"] * 119 + ["2"] * 120)
    with pytest.raises(StrayValuesError):
        run(frame)
    assert run(frame, categorical=["site"]).trial.strata == ("1", "2", "3a")


def test_a_column_is_typed_on_the_rows_kept():
    text = FRAME.assign(visit="Other", lab="NEGATIVE", y="not done")
    assert_same(
        run(
            as_file(pd.concat([text, text, FRAME.assign(visit="Week 4")])),
            filters={"visit": ["Week 4"]},
        )
    )


def test_missing_codes_are_pointed_out_but_applied_only_when_told():
    frame = FRAME.fillna({"lab": -9, "smoker": "NA_NA"})
    untold = run(frame)
    assert not untold.trial.batch.gaps.any()
    assert ['"-9"' in untold.notes[0], '"NA_NA"' in untold.notes[1]] == [True, True]
    assert_same(run(frame, missing_codes={"*": [-9], "smoker": ["NA_NA"]}))
    assert not run(FRAME.assign(age=FRAME.age.round() + 45)).notes  # 99 is an ordinary value here


def test_labels_that_differ_in_case_or_spacing():
    frame = FRAME.copy()
    frame.loc[1, "arm"], frame.loc[2, "site"] = " TREATED", "a "
    assert_same(run(frame))
    assert '"TREATED" as "treated"' in run(frame).notes[0]
    assert len(run(frame, exact_labels=["site"]).trial.strata) == 4


def test_column_names_that_differ_in_case():
    results = run(FRAME.rename(columns=str.upper))
    assert_same(results)
    assert '"Y" for "y"' in results.notes[0]
    with pytest.raises(CarError, match="both the outcome and a covariate"):
        run(FRAME, covariates=["Y"])


def test_repeated_subjects():
    with pytest.raises(CarError, match=r'"id" repeats for 240 subjects.*differ in "visit"'):
        run(LONG, subject="id")
    assert '"id" repeats' in run(LONG).notes[0]
    results = run(LONG, subject="id", filters={"visit": ["week 4"]})
    assert_same(results)
    assert diagnostics.patient_flow(results.trial)["All arms"].tolist() == [480, 240, 0, 0, 240]


def test_baseline_from_other_rows_never_replaces_the_outcome():
    baseline = {"columns": ["y"], "filters": {"visit": ["Baseline"]}}
    choices = {"subject": "id", "filters": {"visit": ["Week 4"]}, "baseline": baseline}
    assert_same(run(LONG, covariates=["y (baseline)", "lab", "smoker"], **choices))


def test_baseline_from_a_second_table_counts_the_unmatched():
    second = pd.DataFrame(
        {"no": [f"{i:04}" for i in FRAME.id + 5], "age": np.roll(FRAME.age, -5)}
    ).iloc[::-1]
    plan = replace(
        PLAN, subject="id", baseline={"columns": ["age"], "file": "b.csv", "subject": "no"}
    )
    results = analyze(FRAME.drop(columns="age"), plan, second)
    assert_same(results, run(FRAME.assign(age=FRAME.age.mask(FRAME.id < 5))))
    assert "5 subjects had no baseline row" in " ".join(results.notes)
    assert "5 baseline rows matched no subject" in " ".join(results.notes)
    with pytest.raises(CarError, match=r'"b\.csv"\. Supply it'):
        analyze(FRAME, plan)


def test_choosing_arms():
    frame = pd.concat(
        [FRAME, FRAME.head(7).assign(arm="Screen Failure", y=np.nan, id=-1 - np.arange(7))]
    )
    with pytest.raises(CarError, match='"Screen Failure" has a value'):
        run(frame)
    results = run(frame, arms=["treated"])
    assert_same(results)
    assert diagnostics.patient_flow(results.trial).loc["In an arm not compared"].iloc[0] == 7


def test_strata_are_crossed():
    frame = FRAME.assign(old=FRAME.age > 50, both=FRAME.site + (FRAME.age > 50).astype(str))
    assert_same(run(frame, strata=["site", "old"]), run(frame, strata=["both"]))


def test_codes_can_be_marked_categorical():
    frame = FRAME.assign(smoker=FRAME.smoker.map({"no": 1, "ex": 2, "yes": 3}))
    assert_same(run(frame, categorical=["smoker"]))
    assert_same(run(frame.astype({"smoker": "category"})))
    assert_same(run(FRAME.assign(smoker=FRAME.smoker.map({"no": "1", "ex": "2", "yes": "3"}))))


@pytest.mark.parametrize(
    ("rule", "value"), [("median", FRAME.lab.median()), (7, 7), ({"lab": 0}, 0)]
)
def test_fill_rules(rule, value):
    filled = run(FRAME.fillna({"lab": value}))["tom_imp"]
    assert run(FRAME, impute=rule)["tom_imp"].estimate == pytest.approx(filled.estimate)


@pytest.mark.parametrize(
    ("columns", "choices", "message"),
    [
        ({}, {"covariates": ["agee"]}, 'no column "agee". Did you mean "age"'),
        ({}, {"control": "contrl"}, 'Did you mean "control"'),
        ({"arm": ["A", "B"] * 120}, {"control": None}, "Name the control arm"),
        (
            {"arm": ["Tight glucose control", "Standard"] * 120},
            {"control": None},
            "Name the control arm",
        ),
        ({"arm": "control"}, {}, "only the arm"),
        ({"y": np.nan}, {}, "No patient has a value"),
        ({"y": FRAME.smoker}, {}, "must hold numbers"),
        ({"age": [1, np.inf] * 120}, {}, '"age" has an infinite.*row 2'),
        ({}, {"covariates": ["id"]}, "identifies patients"),
        ({}, {"strata": ["id"]}, "240 different values"),
        ({"age": pd.date_range("2020", periods=240)}, {}, "holds dates"),
        ({"site": ["03/01/2024", "04/01/2024"] * 120}, {}, "holds dates"),
        ({"smoker": [f"remark {i}" for i in range(240)]}, {}, "free text"),
        ({}, {"filters": {"site": ["D"]}}, 'asks for "D"'),
        ({}, {"allocation": {"control": 1}}, 'no share for "treated"'),
    ],
)
def test_faults_are_named(columns, choices, message):
    with pytest.raises(CarError, match=message):
        run(FRAME.assign(**columns), **choices)


def test_the_callers_frame_is_untouched():
    frame = FRAME.assign(arm=FRAME.arm + " ")
    before = frame.copy()
    run(frame, missing_codes={"smoker": ["ex"]})
    pd.testing.assert_frame_equal(frame, before)


def test_adam_file():
    table = read_table(shared("formats/adadas.dsjc"))
    rows = Selection(table)
    assert [
        suggestions.suggest_subject(rows),
        suggestions.suggest_treatment(rows),
        suggestions.suggest_outcome(rows),
    ] == ["USUBJID", "TRTP", "CHG"]
    filters = {"PARAMCD": ["ACTOT"], "AVISIT": ["Week 24"], "ANL01FL": ["Y"], "EFFFL": ["Y"]}
    steps = Selection(table, filters, subject="USUBJID").steps
    assert (steps[1].rows, steps[1].subjects, steps[3].rows) == (257, 254, 234)
    results = analyze(table, Plan("CHG", "TRTP", subject="USUBJID", filters=filters))
    assert [round(each.arm_mean, 3) for each in results.primaries] == [1.470, 1.995]
    assert round(results.primary.control_mean, 3) == 2.545
    assert "already imputed" in results.notes[0]


@pytest.mark.parametrize(
    ("bounds", "query"),
    [
        ({"at_least": 50}, "age >= 50"),
        ({"above": 40, "below": 60}, "40 < age < 60"),
        ({"at_most": 50}, "age <= 50"),
    ],
)
def test_range_filter(bounds, query):
    frame = FRAME.assign(age=FRAME.age.round())
    assert_same(run(frame, filters={"age": bounds}), run(frame.query(query)))


def test_a_range_holds_no_gap_missing_code_or_text():
    frame = FRAME.assign(age=FRAME.age.mask(FRAME.id < 4, 999).mask(FRAME.id == 4))
    results = run(frame, filters={"age": {"at_least": 0}}, missing_codes={"age": [999]})
    assert results.primary.n == 235
    assert "also left out 5 rows without a value" in " ".join(results.notes)
    with pytest.raises(CarError, match=r'row 2 \(">90"\)'):
        run(as_file(FRAME.assign(id=[">90", *FRAME.id[1:]])), filters={"id": {"at_least": 5}})
    with pytest.raises(CarError, match='Did you mean "at_least"'):
        run(FRAME, filters={"age": {"atleast": 5}})
