"""Sizes for times, counts, scales, visits, several arms and clusters, against other sources."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import nct, norm, t
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.rates import power_negbin_ratio_2indep

from benchmarks.planning import clusters
from benchmarks.planning.power import simulated_power
from benchmarks.planning.trials import CONTROL_SHARES, DROPOUT_BY_VISIT, Trials
from carcore import CarError, Plan, prepare
from carcore.planning import (
    Assumptions,
    analysis_of,
    events_per_patient,
    power_at,
    read_pilot,
    sample_size,
)
from carcore.simulation import check_resampling

MEANS = Assumptions(effect=0.4, sd=1)
TIMES = Assumptions(
    hazard_ratio=0.7, control_median=12, accrual=18, follow_up=6, loss=0.1, loss_by=12
)
RATES = Assumptions(rate_ratio=0.7, control_rate=0.6, dispersion=0.8, follow_up=2)
SCALE = Assumptions(odds_ratio=1.5, control_shares=CONTROL_SHARES)
VISITS = replace(MEANS, dropout_by_visit=(0.1, 0.2, 0.4), correlation=0.6)
CLUSTERS = replace(MEANS, cluster_size=20, cluster_cv=0.5, icc=0.05)
Z = norm.ppf(0.975) + norm.ppf(0.8)


def unadjusted(given, power=0.8):
    return sample_size(given, power).iloc[0]


def test_schoenfelds_count_stands_beside_the_events():
    row = unadjusted(Assumptions(hazard_ratio=0.7, event_share=0.6), 0.9)
    assert row.schoenfeld_events == 331  # 4 (1.960 + 1.282)² / log(0.7)²
    assert row.events == pytest.approx(331, abs=2)
    assert row.events == round(0.6 * row.n)
    assert unadjusted(Assumptions(hazard_ratio=0.91, event_share=0.6, margin=1.3), 0.9).n == (
        pytest.approx(331 / 0.6, rel=0.005)
    )


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2), (3, 1)])
def test_a_slight_effect_needs_schoenfelds_events(ratio):
    row = unadjusted(replace(TIMES, hazard_ratio=0.99, ratio=ratio))
    balance = math.prod(ratio) / sum(ratio) ** 2
    assert row.events == pytest.approx(Z**2 / balance / math.log(0.99) ** 2, rel=0.003)


def test_events_follow_from_accrual_follow_up_and_loss():
    def chance(hazard):
        def density(time):
            still_followed = 0.9 ** (time / 12) * min(1, (24 - time) / 18)
            return hazard * math.exp(-hazard * time) * still_followed

        return quad(density, 0, 24, points=[6])[0]

    expected = [chance(math.log(2) / 12 * ratio) for ratio in (1, 0.7)]
    assert events_per_patient(TIMES) == pytest.approx(expected)
    by_survival = replace(TIMES, control_median=None, control_survival=0.25, survival_at=24)
    assert sample_size(by_survival).n.equals(sample_size(TIMES).n)


@pytest.mark.parametrize(("hazard_ratio", "ratio"), [(0.4, (1, 1)), (0.5, (2, 1)), (2, (1, 2))])
def test_strong_effects_get_the_power_that_schoenfelds_count_misses(hazard_ratio, ratio):
    trials = Trials("time_to_event", hazard_ratio, covariates=1, ratio=ratio, staggered=False)
    row = unadjusted(trials.assumptions(pilot=500))
    assert row.events > row.schoenfeld_events
    assert simulated_power(trials, row.n, "unadjusted", 2000, 1) == pytest.approx(0.8, abs=0.025)


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2)])
def test_rates_match_statsmodels(ratio):
    theirs = power_negbin_ratio_2indep(
        0.7 * 0.6, 0.6, 100 * ratio[1], ratio[0] / ratio[1], exposure=2, dispersion=0.8,
        method_var="alt", return_results=False,
    )  # fmt: skip
    ours = power_at(replace(RATES, ratio=ratio), 100 * sum(ratio), "unadjusted")
    assert ours == pytest.approx(theirs)


def test_loss_shortens_and_spreads_the_exposure():
    exposure = np.minimum(np.random.default_rng(0).exponential(1 / math.log(2), 10**6), 2)
    unevenness = np.mean(exposure**2) / exposure.mean() ** 2
    even = replace(RATES, follow_up=exposure.mean(), dispersion=0.8 * unevenness)
    lost = replace(RATES, loss=0.5, loss_by=1)
    assert unadjusted(lost).n == pytest.approx(unadjusted(even).n, rel=0.005)


@pytest.mark.parametrize("odds_ratio", [1.2, 1.5, 0.5])
def test_a_scale_agrees_with_whiteheads_formula(odds_ratio):
    control = np.cumsum(CONTROL_SHARES)
    treated = control / (control + odds_ratio * (1 - control))
    mean_shares = np.diff((control + treated) / 2, prepend=0)
    theirs = 12 * Z**2 / math.log(odds_ratio) ** 2 / (1 - np.sum(mean_shares**3))
    assert unadjusted(replace(SCALE, odds_ratio=odds_ratio)).n == pytest.approx(theirs, rel=0.04)


def test_a_scale_gets_its_power():
    trials = Trials("ordinal", 3, ratio=(1, 2))
    n = sample_size(trials.assumptions(pilot=5000)).n.iloc[-1]
    assert simulated_power(trials, n, "adjusted", 2000, 1) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("pattern", ["constant", "decaying"])
def test_visits_have_the_variance_of_generalised_least_squares(pattern):
    apart = np.abs(np.subtract.outer(range(3), range(3)))
    correlations = 0.6 ** (apart if pattern == "decaying" else apart > 0)
    information = np.zeros((3, 3))
    for attended, share in [(1, 0.1), (2, 0.2), (3, 0.6)]:
        block = slice(attended)
        information[block, block] += share * np.linalg.inv(correlations[block, block])
    given = replace(VISITS, correlation_pattern=pattern)
    expected = np.linalg.inv(information)[-1, -1]
    assert analysis_of(given, "unadjusted").design_effect == pytest.approx(expected)


def test_uncorrelated_visits_are_worth_their_completers():
    completers = sample_size(replace(MEANS, dropout=0.4))
    assert sample_size(replace(VISITS, correlation=0)).n.equals(completers.n)


@pytest.mark.parametrize(("multiplicity", "alpha"), [("holm", 0.05 / 3), ("none", 0.05)])
def test_several_arms_match_statsmodels(multiplicity, alpha):
    treated = TTestIndPower().solve_power(0.4, None, alpha, 0.8, ratio=2)
    row = unadjusted(replace(MEANS, treated_arms=3, ratio=(2, 1), multiplicity=multiplicity))
    assert (row.n_control, row.n_treated) == (math.ceil(2 * treated), math.ceil(treated))
    assert row.n == row.n_control + 3 * row.n_treated


@pytest.mark.parametrize(
    ("average_over", "design_effect", "df"),
    [("participants", 1 + (1.25 * 20 - 1) * 0.05, 28 / 1.25), ("clusters", 1 + 0.95 * 1.25, 28)],
)
def test_clusters_take_the_design_effect_and_the_noncentral_t(average_over, design_effect, df):
    given = replace(CLUSTERS, average_over=average_over)
    risks = replace(given, sd=None, effect=0.1, control_risk=0.3)
    for outcome, shift in [(given, 0.4 / math.sqrt(4)), (risks, 0.1 / math.sqrt(2 * 0.45))]:
        expected = nct.sf(t.isf(0.025, df), df, shift * math.sqrt(600 / design_effect))
        assert power_at(outcome, 600, "unadjusted") == pytest.approx(expected, abs=1e-3)


def test_equal_clusters_are_a_t_test_of_their_means():
    sd_of_mean = math.sqrt(0.05 + 0.95 / 20)
    theirs = math.ceil(TTestIndPower().solve_power(0.4 / sd_of_mean, None, 0.05, 0.8))
    row = unadjusted(replace(CLUSTERS, cluster_cv=0))
    assert (row.clusters_control, row.clusters_treated, row.n) == (theirs, theirs, 40 * theirs)


@pytest.mark.parametrize(
    ("given", "changes", "cause"),
    [
        (TIMES, {"event_share": 0.5}, "Describe one outcome"),
        (TIMES, {"follow_up": None}, "Give the follow-up"),
        (TIMES, {"accrual": 0, "follow_up": 0}, "Accrual plus follow-up"),
        (TIMES, {"loss_by": None}, "by which that share is lost"),
        (TIMES, {"control_median": None, "control_survival": 0.5}, "time of that survival"),
        (TIMES, {"control_median": None, "event_share": 0.5}, '"accrual" is for'),
        (TIMES, {"cluster_size": 10, "icc": 0.1}, "continuous or binary"),
        (RATES, {"dispersion": None}, "Give the dispersion"),
        (RATES, {"margin": 1.2, "benefit": "higher"}, "must lie below 1"),
        (SCALE, {"control_shares": [0.5, 0.4]}, "add up to 90%"),
        (SCALE, {"control_shares": [1, 0]}, "two levels or more"),
        (SCALE, {"odds_ratio": 1}, "no true effect"),
        (VISITS, {"dropout_by_visit": [0.2, 0.1]}, "cannot fall"),
        (VISITS, {"dropout_by_visit": [0.1, math.nan]}, "finite"),
        (VISITS, {"dropout": 0.1}, "Count all dropout"),
        (MEANS, {"icc": 0.1}, "with a cluster size"),
        (MEANS, {"treated_arms": 0}, "number of treated arms"),
        (CLUSTERS, {"icc": None}, "Give the intracluster"),
        (CLUSTERS, {"average_over": "sites"}, '"participants" or "clusters"'),
    ],
)
def test_bad_assumptions_are_refused(given, changes, cause):
    with pytest.raises(CarError, match=cause):
        replace(given, **changes)


def pilot_of(trials):
    batch = trials.draw(np.random.default_rng(1), 1, 10_000)
    return read_pilot(prepare(*trials.as_data(batch)))


def test_a_pilot_gives_back_its_rate_and_its_scale():
    counts = pilot_of(Trials("count", 0.7))
    assert (counts.control_rate, counts.follow_up) == pytest.approx((1.5, 0.896), rel=0.05)
    assert counts.dispersion == pytest.approx(0.8 * 1.075, rel=0.15)  # with the uneven exposure
    scale = pilot_of(Trials("ordinal", 2))
    assert scale.control_shares == pytest.approx(CONTROL_SHARES, abs=0.02)


def test_a_pilot_gives_back_its_visits():
    pilot = pilot_of(Trials("repeated", 0.5))
    assert pilot.dropout_by_visit == pytest.approx(DROPOUT_BY_VISIT, abs=0.015)
    assert pilot.correlation == pytest.approx(np.mean([0.7, 0.7**2, 0.7**3]), abs=0.03)
    assert (pilot.sd, pilot.r2) == pytest.approx((1, 0.75**2), abs=0.03)


def test_a_pilot_gives_its_survival_once_the_follow_up_is_stated():
    pilot = pilot_of(Trials("time_to_event", 0.7))
    assert pilot.control_survival == pytest.approx(0.5 ** (pilot.survival_at / 12), abs=0.025)
    assert pilot.assumptions(hazard_ratio=0.7).event_share == pilot.event_share
    timed = pilot.assumptions(hazard_ratio=0.7, accrual=18, follow_up=12, loss=0.1, loss_by=12)
    assert events_per_patient(timed).mean() == pytest.approx(pilot.event_share, abs=0.02)


def test_a_cluster_pilot_gives_back_its_design_and_is_not_resampled():
    truth = replace(CLUSTERS, r2=0.4, icc=0.2, dropout=0.1)
    batch = clusters.draw(np.random.default_rng(0), truth, [200, 200], 1)
    y = np.where(batch.present, batch.outcome, np.nan)
    columns = {"y": y, "arm": batch.arm, "x": batch.covariates[0], "ward": batch.cluster}
    frame = pd.DataFrame({name: values[0] for name, values in columns.items()})
    trial = prepare(frame, Plan("y", "arm", "0", covariates=["x"], cluster="ward"))
    pilot = read_pilot(trial)
    found = pilot.cluster_size, pilot.cluster_cv, pilot.icc, pilot.r2, pilot.sd
    assert found == pytest.approx((20, 0.5, 0.2, 0.4, 1), rel=0.12)
    with pytest.raises(CarError, match="resampling study"):
        check_resampling(trial)


def test_a_cluster_trial_gets_its_power():
    given = replace(CLUSTERS, covariates=0)
    row = unadjusted(given)
    by_arm = [row.clusters_control, row.clusters_treated]
    assert clusters.simulated_power(given, by_arm, 1000, 1) == pytest.approx(row.power, abs=0.04)


def test_matched_pairs_are_no_pilot():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"y": rng.normal(size=80), "arm": [0, 1] * 40, "pair": np.arange(80) // 2})
    with pytest.raises(CarError, match="matched in pairs"):
        read_pilot(prepare(frame, Plan("y", "arm", "0", ["pair"])))
