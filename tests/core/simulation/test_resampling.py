from dataclasses import replace

import numpy as np
import pytest

from benchmarks.learning.populations import Signal, curved, linear, noise, sparse
from carcore import CarError, Plan, prepare
from carcore.simulation import Scenario, planning_table, resample_trial, simulate
from tests.support import PLAN, as_binary, make_trial


def explained(population, n, seed):
    """The share of the variance within strata that a resampled pilot puts down to covariates."""
    frame = Scenario(population, n).trial(seed)
    trial = prepare(frame, Plan("y", "arm", "control", ["stratum"], list(frame.columns[3:])))
    fitted = resample_trial(trial)
    signal = np.mean([fitted.expected[:, fitted.stratum == k].var(1) for k in (0, 1)])
    return signal / (signal + np.concatenate(fitted.residuals).var())


@pytest.mark.parametrize(
    ("population", "n", "low", "high"),
    [
        (Signal(linear), 100, 0.44, 0.6),  # 0.52 in truth
        (Signal(noise), 100, 0, 0.08),
        (Signal(noise, 30), 100, 0, 0.12),  # least squares alone would claim a third
        (Signal(curved), 300, 0.45, 0.85),  # a line explains 0.14, and the truth is 0.83
        (Signal(sparse, 70), 100, 0.55, 0.85),  # 0.75, and too wide for least squares
    ],
)
def test_the_signal_is_kept_and_none_is_made_up(population, n, low, high):
    assert low <= np.mean([explained(population, n, seed) for seed in range(4)]) <= high


def test_slopes_that_differ_by_arm_are_kept():
    frame = make_trial(gaps=0)
    frame["y"] += np.where(frame.arm == "treated", 0.3, -0.3) * frame.age
    fitted = resample_trial(prepare(frame, PLAN))
    slopes = np.polyfit(fitted.covariates[0], fitted.expected.T, 1)[0]
    assert slopes == pytest.approx([-0.2, 0.45], abs=0.06)


def test_power_for_a_stated_effect():
    trial = prepare(make_trial(), PLAN)
    powers = {}
    for effect in (0, 0.8):
        run = simulate(
            Scenario(resample_trial(trial, effect=effect), 120),
            500,
            estimators=["lin_none", "fisher_mim"],
        )
        assert run["fisher_mim"].truth == pytest.approx(effect)
        powers[effect] = planning_table(run).set_index("estimator").power
    assert powers[0].between(0.025, 0.08).all()
    assert powers[0.8]["fisher_mim"] > powers[0.8]["lin_none"] + 0.15


def test_a_stated_risk_difference_keeps_risks_between_0_and_1():
    frame = as_binary(make_trial(), share=0.7)
    fitted = resample_trial(prepare(frame, replace(PLAN, event="Yes")))
    assert fitted.true_means[0] == pytest.approx((frame.y == "Yes")[::2].mean(), abs=0.04)
    moved = fitted.with_effect(-0.3)
    assert np.diff(moved.true_means)[0] == pytest.approx(-0.3)
    assert 0 <= moved.expected.min() < moved.expected.max() <= 1
    with pytest.raises(CarError, match="must lie between"):
        fitted.with_effect(0.9)


def test_a_small_arm_is_refused():
    with pytest.raises(CarError, match="needs 20 in each arm"):
        resample_trial(prepare(make_trial(n=30), PLAN))


@pytest.mark.parametrize(
    "keys", [{"outcome_type": "count"}, {"outcome_type": "ordinal"}, {"status": "died"}]
)
def test_other_types_of_outcome_are_declined(keys):
    frame = make_trial().assign(y=np.arange(240) % 5, died=np.arange(240) % 3 == 0)
    with pytest.raises(CarError, match="continuous or binary"):
        resample_trial(prepare(frame, replace(PLAN, **keys)))
