"""Conditional-mean imputation on arrays, against rbmi and against a plain loop of refits."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from carcore.catalog import REFERENCE_BASED
from carcore.estimation.effect import Finding
from carcore.estimation.imputation import refits
from carcore.estimation.imputation.cmi import Cmi
from carcore.estimation.imputation.strategies import (
    Events,
    code_of,
    first_of_final_gap,
)
from carcore.estimation.repeated.fit import Model
from carcore.estimation.repeated.mmrm import Mmrm
from tests.core.estimation.intercurrent_trials import arrays_of, reference

ROWS = reference("intercurrent").groupby(["data", "strategy", "regressors", "covariance"])
LAST = np.eye(4)[3]
HIGH = np.array([-1.0, 1, 0])


@cache
def imputed(data, strategy, regressors="mim", structure="us"):
    trial = arrays_of(data, regressors)
    return Cmi.of(*trial.inputs, trial.events(strategy), Model([structure]))


@pytest.mark.parametrize("key", ROWS.groups, ids="-".join)
def test_rbmi(key):
    trial = arrays_of(key[0], key[2])
    fit = imputed(*key)
    shifted = trial.arms.index("High" if key[0] == "synthetic" else "DRUG")
    for row in ROWS.get_group(key).itertuples():
        weights = trial.weights(row)
        ours = fit.contrast(*weights, "robust")
        kappa, covariance, variance = fit.shift_terms(*weights, shifted)
        found = {
            "estimate": ours.estimate,
            "se_jackknife": ours.variance**0.5,
            "se_anchored": fit.contrast(*weights, "anchored").variance ** 0.5,
            "estimate_shifted": ours.estimate + 3 * kappa,
            "se_shifted": (ours.variance + 6 * covariance + 9 * variance) ** 0.5,
        }
        for name, value in found.items():
            if not np.isnan(expected := getattr(row, name)):
                assert value == pytest.approx(expected, abs=1e-6 * row.se_jackknife), (name, row)


def test_the_completed_outcomes_are_rbmis():
    theirs = reference("synthetic_completed").y_completed.to_numpy().reshape(-1, 4)
    assert_allclose(imputed("synthetic", "by_reason").completed, theirs, atol=1e-6, rtol=0)


@pytest.mark.parametrize("row", list(reference("intercurrent_one_visit").itertuples()))
def test_one_visit(row):
    trial = arrays_of(row.data)
    events = Events(trial.events(row.strategy).strategy, np.zeros_like(trial.first))
    fit = Cmi.of(*trial.inputs[:3], trial.y[:, -1:], events, Model())
    weights = np.ones(1), trial.weights(row)[1]
    ours = fit.contrast(*weights, "robust")
    assert_allclose(
        [ours.estimate, ours.variance**0.5, fit.contrast(*weights, "anchored").variance ** 0.5],
        [row.estimate, row.se_jackknife, row.se_anchored],
        atol=1e-6 * row.se_jackknife,
        rtol=0,
    )


@pytest.mark.parametrize("strategy", ["hypothetical", "treatment_policy"])
def test_without_a_reference_the_estimate_is_the_mixed_models(strategy):
    trial = arrays_of("synthetic")
    mixed = Mmrm(*trial.inputs[:3], trial.events(strategy).kept(trial.y))
    ours = imputed("synthetic", strategy).contrast(LAST, HIGH, "robust")
    assert ours.estimate == pytest.approx(mixed.contrast(LAST, HIGH, "robust").estimate)


def test_events_at_the_first_visit_make_the_reference_based_strategies_agree():
    trial = arrays_of("synthetic", "none")
    events = [
        Events(trial.events(name).strategy, np.zeros_like(trial.first)) for name in REFERENCE_BASED
    ]
    model = Cmi.of(*trial.inputs, events[0], Model()).model
    found = [Cmi(model, event).contrast(LAST, HIGH, "robust") for event in events]
    assert np.ptp([[one.estimate, one.variance] for one in found], axis=0).max() < 1e-10


def small_trial(seed=0, n=36, n_visits=3):
    """It has every strategy, gaps, values after events, and a level that two patients have."""
    rng = np.random.default_rng(seed)
    arm = np.arange(n) % 2
    columns = np.column_stack([rng.normal(size=n), np.arange(n) < 2])
    y = rng.normal(size=(n, n_visits)) + rng.normal(size=(n, 1)) + arm[:, None] + columns[:, :1]
    y[2:][rng.random((n - 2, n_visits)) < 0.15] = np.nan
    y[0, -1] = np.nan
    strategy = np.where(np.arange(n) % 3 == 2, np.arange(n) % 5, -1)
    return arm, columns - columns.mean(0), y, Events(strategy, rng.integers(n_visits, size=n))


@pytest.mark.parametrize(
    "model", [Model(), Model(["ar1"]), Model(["csh"], np.array([False, False, True, True]))]
)
def test_the_jackknife_is_that_of_a_plain_loop(model, monkeypatch):
    arm, columns, y, events = small_trial()
    weights = np.full(3, 1 / 3), np.array([-1.0, 1])
    ours = Cmi.of(arm, 2, columns, y, events, model).contrast(*weights, "robust")

    monkeypatch.setattr(refits, "MOST_REFITS", 0)  # the loop needs estimates alone
    estimates = []
    for others in ~np.eye(len(y), dtype=bool):
        theirs = Events(events.strategy[others], events.first[others])
        fit = Cmi.of(arm[others], 2, columns[others], y[others], theirs, model)
        estimates.append(fit.mean(weights[0], 1) - fit.mean(weights[0], 0))
    assert ours.variance == pytest.approx((len(y) - 1) * np.var(estimates), rel=1e-6)


@pytest.mark.parametrize("structure", ["us", "toeph"])
def test_without_refits_the_standard_errors_are_nearly_the_same(structure, monkeypatch):
    trial = arrays_of("synthetic")
    exact = imputed("synthetic", "by_reason", "mim", structure)
    monkeypatch.setattr(refits, "MOST_REFITS", 0)
    quick = Cmi.of(*trial.inputs, trial.events("by_reason"), Model([structure]))
    for arms in HIGH, np.eye(3)[1]:
        for rule in "robust", "anchored":
            theirs = exact.contrast(LAST, arms, rule).influence
            error = quick.contrast(LAST, arms, rule).influence - theirs
            assert 0 < np.linalg.norm(error) < 0.02 * np.linalg.norm(theirs)


def test_units_and_origin_do_not_matter():
    arm, columns, y, events = small_trial()
    weights = np.eye(3)[2], np.array([-1.0, 1]), "robust"
    plain = Cmi.of(arm, 2, columns, y, events, Model()).contrast(*weights)
    moved = Cmi.of(arm, 2, columns, 1e9 + 1e3 * y, events, Model()).contrast(*weights)
    assert_allclose([moved.estimate, moved.variance], [1e3 * plain.estimate, 1e6 * plain.variance])


@pytest.mark.parametrize("most_refits", [0, 2_000])
def test_the_patient_on_whom_an_effect_rests_is_found(most_refits, monkeypatch):
    monkeypatch.setattr(refits, "MOST_REFITS", most_refits)
    arm, columns, y, _ = small_trial()
    y[arm == 1, -1] = np.nan
    y[7, -1] = 1.0
    fit = Cmi.of(arm, 2, columns[:, :1], y, Events.none(len(y)), Model())
    assert fit.fault is Finding.REFIT_FAILED
    assert fit.model.failed_without == 7
    y[7, -1] = np.nan
    fit = Cmi.of(arm, 2, columns[:, :1], y, Events.none(len(y)), Model())
    assert fit.fault is Finding.IMPUTATION_UNIDENTIFIED


def test_visits_never_seen_together_need_a_structure():
    arm, columns, y, events = small_trial(n=80)
    y[:40, 0] = y[40:, 2] = np.nan
    assert Cmi.of(arm, 2, columns, y, events, Model()).fault is Finding.COVARIANCE_INCOMPLETE
    fit = Cmi.of(arm, 2, columns, y, events, Model(["us", "toep", "ar1"]))
    assert (fit.fault, fit.structure) == (None, "ar1")


def test_a_kept_value_unlike_any_that_is_fitted_is_noticed():
    arm, columns, y, events = small_trial()
    assert not Cmi.of(arm, 2, columns, y, events, Model()).model.extrapolates
    events.strategy[1] = code_of("jump_to_reference")
    events.first[1] = 2
    assert Cmi.of(arm, 2, columns, y, events, Model()).model.extrapolates


def test_the_final_run_of_gaps():
    y = np.array([[1, 1, 1], [1, np.nan, 1], [1, np.nan, np.nan], [np.nan] * 3])
    assert first_of_final_gap(y).tolist() == [3, 3, 1, 0]
