"""Everyone randomized is counted, whether or not a record of theirs is left."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics, prepare, read_table
from tests.support import PLAN, WEEK_24, make_trial, numbers, redcap_trial, run, shared

WIDE = make_trial().assign(id=np.arange(240), sex=["F", "F", "M", "M", "M"] * 48)
LEFT = (WIDE.age > 55) & (WIDE.arm == "treated") | (WIDE.id % 10 == 0)
BLANKED = WIDE.assign(y=WIDE.y.mask(LEFT))
LONG = pd.concat([WIDE.assign(when="early", y=WIDE.age), WIDE[~LEFT].assign(when="late")])
LATE = {"subject": "id", "filters": {"when": ["late"]}}


def assert_same_trial(results, expected):
    assert_allclose(numbers(results), numbers(expected), rtol=1e-7)
    for table in (diagnostics.missing_outcomes, diagnostics.consort_flow):
        pd.testing.assert_frame_equal(table(results.trial), table(expected.trial))
    pd.testing.assert_frame_equal(*map(diagnostics.tipping_points, (results, expected)))
    ours, theirs = (diagnostics.baseline_table(e.trial, "randomized") for e in (results, expected))
    assert_allclose(ours[["n", "mean", "smd"]], theirs[["n", "mean", "smd"]])


@pytest.mark.parametrize("method", ["drop", "weight"])
def test_no_record_is_a_missing_outcome(method):
    results = run(LONG, missing_outcome=method, **LATE)
    assert_same_trial(results, run(BLANKED, missing_outcome=method))
    assert results.trial.randomized.tolist() == [120, 120]
    assert not results.trial.warnings


def test_the_flow_of_rows_still_adds_up():
    total = diagnostics.patient_flow(run(LONG, **LATE).trial)["All arms"]
    assert total.tolist() == [len(LONG), 240, LEFT.sum(), 0, LEFT.sum(), 240 - LEFT.sum()]


@pytest.mark.parametrize(
    "sex", [LONG.sex, LONG.sex.mask((LONG.when == "early") & (LONG.id % 10 > 0) & (LONG.age <= 55))]
)
def test_a_constant_defines_the_population(sex):
    trial = run(LONG.assign(sex=sex), subject="id", filters={"when": ["late"], "sex": ["F"]}).trial
    assert trial.population_filters == ("sex",)
    flow = diagnostics.consort_flow(trial)["All arms"]
    assert flow.iloc[:4].tolist() == [240, 144, 96, (LEFT & (WIDE.sex == "F")).sum()]


def test_flags_and_visits_pick_a_record_even_with_one_row_each():
    flagged = LONG.assign(use=np.where(LONG.when == "late", "Y", None))
    assert run(flagged, subject="id", filters={"use": ["Y"]}).trial.randomized.sum() == 240
    last_seen = WIDE.assign(AVISIT=np.where(LEFT, "Week 8", "Week 24"))
    assert_same_trial(run(last_seen, subject="id", filters={"AVISIT": ["Week 24"]}), run(BLANKED))


def test_a_baseline_value_comes_from_the_same_parameter():
    both = pd.concat([LONG.assign(test="other", age=LONG.age * 3 + 1), LONG.assign(test="ours")])
    filters = {"when": ["late"], "test": ["ours"]}
    results = run(
        both.sample(frac=1, random_state=1), subject="id", filters=filters, missing_outcome="weight"
    )
    assert_same_trial(results, run(BLANKED, missing_outcome="weight"))


@pytest.mark.parametrize("early", [np.nan, LONG.age + 1], ids=["only on the record", "changes"])
def test_a_value_that_cannot_be_recovered_is_no_gap(early):
    frame = LONG.assign(age=LONG.age.where(LONG.when == "late", early))
    results = run(frame, missing_outcome="weight", **LATE)
    assert f'no other row gives "age" ({LEFT.sum()} patients)' in results.trial.warnings[0]
    assert_allclose(numbers(results), numbers(run(BLANKED)))
    assert diagnostics.missing_outcomes(results.trial).missing.sum() == LEFT.sum()
    assert not results.trial.at_baseline.is_whole


def test_one_patients_conflicting_rows_cost_only_that_patient():
    slip = WIDE[WIDE.id == 0].assign(when="screening", site="B")
    results = run(pd.concat([LONG, slip]), missing_outcome="weight", **LATE)
    assert '"site" (1 patient)' in results.trial.warnings[0]
    assert results.primary.n == 239


def test_a_dropouts_stray_cell_does_not_stop_the_analysis():
    frame = LONG.assign(age=LONG.age.astype(object).mask(LONG.id == 0, "?"))
    assert_allclose(numbers(run(frame, **LATE)), numbers(run(BLANKED)))


def test_values_left_on_other_rows_are_pointed_out():
    frame = LONG.assign(age=LONG.age.where(LONG.when == "early"))
    assert '"age" is blank on the chosen record' in run(frame, **LATE).trial.warnings[0]


def test_an_arm_with_no_record_left_is_named():
    third = WIDE.head(9).assign(id=lambda d: d.id + 500, arm="high", when="early")
    trial = run(pd.concat([LONG, third]), **LATE).trial
    assert 'arm "high" has a record left' in trial.warnings[0]
    assert (trial.arms, trial.flow.other_arms) == (("control", "treated"), 9)


@pytest.mark.parametrize("method", ["drop", "weight"])
def test_patients_whom_only_the_baseline_table_has(method):
    choices = {"filters": {"sex": ["M"]}, "subject": "id", "missing_outcome": method}
    plan = replace(PLAN, baseline={"file": "b.csv", "columns": ["lab"]}, **choices)
    results = analyze(WIDE[~LEFT].drop(columns="lab"), plan, WIDE.drop(columns="y"))
    assert_same_trial(results, run(BLANKED, **choices))


def test_what_the_baseline_table_cannot_tell_is_said():
    plan = replace(PLAN, subject="id", baseline={"file": "b.csv", "columns": ["lab"]})
    data, second = WIDE[~LEFT].drop(columns="lab"), WIDE[["id", "lab"]]
    assert f"arm of {LEFT.sum()} patients" in prepare(data, plan, second).warnings[0]
    another_meaning = second.assign(arm=WIDE.arm[::-1].to_numpy())
    assert prepare(data, plan, another_meaning).flow.no_arm == LEFT.sum()
    filtered = prepare(data, replace(plan, filters={"sex": ["F"]}), second)
    assert "could not all be applied" in filtered.warnings[0]


def test_without_a_subject_nobody_is_called_randomized():
    def first_step(frame, **choices):
        return diagnostics.consort_flow(run(frame, **choices).trial).index[0]

    assert first_step(LONG, filters={"when": ["late"]}) == "Rows kept"
    assert first_step(LONG) == "Rows kept"
    assert first_step(WIDE) == "Randomized"


def test_imputed_rows_are_counted_and_not_called_observed():
    trial = run(WIDE.assign(DTYPE=np.where(LEFT, "LOCF", None))).trial
    assert trial.flow.imputed.tolist() == LEFT.groupby(WIDE.arm).sum().tolist()
    observed = diagnostics.observed_outcomes(trial)
    expected = WIDE[~LEFT].groupby("arm").y.agg(["count", "mean", "std", "median"])
    assert_allclose(observed[["n", "mean", "sd", "median"]], expected)


def test_redcap_export():
    trial = prepare(*redcap_trial())
    assert trial.randomized.tolist() == [86, 84, 84]
    assert trial.flow.no_outcome.tolist() == [21, 43, 35]
    assert (trial.record.visit, trial.warnings) == ("week_24_arm_1", ())


def test_adam_file():
    table = read_table(shared("formats/adadas.dsjc"))
    plan = Plan("CHG", "TRTP", subject="USUBJID", filters=WEEK_24, covariates=["BASE"])
    trial = prepare(table, replace(plan, missing_outcome="weight"))
    assert trial.randomized.tolist() == [86, 84, 84]
    assert trial.flow.no_outcome.tolist() == [21, 43, 35]
    baseline = table.frame.query("PARAMCD == 'ACTOT' and ABLFL == 'Y'")
    assert np.sort(trial.covariates[0].values) == pytest.approx(np.sort(baseline.AVAL))
    efficacy = prepare(table, replace(plan, filters=WEEK_24 | {"EFFFL": ["Y"]}))
    assert efficacy.randomized.tolist() == [79, 74, 81]
    assert efficacy.flow.allocated.tolist() == [86, 84, 84]


def test_adsl_completes_a_file_that_lacks_patients():
    plan = Plan(
        "AVAL",
        "TRTP",
        subject="USUBJID",
        filters={"AVISIT": ["Week 24"], "ANL01FL": ["Y"], "DTYPE": [""]},
        baseline={"file": "adsl.xpt", "columns": ["BMIBL"]},
    )
    data, adsl = (read_table(shared(f"formats/{name}.xpt")) for name in ("adcibc", "adsl"))
    assert data.frame.USUBJID.nunique() < 254
    assert prepare(data, plan, adsl).randomized.tolist() == [86, 84, 84]


def test_a_window_on_the_last_visit_picks_a_record_even_if_someone_misses_it():
    frame, plan = redcap_trial()
    seen = (frame.redcap_event_name == "week_24_arm_1") & frame.score.notna()
    frame["day"] = np.where(seen, np.where(seen.cumsum() == 1, 200, 168), np.nan)
    trial = prepare(frame, replace(plan, filters={**plan.filters, "day": {"at_most": 180}}))
    assert trial.population_filters == ()
    assert (trial.randomized.sum(), trial.flow.no_outcome.sum()) == (254, 100)


def test_an_arm_that_is_on_another_row_points_to_the_join():
    frame, plan = redcap_trial()
    unjoined = replace(plan, treatment="arm", control="placebo", covariates=(), baseline=None)
    with pytest.raises(CarError, match="add it as a baseline column"):
        prepare(frame, unjoined)


def test_sex_on_the_chosen_row_of_everyone_defines_the_population():
    base = make_trial().assign(
        id=range(240), sex=["F", "F", "M"] * 80, redcap_repeat_instrument=None
    )
    base.loc[0, "sex"] = None
    events = pd.DataFrame({"id": range(0, 240, 2), "redcap_repeat_instrument": "adverse_event"})
    filters = {"redcap_repeat_instrument": [""], "sex": ["F"]}
    trial = prepare(pd.concat([base, events]), Plan("y", "arm", subject="id", filters=filters))
    assert trial.population_filters == ("sex",)
    assert (trial.randomized.sum(), trial.flow.no_outcome.sum()) == (159, 0)
