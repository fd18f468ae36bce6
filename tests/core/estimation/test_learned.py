from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from benchmarks.learning.populations import Signal, curved, noise, sparse
from carcore import CarError, Plan, analyze, diagnostics, prepare
from carcore.catalog import LEARNED
from carcore.estimation.learned.held_out import LearnedFit
from carcore.estimation.learned.lasso import fit_lasso
from carcore.estimation.learned.sample import learning_sample
from carcore.estimation.learned.trees import fit_forest
from carcore.progress import LEARNING
from carcore.simulation import Scenario, simulate
from tests.support import PLAN, as_binary, make_trial, numbers, run


def analysed(population, n, names=LEARNED):
    frame = Scenario(population, n).trial(seed=3)
    plan = Plan("y", "arm", "control", ["stratum"], list(frame.columns[3:]))
    return analyze(frame, replace(plan, estimators=["lin_none", "fisher_mim", *names]))


def sample_of(frame):
    trial = prepare(frame, PLAN)
    return learning_sample(trial.batch, trial.engine.fitter.regressors, 0)


@pytest.fixture(scope="module")
def on_a_curve():
    return analysed(Signal(curved), 400)


def test_each_fold_has_the_lasso_of_the_other_patients():
    sample = sample_of(make_trial(gaps=0))
    fit, found = fit_lasso(sample, np.random.default_rng(0)), []
    assert np.ptp(pd.crosstab(sample.cell, fit.fold).to_numpy(), axis=1).max() <= 1
    for fold in (0, 7):
        data = pd.DataFrame(np.column_stack([sample.outcome, sample.regressors]))[fit.fold != fold]
        data = (data - data.groupby(sample.cell[fit.fold != fold]).transform("mean")).to_numpy()
        y, x = data[:, 0], data[:, 1:]
        found.append(np.abs(x.T @ (y - x @ fit.slopes[fold])).max() / len(y))
        theirs = Lasso(found[-1], fit_intercept=False, tol=1e-10, max_iter=10**5).fit(x, y)
        assert_allclose(x @ fit.slopes[fold], theirs.predict(x), atol=0.01)
    assert found[0] == pytest.approx(found[1], rel=0.02)


def test_no_tree_predicts_a_patient_whom_it_saw():
    sample = sample_of(make_trial())
    outcome = 1.0 * (np.arange(sample.n) == 5)
    forest = fit_forest(sample.regressors, sample.stratum, outcome, np.random.default_rng(0))
    predicted = forest.predict(sample.regressors)
    assert predicted[5] == 0 < predicted.max()


def test_the_result_is_lin_none_of_what_the_prediction_leaves():
    frame = make_trial()
    results = run(frame, estimators=["lasso_mim"])
    ensemble = results.trial.engine.learned("lasso_mim").ensemble
    left = frame.y - pd.Series(ensemble.predicted.mean(1), ensemble.sample.patient)
    ours, plain = results["lasso_mim"], run(frame.assign(y=left))["lin_none"]
    assert_allclose([ours.estimate, ours.se, ours.df], [plain.estimate, plain.se, plain.df])
    assert (ours.control_mean + ours.arm_mean) / 2 == pytest.approx(frame.y.mean())


@pytest.mark.parametrize(
    ("frame", "choices"),
    [
        (make_trial(n=90, arms=("control", "a", "b")), {}),
        (as_binary(make_trial(n=90)).round(-1), {"event": "Yes"}),  # many patients are alike
    ],
)
def test_row_and_column_order_do_not_matter(frame, choices):
    first = run(frame, estimators=LEARNED, **choices)
    shuffled = frame.sample(frac=1, random_state=1)
    second = run(shuffled, estimators=LEARNED, covariates=PLAN.covariates[::-1], **choices)
    assert all(each.available for each in first.estimates)
    assert_allclose(numbers(first), numbers(second), rtol=1e-8)


def test_units_and_the_choice_of_control_do_not_matter():
    frame = make_trial(n=90)
    other = frame.assign(age=12 * frame.age + 1e6, y=1000 * frame.y + 5)
    assert_allclose(
        numbers(run(other, estimators=LEARNED, control="treated")),
        numbers(run(frame, estimators=LEARNED)) * [-1000, 1000],
        rtol=1e-6,
    )


def test_trees_gain_on_a_curve(on_a_curve):
    assert on_a_curve["learned_mim"].se < 0.8 * on_a_curve["fisher_mim"].se
    assert on_a_curve.primary_estimator not in LEARNED


def test_the_covariates_that_mattered(on_a_curve):
    table = diagnostics.covariate_importance(on_a_curve)
    assert set(table.covariate[table.mattered]) == {"x1", "x2", "x3", "x4"}
    assert diagnostics.covariate_importance(on_a_curve, "lasso_mim").covariate[0] == "x4"
    with pytest.raises(CarError, match="not a learned estimator"):
        diagnostics.covariate_importance(on_a_curve, "fisher_mim")


def test_noise_costs_next_to_nothing():
    results = analysed(Signal(noise), 100)
    for name in LEARNED:
        assert results[name].se == pytest.approx(results["lin_none"].se, rel=0.03)
        assert not diagnostics.covariate_importance(results, name).mattered.any()


def test_more_regressors_than_patients():
    results = analysed(Signal(sparse, 230), 100, ["lasso_mim"])
    assert not results["fisher_mim"].available
    assert results["lasso_mim"].se < 0.75 * results["lin_none"].se
    with pytest.raises(CarError, match="lasso_mim"):
        analysed(Signal(sparse, 230), 100, [])
    with pytest.raises(CarError, match="limit is 1,000"):
        analysed(Signal(sparse, 1001), 20, ["lasso_mim"])


def test_the_fold_error_is_the_spread_over_seeds():
    fitter = analysed(Signal(sparse, 20), 100, []).trial.engine.fitter
    fits = [LearnedFit(fitter, with_trees=False, seed=seed) for seed in range(20)]
    spread = np.std([fit.effect(1).estimate for fit in fits], ddof=1)
    reported = np.sqrt(np.mean([fit.fold_error(1) ** 2 for fit in fits]))
    assert reported == pytest.approx(spread, rel=0.4)
    assert reported < 0.1 * fits[0].effect(1).se[0]


def test_a_simulation_scores_what_an_analysis_gives():
    drawn = simulate(Scenario(Signal(curved), 60), 2, 3, estimators=["learned_mim"])
    alone = analysed(Signal(curved), 60, ["learned_mim"])["learned_mim"]
    assert drawn.draws("learned_mim").estimate[0] == pytest.approx(alone.estimate)


def test_progress_runs_to_the_end():
    shares = []
    with LEARNING.reported_to(shares.append):
        run(make_trial(n=60), estimators=["lasso_mim"])
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[1] < shares[-1] == 1


def test_without_covariates_it_is_the_benchmark():
    results = run(make_trial(), covariates=[], estimators=["lin_none", *LEARNED])
    assert all(results[name].same_as(results["lin_none"]) for name in LEARNED)


@pytest.mark.parametrize(
    ("frame", "choices", "reason"),
    [
        (make_trial(n=30).assign(y=2.0), {}, "outcome is constant"),
        (make_trial(n=4, sites="A"), {}, "Too few patients"),
        (
            make_trial().assign(y=lambda d: d.y.mask(d.index % 7 == 0)),
            {"missing_outcome": "weight"},
            "cannot weight",
        ),
    ],
)
def test_unavailable_with_the_reason(frame, choices, reason):
    results = run(frame, estimators=["learned_mim"], **choices)
    assert reason in results["learned_mim"].notes[0]
    assert diagnostics.fold_error(results).sd.isna().all()


def test_other_types_of_outcome_are_declined():
    frame = make_trial().assign(y=np.arange(240) % 5)
    with pytest.raises(CarError, match="does not serve"):
        run(frame, outcome_type="count", estimators=["lasso_mim"])
