"""The quick ways to a randomization test's statistics give what refitting gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carapp.wording.results import randomization as words
from carcore import Plan, analyze, diagnostics
from carcore.diagnostics.null_statistics import refitted, statistics_of
from carcore.estimation.repeated.rerandomized import RerandomizedMmrm
from tests.support import EVENTS, REPEATED, TIMES, VISITS, make_trial, run


def allocations(results, count):
    arms = np.tile(results.trial.batch.arm, (count, 1))
    return np.random.default_rng(0).permuted(arms, axis=1)


def assert_as_refitted(results, count=12):
    arms = allocations(results, count)
    expected = refitted(results, arms)
    assert np.isfinite(expected).mean() > 0.3
    assert_allclose(statistics_of(results)(arms), expected, rtol=1e-6, atol=1e-6)
    return expected


@pytest.mark.parametrize(
    "keys",
    [{}, {"variance": "paper", "ties": "efron"}, {"covariates": []}, {"strata": ["centre"]}],
    ids=["default", "paper", "no covariates", "many strata"],
)
def test_a_hazard_ratio(keys):
    frame = EVENTS.assign(centre=EVENTS.index // 20)
    assert_as_refitted(analyze(frame, replace(TIMES, **keys)))


def test_a_hazard_ratio_with_three_arms_ties_and_missing_times():
    frame = EVENTS.assign(arm=EVENTS.index % 3, months=np.ceil(EVENTS.months / 6))
    frame.loc[:9, "months"] = np.nan
    assert assert_as_refitted(analyze(frame, TIMES)).shape == (2, 12)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"variance": "model", "visits": {"column": "week", "primary": "average"}},
        {"variance": "kenward_roger", "visits": {"column": "week", "shared": ["age"]}},
        {"visits": {"column": "week", "covariance": ["ar1", "cs"]}},
    ],
    ids=["default", "model-based average", "Kenward-Roger, shared", "autoregressive"],
)
def test_a_mixed_model(keys, monkeypatch):
    results = analyze(VISITS, replace(REPEATED, **keys))
    monkeypatch.delattr(RerandomizedMmrm, "_alone")  # all must be fitted together
    assert_as_refitted(results, count=5)


def test_a_mixed_model_whose_arms_can_be_confounded():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.standard_normal((30, 2)) + rng.standard_normal((30, 1)))
    frame = frame.set_axis(["week 1", "week 2"], axis=1).assign(arm=np.arange(30) % 3)
    frame.loc[9:, "week 2"] = np.nan  # so that a draw often leaves an arm under two outcomes
    results = analyze(frame, Plan("week 2", "arm", "0", visits={"columns": ["week 1", "week 2"]}))
    assert np.isnan(assert_as_refitted(results, count=40)).any()


def test_a_learner_is_fitted_without_the_arm():
    frame = make_trial(n=90)
    results = run(frame, primary="lasso_mim")
    other_arms = frame.assign(arm=frame.arm.sample(frac=1, random_state=1).to_numpy())
    arms = allocations(results, 5)
    elsewhere = statistics_of(run(other_arms, primary="lasso_mim"))(arms)
    assert_allclose(statistics_of(results)(arms), elsewhere)


def test_a_learned_test_is_near_the_primarys_and_says_what_was_run():
    results = run(make_trial(n=400), primary="lasso_mim")
    test = diagnostics.rerandomize(results, 300)
    assert test.observed[0] == pytest.approx(results.primary.estimate / results.primary.se, rel=0.1)
    assert test.null.std() == pytest.approx(1, abs=0.15)
    assert "fitted once" in words.result(results, test)
    assert "not quite the primary's" in words.method(results, test)
    linear = run(make_trial())
    assert "fitted once" not in words.method(linear, diagnostics.rerandomize(linear, 9))
