"""The conventional analyses, against R (tests/reference/conventional.R) and on thin data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, prepare
from carcore.diagnostics import (
    conventional_model,
    miettinen_nurminen,
    proportional_hazards_test,
    survival_at,
    survival_summary,
)
from tests.support import COUNTS, EVENTS, REFERENCE, TIMES

FROM_R = pd.read_csv(REFERENCE / "conventional.csv")
TRIAL = EVENTS.assign(
    arm=EVENTS.arm.mask((EVENTS.arm == 1) & (EVENTS.id % 2 == 0), 2),
    grade=EVENTS["count"].clip(upper=4),
)


def plan_with(plan, primary, **keys):
    return replace(plan, primary=primary, estimators=[primary], **keys)


PLANS = {
    "least_squares": plan_with(TIMES, "lin_mim", outcome="years", status=None),
    "logistic": plan_with(TIMES, "fisher_mim", outcome="event", status=None),
    "proportional_odds": plan_with(
        TIMES, "fisher_mim", outcome="grade", status=None, outcome_type="ordinal"
    ),
    "negative_binomial": plan_with(COUNTS, "poisson_mim"),
    "cox": plan_with(TIMES, "logrank_mim"),
}
RATIO_MODELS = list(PLANS)[1:]


def from_r(what):
    return FROM_R[FROM_R.what == what].pivot(index="arm", columns="quantity", values="value")


def assert_as_in_r(table, what, rtol=1e-6):
    expected = from_r(what)
    assert_allclose(table[list(expected.columns)].astype(float), expected, rtol)


@pytest.mark.parametrize("model", PLANS)
def test_each_model_is_as_in_r(model):
    table = conventional_model(analyze(TRIAL, PLANS[model]))
    on_scale = (lambda values: values) if model == "least_squares" else np.log
    assert_as_in_r(table.assign(coefficient=on_scale(table.estimate)), model, rtol=5e-5)
    assert table[["model", "arm", "n", "notes"]].to_numpy().tolist() == [
        [model, arm, 402, ""] for arm in "12"
    ]
    assert_allclose(on_scale(table.ci_high) - on_scale(table.ci_low), 2 * 1.96 * table.se, 4e-3)


def test_it_takes_the_primarys_patients_and_regressors():
    plan = PLANS["least_squares"]
    for primary in ("fisher_none", "fisher_ccov", "fisher_imp", "fisher_cc"):
        results = analyze(TRIAL, plan_with(plan, primary, transform="log"))
        table = conventional_model(results)
        assert_allclose(table.estimate, [primary.estimate for primary in results.primaries])
        assert set(table.n) == {results.primary.n}
        assert set(table.measure) == {"geometric_mean_ratio"}


def at_the_floor(who):
    """The trial, where these patients have no event and the lowest grade."""
    return TRIAL.assign(**{name: TRIAL[name].mask(who, 0) for name in ("event", "count", "grade")})


@pytest.mark.parametrize("model", RATIO_MODELS)
def test_an_arm_without_events_gets_a_reason_and_the_other_its_ratio(model):
    table = conventional_model(analyze(at_the_floor(TRIAL.arm == 2), PLANS[model]))
    assert table.loc[1, "estimate":"p_value"].isna().all()
    assert "separation" in table.notes[1]
    without_it = conventional_model(analyze(TRIAL, replace(PLANS[model], arms=["1"])))
    assert_allclose(
        table.loc[0, ["estimate", "se"]].tolist(),
        without_it.loc[0, ["estimate", "se"]].tolist(),
        1e-3,
    )


@pytest.mark.parametrize("model", RATIO_MODELS)
def test_a_stratum_without_events_leaves_the_ratio_of_the_others(model):
    table = conventional_model(analyze(at_the_floor(TRIAL.site == "A"), PLANS[model]))
    without_it = conventional_model(analyze(TRIAL[TRIAL.site != "A"], PLANS[model]))
    assert_allclose(table[["estimate", "se"]], without_it[["estimate", "se"]], 1e-3)


@pytest.mark.parametrize("model", ["logistic", "proportional_odds"])
def test_a_covariate_that_predicts_perfectly_gives_no_number(model):
    separated = TRIAL.assign(event=(TRIAL.age > 60).astype(int), grade=TRIAL.age // 20)
    table = conventional_model(analyze(separated, PLANS[model]))
    assert table.estimate.isna().all()
    assert table.notes.str.contains("separation|converge").all()


def test_a_covariate_that_is_an_arm_gives_no_number():
    table = conventional_model(analyze(TRIAL.assign(male=TRIAL.arm == 2), PLANS["logistic"]))
    assert table.estimate.isna().all()
    assert table.notes.str.contains("determine the arm").all()


def test_counts_without_overdispersion_get_the_poisson_model():
    frame = pd.DataFrame({"arm": [0, 1] * 40, "y": [2, 1, 3, 2] * 20})
    table = conventional_model(analyze(frame, Plan("y", "arm", outcome_type="count")))
    assert_allclose([table.estimate[0], table.se[0]], [0.6, np.sqrt(1 / 100 + 1 / 60)], 1e-6)
    assert "Poisson" in table.notes[0]


def test_survival_is_as_in_r():
    results = analyze(TRIAL, PLANS["cox"])
    assert_as_in_r(survival_summary(results.trial), "survfit")
    assert_as_in_r(survival_at(results.trial, 12), "survfit at 12")
    assert_as_in_r(proportional_hazards_test(results), "cox.zph")


def test_survival_is_not_carried_beyond_follow_up():
    frame = pd.DataFrame(
        {"arm": [0] * 4 + [1] * 4, "t": [1, 2, 3, 4] * 2, "died": [1, 1, 1, 1, 1, 0, 0, 0]}
    )
    trial = prepare(frame, Plan("t", "arm", status="died"))
    assert_allclose(survival_at(trial, 5).survival, [0, np.nan])
    assert_allclose(survival_at(trial, 0.5).survival, [1, 1])
    assert_allclose(survival_summary(trial)[["median", "follow_up"]], [[2.5, np.nan], [np.nan, 3]])


def test_events_at_one_time_cannot_show_a_changing_hazard():
    frame = TRIAL.assign(months=np.where(TRIAL.event, 6, 12))
    table = proportional_hazards_test(analyze(frame, PLANS["cox"]))
    assert table.p_value.isna().all()
    assert table.notes.str.contains("too few distinct times").all()


def test_the_score_interval_is_as_in_r():
    assert_as_in_r(miettinen_nurminen(analyze(TRIAL, PLANS["logistic"])), "score")


def test_the_score_interval_without_events_has_its_closed_form():
    """With none in either arm the upper limit solves d = z^2 (1 - d) N / (n1 (N - 1))."""
    frame = pd.DataFrame({"arm": [0] * 20 + [1] * 10 + [2] * 5, "y": [0] * 30 + [1] * 5})
    none, every = miettinen_nurminen(analyze(frame, Plan("y", "arm", "0"))).to_dict("records")
    k = 1.959964**2 * 30 / 29
    assert_allclose([none["ci_low"], none["ci_high"]], [-k / (20 + k), k / (10 + k)], 1e-6)
    assert (none["p_value"], every["estimate"], every["ci_high"]) == (1, 1, 1)


@pytest.mark.parametrize("analysis", [proportional_hazards_test, miettinen_nurminen])
def test_another_type_of_outcome_is_refused(analysis):
    with pytest.raises(CarError, match='"years" is not one'):
        analysis(analyze(TRIAL, PLANS["least_squares"]))
