"""Intercurrent events through a plan: the reference numbers, what is read, and what is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics, prepare
from tests.core.estimation.intercurrent_trials import BY_REASON, PLANS, frame_of, reference
from tests.support import shared

LONG = frame_of("synthetic")
COLUMNS = {"visit": "event_week", "reason": "event_reason"}
PLAN = replace(PLANS["synthetic"], intercurrent={"strategy": BY_REASON, **COLUMNS})
QUICK = replace(PLAN, covariates=["base"], primary="cmi_ccov", estimators=["cmi_ccov"])
RESPONDER = {"change_from": "base", "responder": {"at_most": -5}, "benefit": "higher"}


def last_visit(data, strategy, **keys):
    column, visit, reason = (
        ("week", 12, "event_reason") if data == "synthetic" else ("VISIT", 7, "EVENT_VISIT")
    )
    intercurrent = {"strategy": strategy, "reason": reason}
    return replace(
        PLANS[data], visits=None, filters={column: [visit]}, intercurrent=intercurrent, **keys
    )


def test_rbmi_by_reason_with_means_and_tipping_points():
    results = analyze(LONG, replace(PLAN, primary="cmi_mim", estimators=["cmi_mim"]))
    means = diagnostics.means_by_visit(results).set_index(["arm", "visit"])
    for row in reference("intercurrent").query("strategy == 'by_reason'").itertuples():
        expected = [row.estimate, row.se_jackknife]
        if row.quantity == "mean":
            ours = means.loc[(row.arm, row.visit), ["mean", "se"]].tolist()
        else:
            found = results.get("cmi_mim", row.arm, visit=row.visit)
            ours = [found.estimate, found.se]
            assert (found.df, found.n, found.covariance) == (np.inf, 210, "us")
        assert_allclose(ours, expected, atol=1e-6 * row.se_jackknife, rtol=0)


TIPPING = reference("intercurrent").dropna(subset="tipping_point")
TIPPING = TIPPING[TIPPING.visit.isin(["7", "12", "average"])]


@pytest.mark.parametrize("row", list(TIPPING.itertuples()), ids=lambda row: str(row.Index))
def test_tipping_points_are_rbmis(row):
    is_ours = row.data == "synthetic"
    strategy = BY_REASON if row.strategy == "by_reason" else row.strategy
    plan = PLANS[row.data]
    estimator = f"cmi_{row.regressors}"
    plan = replace(
        plan,
        visits=replace(plan.visits, primary=row.visit, covariance=[row.covariance]),
        intercurrent={"strategy": strategy, **(COLUMNS if is_ours else {"visit": "EVENT_VISIT"})},
        primary=estimator,
        estimators=[estimator],
    )
    points = diagnostics.tipping_points(analyze(frame_of(row.data), plan))
    shift = points.set_index(["arm", "shifted_arm"])["shift"][row.arm, row.arm]
    assert shift == pytest.approx(row.tipping_point, rel=1e-5)


def test_rbmis_published_result_needs_only_the_strategy():
    plan = replace(PLANS["antidepressant"], intercurrent={"strategy": "jump_to_reference"})
    results = analyze(frame_of("antidepressant"), plan)
    ours = results.primary
    assert (ours.estimator[:3], ours.status) == ("cmi", "ok")
    assert np.round([-ours.estimate, ours.se, ours.se_anchored], 3).tolist() == [
        2.126,
        0.858,
        1.123,
    ]
    assert "ignores the reference-based" in results["mmrm_mim"].notes[0]
    anchored = analyze(results.trial.table, replace(plan, variance="anchored")).primary
    assert (anchored.se, anchored.se_jackknife) == (ours.se_anchored, ours.se)


@pytest.mark.parametrize("row", list(reference("intercurrent_one_visit").itertuples()))
def test_one_visit(row):
    plan = last_visit(row.data, row.strategy, primary="cmi_mim", estimators=["cmi_mim"])
    ours = analyze(frame_of(row.data), plan).get("cmi_mim", row.arm)
    expected = [row.estimate, row.se_jackknife, row.se_anchored]
    assert_allclose([ours.estimate, ours.se, ours.se_anchored], expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("row", list(reference("composite").itertuples()))
def test_composite_and_non_responder_imputation(row):
    cut = (
        RESPONDER
        if row.data == "synthetic"
        else {"responder": {"at_most": -7}, "benefit": "higher"}
    )
    plan = last_visit(row.data, row.strategy, missing_outcome=row.missing_outcome, **cut)
    results = analyze(frame_of(row.data), replace(plan, estimators=["fisher_mim", "logistic_mim"]))
    assert (results.trial.n, results.trial.outcome.values.sum()) == (row.n, row.responders)
    fisher = results.get("fisher_mim", row.arm)
    ours = [fisher.estimate, fisher.se, fisher.df, results.get("logistic_mim", row.arm).estimate]
    assert_allclose(
        ours, [row.fisher_estimate, row.fisher_se, row.fisher_df, row.logistic_estimate], rtol=1e-6
    )
    assert ("over-represented" in " ".join(fisher.notes)) == (row.missing_outcome == "drop")


def test_a_failure_is_the_event_if_that_is_bad_and_absent_rows_count_too():
    good = last_visit("synthetic", "composite", missing_outcome="failure", **RESPONDER)
    bad = replace(good, responder={"above": -5}, benefit="lower")
    without_rows = LONG[LONG.y.notna() | (LONG.week == 2)]
    trial = prepare(without_rows, bad)
    assert (trial.n, trial.outcome.values.sum()) == (210, 210 - 65)
    flow = diagnostics.consort_flow(trial)["All arms"]
    assert (flow["Of these, failures by an event"], flow["Of these, missing and so failures"]) == (
        75,
        8,
    )


def test_shared_coefficients_give_sas_numbers():
    visits = {"column": "VISITN", "shared": ["RACE", "SEX"]}
    plan = Plan("FEV1", "ARMCD", "PBO", [], ["RACE", "SEX"], subject="USUBJID", visits=visits)
    frame = pd.read_csv(shared("trials/fev.csv"))
    as_strata = {"covariates": [], "strata": ["RACE", "SEX"], "strata_model": "additive"}
    for keys in {}, as_strata:
        ours = analyze(frame, replace(plan, variance="model", **keys)).primary
        assert_allclose([ours.estimate, ours.se], [4.3985, 1.6806], atol=1e-4)


def test_kenward_roger_with_a_simpler_covariance_is_cautioned():
    visits = {"column": "week", "covariance": ["ar1"]}
    plan = replace(PLANS["synthetic"], visits=visits, estimators=["mmrm_mim", "mmrm_by_arm"])
    ours = analyze(LONG, replace(plan, variance="kenward_roger")).get("mmrm_mim", "High")
    row = reference("kenward_roger").query(
        "covariance == 'ar1' and arm == 'High' and visit == '12' and quantity == 'effect'"
    )
    assert_allclose(
        [ours.estimate, ours.se, ours.df], row[["estimate", "se_kr", "df"]].iloc[0], 1e-6
    )
    assert (ours.covariance, "simpler covariance" in " ".join(ours.notes)) == ("ar1", True)
    assert "simpler covariance" not in " ".join(analyze(LONG, plan)["mmrm_mim"].notes)


def test_events_are_counted_by_arm_and_reason():
    trial = prepare(LONG, PLAN)
    theirs = LONG.drop_duplicates("id").groupby(["event_reason", "arm"]).size()
    events = diagnostics.intercurrent_events(trial)
    assert events.set_index(["reason", "arm"]).n.to_dict() == theirs.to_dict()
    assert dict(zip(events.reason, events.strategy, strict=True)) == BY_REASON
    flow = diagnostics.consort_flow(trial)["All arms"]
    assert (flow["Intercurrent event"], flow["Analysed"]) == (75, 210)
    assert flow["Reason: rescue"] == theirs["rescue"].sum()


def wide(frame):
    patients = frame.drop(columns=["y", "week"]).drop_duplicates("id")
    return patients.join(
        frame.pivot(index="id", columns="week", values="y").add_prefix("y"), on="id"
    )


def test_every_way_of_writing_the_events_gives_one_result():
    expected = analyze(LONG, QUICK).primary.estimate
    in_columns = replace(QUICK, outcome="y12", visits={"columns": ["y2", "y4", "y8", "y12"]})
    by_name = wide(LONG).assign(event_week=lambda d: d.event_week.map("y{:g}".format, "ignore"))
    on_one_row = LONG.assign(
        event_week=LONG.event_week.where(LONG.week == 12),
        event_reason=LONG.event_reason.where(LONG.week == 4).str.upper(),
    )
    in_words = LONG.assign(week="Week " + LONG.week.astype(str)).sample(frac=1, random_state=0)
    for frame, plan in (
        (wide(LONG), in_columns),
        (by_name, in_columns),
        (on_one_row, QUICK),
        (in_words, QUICK),
    ):
        assert analyze(frame, plan).primary.estimate == pytest.approx(expected)


def test_an_event_at_a_visit_that_is_not_analysed_affects_those_after_it():
    plan = replace(QUICK, visits={"column": "week", "values": [2, 8]})
    moved = LONG.assign(event_week=LONG.event_week.map({2: 2, 4: 8, 8: 8}))
    results = analyze(LONG, plan)
    assert results.primary.estimate == pytest.approx(analyze(moved, plan).primary.estimate)
    assert "outside the visits that are analysed" in " ".join(results.notes)


def test_a_guessed_order_of_visits_is_asked_about():
    words = {2: "Start", 4: "Middle", 8: "Late", 12: "Final"}
    frame = LONG.assign(week=LONG.week.map(words), event_week=LONG.event_week.map(words))
    plan = replace(QUICK, visits={"column": "week", "primary": "Final"})
    (guess,) = prepare(frame, plan).guesses
    assert "depends on the order of the visits" in guess.caution
    (answer,) = guess.answers.values()
    assert not prepare(frame, replace(plan, **answer)).doubts
    assert not prepare(frame, replace(plan, intercurrent={"strategy": "treatment_policy"})).doubts
    by_lag = replace(plan.visits, covariance=["us", "ar1"])
    assert prepare(frame, replace(plan, intercurrent=None, visits=by_lag)).guesses


def test_a_reason_without_an_event_is_warned_of():
    frame = LONG.assign(event_reason=LONG.event_reason.mask(LONG.id == 1, "rescue"))
    assert '"rescue") for patient "1", with no "event_week"' in prepare(frame, QUICK).warnings[0]


def test_one_visit_believes_its_own_record():
    later = LONG.assign(event_reason=LONG.event_reason.where(LONG.week >= LONG.event_week))
    trial = prepare(later, replace(last_visit("synthetic", "hypothetical"), filters={"week": [4]}))
    patients = LONG.drop_duplicates("id")
    assert diagnostics.intercurrent_events(trial).n.sum() == (patients.event_week <= 4).sum()


def test_the_patient_without_whom_nothing_can_be_fitted_is_named():
    is_late_high = (LONG.arm == "High") & (LONG.week == 12)
    frame = LONG.assign(y=LONG.y.mask(is_late_high & (LONG.id != 1)))
    assert 'without patient "1"' in analyze(frame, QUICK).primary.notes[0]


def test_endpoints_inherit_the_strategy_only_with_the_visits():
    endpoints = [
        {"name": "again", "outcome": "y", "primary": "cmi_ccov", "estimators": ["cmi_ccov"]},
        {"name": "early", "outcome": "y", "filters": {"week": [4]}},
    ]
    results = analyze(LONG, replace(QUICK, endpoints=endpoints, variance="anchored"))
    assert results.endpoints["again"].primary.se == results.primary.se
    assert "does not apply to this endpoint" in " ".join(results.endpoints["early"].notes)


def test_a_subgroup_is_its_own_trial_and_the_test_keeps_the_events():
    results = analyze(LONG, replace(QUICK, subgroups=["site"]))
    level = diagnostics.effects_by_subgroup(results).iloc[0]
    alone = analyze(LONG[LONG.site == level.level], QUICK).get("cmi_ccov", level.arm)
    assert_allclose([level.estimate, level.se], [alone.estimate, alone.se])
    observed = diagnostics.rerandomize(results, 5).observed
    assert_allclose(observed, [row.estimate / row.se for row in results.primaries], rtol=0.01)


def changed(column, patient, value, week=None):
    rows = (LONG.id == patient) & ((LONG.week == week) if week else True)
    return LONG.assign(**{column: LONG[column].mask(rows, value)})


def strategy(name, **columns):
    return {"intercurrent": {"strategy": name, **columns}}


ONE_VISIT = {"visits": None, "filters": {"week": [12]}, "primary": None, "estimators": []}


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (changed("event_week", 2, 8, week=8), {}, '"event_week" changes .* patient "2"'),
        (changed("event_reason", 2, "rescue", week=8), {}, '"event_reason" changes .* patient "2"'),
        (changed("event_week", 2, 5), {}, '"5" for patient "2", which is not one of the visits'),
        (changed("event_reason", 2, "died"), {}, 'reason "died" has no strategy.* patient "2"'),
        (changed("event_reason", 2, np.nan), {}, 'blank for patient "2"'),
        (LONG, strategy("jump"), 'cannot be "jump"'),
        (LONG, strategy(BY_REASON), "needs the column of reasons"),
        (LONG, {"intercurrent": {"visit": "event_week"}}, 'needs a "strategy"'),
        (LONG, strategy("hypothetical", visit="when"), '"when"'),
        (LONG, strategy("hypothetical", reason="base"), "both a covariate and an intercurrent"),
        (LONG, strategy("composite"), "which way is better"),
        (LONG, strategy("composite") | {"benefit": "lower"}, '"composite" does not apply'),
        (LONG, {"missing_outcome": "failure", "benefit": "lower"}, "Only a binary outcome"),
        (LONG, ONE_VISIT | RESPONDER, '"jump_to_reference" does not apply'),
        (LONG, ONE_VISIT | {"outcome_type": "ordinal"}, "need a continuous or binary"),
        (
            LONG.fillna({"event_reason": "done"}),
            ONE_VISIT | strategy("hypothetical", reason="event_reason"),
            "Every patient",
        ),
        (LONG, {"intercurrent": None}, '"cmi_ccov" needs a continuous outcome, and a strategy'),
        (LONG, {"intercurrent": None, "variance": "anchored"}, "for imputed outcomes"),
        (LONG, ONE_VISIT | {"variance": "kenward_roger"}, "for repeated measures"),
        (LONG, {"visits": {"column": "week", "shared": ["age"]}}, "neither a covariate nor"),
        (LONG, {"visits": {"column": "week", "covariance": ["ar2"]}}, 'cannot be "ar2"'),
        (
            LONG,
            {"strata": ["site", "smoke"], "visits": {"column": "week", "shared": ["site"]}},
            "all of them or none",
        ),
    ],
)
def test_faults_are_named(frame, keys, message):
    with pytest.raises(CarError, match=message):
        analyze(frame, replace(QUICK, **keys))
