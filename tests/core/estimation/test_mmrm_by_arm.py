"""A mixed model in each arm, against nlme and against least squares."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.hard_trials import repeated
from benchmarks.hard_trials.case import Analysis
from carcore import analyze, diagnostics
from carcore.estimation.repeated.mmrm import Mmrm
from tests.support import REPEATED, VISITS

BY_ARM = {"primary": "mmrm_by_arm", "estimators": ["mmrm_by_arm"]}
PLAN = Analysis(repeated.VISITS | BY_ARM).plan


def trial(n=300):
    return repeated.slopes_differ(np.random.default_rng(0), n)


def test_it_matches_gls_in_each_arm():
    """gls(y ~ week * (site + base), corSymm, varIdent), predicted for everyone at week 12."""
    plan = replace(REPEATED, covariates=["base"], variance="model", **BY_ARM)
    primary = analyze(VISITS, plan).primary
    assert (primary.estimate, primary.se) == pytest.approx((-3.3241022589, 1.1339338703), abs=5e-5)


def test_without_dropout_it_is_lins_regression():
    complete = trial().dropna(subset="y")
    results = analyze(complete, replace(PLAN, strata=[], estimators=["lin_mim"]))
    assert results.primary.estimate == pytest.approx(results["lin_mim"].estimate)
    assert results.primary.se == pytest.approx(results["lin_mim"].se, rel=0.02)


def test_the_arms_means_differ_by_the_effect():
    results = analyze(trial(), PLAN)
    control, treated = diagnostics.means_by_visit(results).query("visit == 'y'")["mean"]
    assert treated - control == pytest.approx(results.primary.estimate)


@pytest.mark.parametrize("arm", ["0", "1"])
def test_a_shift_of_the_missing_outcomes_moves_it_by_their_predicted_share(arm):
    frame = trial()
    results = analyze(frame, replace(PLAN, strata=[], covariates=["x"]))
    own = frame[frame.arm == int(arm)]
    share = np.polyval(np.polyfit(own.x, own.y.isna(), 1), frame.x).mean()
    curve = diagnostics.tipping_curve(results, "1", arm)
    slope = np.polyfit(curve["shift"], curve.estimate, 1)[0]
    assert slope == pytest.approx(share if arm == "1" else -share)


def test_it_is_computed_unasked_only_where_the_arms_are_large_enough():
    plan = replace(PLAN, primary=None, estimators=())
    assert "mmrm_by_arm" in set(analyze(trial(), plan).to_frame().estimator)
    assert "mmrm_by_arm" not in set(analyze(trial(70), plan).to_frame().estimator)
    assert "a model of its own is unstable" in " ".join(analyze(trial(70), PLAN).primary.notes)


def test_a_gap_that_one_arm_never_shows_is_cautioned():
    frame = trial()
    frame["gappy"] = frame.noise.shift(1, fill_value=0).mask(frame.index == 0)
    primary = analyze(frame, PLAN).primary
    assert primary.status == "caution"
    assert "patients unlike any that it saw" in " ".join(primary.notes)


def test_influence_through_the_covariance_brings_the_influence_nearer_the_jackknife():
    frame = repeated.covariances_differ(np.random.default_rng(0), 300)
    y, arm, x = frame[repeated.COLUMNS].to_numpy(), frame.arm.to_numpy(), frame[["x"]].to_numpy()
    last, signs = np.eye(4)[-1], np.array([-1, 1])
    fit = Mmrm(arm, 2, x, y)
    whole = fit.contrast(last, signs, "robust")

    def change_without(patient):
        kept = frame.index != patient
        refit = Mmrm(arm[kept], 2, x[kept], y[kept])
        return whole.estimate - (refit.mean(last, 1) - refit.mean(last, 0))

    beyond_psi = [change_without(patient) for patient in range(30)] - whole.influence[:30]
    added = fit.influence_through_covariance(last, signs)[:30]
    assert np.linalg.norm(beyond_psi - added) < 0.4 * np.linalg.norm(beyond_psi)
