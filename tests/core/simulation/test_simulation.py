from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from benchmarks import paper, populations
from carcore import CarError, Plan, analyze, prepare
from carcore.catalog import DESIGNS, THE_20
from carcore.estimation.designs import randomize
from carcore.simulation import (
    PaperModel,
    Scenario,
    imbalance_by_design,
    planning_table,
    resample_trial,
    simulate,
)
from carcore.simulation.published import published_settings
from tests.support import PLAN, as_binary, make_trial

PATIENTS = PaperModel().draw(np.random.default_rng(0), 400, 600)


def assign(design, ratio):
    return randomize(design, np.random.default_rng(1), PATIENTS.stratum, PATIENTS.factors, ratio)


@pytest.mark.parametrize(("model", "effect"), [(1, 6.1174), (2, 2), (3, 2.9025)])
def test_true_effects(model, effect):
    assert np.diff(PaperModel(model).true_means)[0] == pytest.approx(effect, abs=5e-5)
    population = PaperModel(model, 6, missingness=0.4, effect=-1)
    patients = population.draw(np.random.default_rng(2), 1, 400_000)
    assert np.diff(population.true_means)[0] == pytest.approx(-1)
    assert_allclose(patients.outcomes.mean((0, 2)), population.true_means, atol=0.05)
    assert_allclose(
        np.isnan(patients.covariates).mean((0, 2)), [0, 0, 0, 0.4, 0.4, 0.4], atol=0.005
    )


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2), (3, 1), (1, 1, 1)])
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_holds_the_planned_ratio(design, ratio):
    assert_allclose(
        np.bincount(assign(design, ratio).ravel()) / 240_000,
        np.array(ratio) / sum(ratio),
        atol=0.004,
    )


def test_simple_randomization_is_binomial():
    assert assign("simple", (1, 2)).sum(1).var() == pytest.approx(600 * 2 / 9, rel=0.2)


def test_blocks_are_exact_every_six_patients_of_a_stratum():
    for arm, stratum in zip(assign("block", (1, 2))[:20], PATIENTS.stratum, strict=False):
        for k in range(4):
            arms = arm[stratum == k]
            assert set(arms[: len(arms) // 6 * 6].reshape(-1, 6).sum(1)) == {4}


@pytest.mark.parametrize(
    ("design", "factors"),
    [("biased_coin", PATIENTS.stratum[:, None]), ("minimization", PATIENTS.factors)],
)
def test_the_lagging_arm_is_chosen_three_times_in_four(design, factors):
    signs, lead = 2 * assign(design, (1, 1)) - 1, 0
    for factor in factors.swapaxes(0, 1):
        for level in np.unique(factor):
            own = signs * (factor == level)
            lead = lead + (own.cumsum(1) - own) * (factor == level)
    assert (signs * lead < 0)[lead != 0].mean() == pytest.approx(0.75, abs=0.005)
    assert (signs > 0)[lead == 0].mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2)])
def test_what_each_design_balances(ratio):
    table = imbalance_by_design(Scenario(n=1000, ratio=ratio), 200).set_index("design")
    assert table.stratum[["block", "biased_coin"]].max() < 1.2
    assert (
        table.margin["minimization"] < 1.5 < table.stratum["minimization"] < table.stratum["simple"]
    )


def test_summary_is_that_of_analyze_on_each_trial():
    scenario = Scenario(PaperModel(3, 7), 170, (1, 2), "minimization")
    result = simulate(scenario, 25, seed=5, estimators=["lin_mim_ss", "tom_mim", "recommended"])
    plan = Plan(
        "y",
        "arm",
        "control",
        ["stratum"],
        [f"x{j}" for j in range(1, 8)],
        allocation={"control": 1, "treated": 2},
        estimators=["lin_mim_ss", "tom_mim"],
    )
    every = pd.concat([analyze(scenario.trial(5, number), plan).to_frame() for number in range(25)])
    assert 0 < result["lin_mim_ss"].available < 1
    for name in result.summary.estimator:
        rows, ours = (
            every[every.primary if name == "recommended" else every.estimator == name].dropna(
                subset="se"
            ),
            result[name],
        )
        error = rows.estimate - ours.truth
        covered = (rows.ci_low <= ours.truth) & (ours.truth <= rows.ci_high)
        expected = {
            "bias": error.mean(),
            "sd": error.std(),
            "se": rows.se.mean(),
            "rmse": np.sqrt((error**2).mean()),
            "coverage": covered.mean(),
            "power": (rows.p_value < 0.05).mean(),
            "available": len(rows) / 25,
            "width": (rows.ci_high - rows.ci_low).mean(),
            "bias_mcse": error.sem(),
            "coverage_mcse": covered.sem(),
        }
        assert ours[list(expected)].to_dict() == pytest.approx(expected)


def test_monte_carlo_errors_describe_the_spread_between_seeds():
    runs = pd.DataFrame(
        [
            simulate(Scenario(n=40), 250, seed, estimators=["fisher_none"], variance="paper")[
                "fisher_none"
            ]
            for seed in range(100)
        ]
    )
    for column in ("bias", "sd", "se", "rmse", "coverage", "power", "width"):
        assert runs[column].std() == pytest.approx(runs[f"{column}_mcse"].mean(), rel=0.25)


def test_a_seed_gives_the_same_on_any_workers():
    from distributed import LocalCluster

    def summary(seed=7, **where):
        return simulate(
            Scenario(), 700, seed, estimators=["tom_mim", "lin_mim_ss"], **where
        ).summary

    alone = summary()
    assert_frame_equal(summary(jobs=2), alone, check_exact=True)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert_frame_equal(summary(scheduler=cluster.scheduler_address), alone, check_exact=True)
        own = Scenario(resample_trial(prepare(make_trial(), PLAN)))
        with pytest.raises(CarError, match="never leave this machine"):
            simulate(own, scheduler=cluster.scheduler_address)
    assert not summary(seed=8).equals(alone)


def test_only_the_first_trials_are_kept():
    result = simulate(Scenario(n=20), 3000, estimators=["fisher_none"])
    assert len(result.draws("fisher_none")) == 2000


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(PaperModel(2, 7), 200, (1, 1), "simple"),
        Scenario(PaperModel(1), 200, (1, 2), "minimization"),
    ],
)
def test_a_slice_of_the_paper(scenario):
    assert len(published_settings()) == 33
    rows = paper.compare(scenario, trials=2000, seed=1)
    assert rows[rows.estimator != "lin_mim_ss"].close.mean() >= 0.9
    assert rows[~rows.estimator.str.endswith("_ss")].robust_coverage.between(0.93, 0.97).all()


def test_dropping_is_biased_where_weighting_is_not():
    scenario = Scenario(populations.MissingAtRandom(1), 400)
    dropped, weighted = (
        simulate(replace(scenario, missing_outcome=method), 600, estimators=["lin_mim"])["lin_mim"]
        for method in ("drop", "weight")
    )
    assert dropped.bias > 8 * dropped.bias_mcse
    assert abs(weighted.bias) < 3 * weighted.bias_mcse
    assert weighted.coverage >= 0.93


def test_resampling_keeps_noise_and_gaps():
    frame = make_trial(n=400)
    noise = frame.assign(y=np.random.default_rng(3).normal(size=400))
    saved = {}
    for name, data in {"signal": frame, "noise": noise}.items():
        scenario = Scenario(resample_trial(prepare(data, PLAN)), 300)
        table = planning_table(
            simulate(scenario, 400, estimators=[*THE_20[:2], "fisher_mim"], variance="paper")
        )
        saved[name] = table.set_index("estimator").patients_saved["fisher_mim"]
    assert saved["signal"] > 100
    assert saved["noise"] < 15
    drawn = scenario.population.draw(np.random.default_rng(1), 50, 400)
    assert drawn.outcomes.std() == pytest.approx(1, abs=0.1)
    assert np.isnan(drawn.covariates[:, 1]).mean() == pytest.approx(
        frame.lab.isna().mean(), abs=0.01
    )


def test_resampling_a_binary_trial_with_three_arms():
    frame = as_binary(make_trial(n=450, arms=("control", "a", "b")))
    scenario = Scenario(resample_trial(prepare(frame, replace(PLAN, event="Yes"))), 450, (1, 1, 1))
    summary = simulate(scenario, 150, estimators=["tom_mim", "logistic_ccov"]).summary
    assert len(summary) == 8
    assert summary.coverage.between(0.88, 1).all()


@pytest.mark.parametrize("name", ["logistic_mim", "poisson_mim", "logrank_none"])
def test_a_model_for_another_type_of_outcome_is_refused(name):
    with pytest.raises(CarError, match="this one is continuous"):
        simulate(Scenario(), 10, estimators=[name])
