import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.power import TTestIndPower, normal_sample_size_one_tail
from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

from benchmarks.planning.power import simulated_power
from benchmarks.planning.trials import Trials
from carcore import CarError, prepare
from carcore.planning import (
    METHODS,
    Assumptions,
    if_r2_is_lower,
    power_at,
    power_table,
    read_pilot,
    sample_size,
)
from tests.support import PLAN, as_binary, make_trial, run

GAPS = Assumptions(effect=0.4, sd=1, r2=0.5, covariates=4, missing=0.2, incomplete=2)


def sizes(given, power=0.8):
    return sample_size(given, power).set_index("method")


def arms(given, power=0.8):
    return sizes(given, power).loc["unadjusted", ["n_control", "n_treated"]].tolist()


def rounded_up(control, ratio):
    return [math.ceil(control), math.ceil(control * ratio[1] / ratio[0])]


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2), (3, 2)])
@pytest.mark.parametrize(
    ("effect", "power", "alpha"), [(0.1, 0.9, 0.05), (-1, 0.8, 0.05), (3, 0.95, 0.01)]
)
def test_means_match_statsmodels(effect, power, alpha, ratio):
    theirs = TTestIndPower().solve_power(effect / 2, None, alpha, power, ratio[1] / ratio[0])
    given = Assumptions(effect=effect, sd=2, ratio=ratio, alpha=alpha)
    assert arms(given, power) == rounded_up(theirs, ratio)


@pytest.mark.parametrize(("risk", "effect"), [(0.3, -0.15), (0.05, 0.05), (0.5, 0.3)])
def test_risks_match_statsmodels(risk, effect):
    given = Assumptions(effect=effect, control_risk=risk)
    pooled = samplesize_proportions_2indep_onetail(effect, risk, 0.8)
    assert arms(given) == rounded_up(pooled, (1, 1))
    sd = math.sqrt(risk * (1 - risk) + (risk + effect) * (1 - risk - effect) / 2)
    unpooled = normal_sample_size_one_tail(abs(effect), 0.8, 0.025, sd, sd)
    assert arms(replace(given, ratio=(1, 2))) == rounded_up(unpooled, (1, 2))


@pytest.mark.parametrize(("benefit", "distance"), [("higher", 0.4), ("lower", 0.2)])
def test_non_inferiority_matches_statsmodels(benefit, distance):
    theirs = TTestIndPower().solve_power(distance, None, 0.025, 0.8, alternative="larger")
    given = Assumptions(effect=0.1, sd=1, margin=0.3, benefit=benefit)
    assert arms(given) == rounded_up(theirs, (1, 1))


@pytest.mark.parametrize("method", METHODS)
def test_the_size_is_the_least_that_has_the_power(method):
    n = sizes(GAPS).n[method]
    assert power_at(GAPS, n - 2, method) < 0.8 <= power_at(GAPS, n, method)
    assert power_table(GAPS, n).set_index("method").power[method] == sizes(GAPS).power[method]


def test_what_gaps_dropout_and_slopes_cost():
    n = sizes(GAPS).n
    assert n["adjusted"] < n["complete_covariates"] < n["complete_cases"] < n["unadjusted"]
    whole = sizes(replace(GAPS, missing=0)).n
    assert whole.iloc[1:].nunique() == 1
    assert n["complete_cases"] == pytest.approx(whole["adjusted"] / 0.8**2, abs=3)
    assert sizes(replace(GAPS, dropout=0.2)).n.tolist() == pytest.approx((n / 0.8).tolist(), abs=3)
    useless = sizes(Assumptions(effect=0.4, sd=1, covariates=20)).n
    assert useless["adjusted"] - useless["unadjusted"] == pytest.approx(20, abs=2)


def test_simulated_trials_have_the_power():
    trials = Trials("continuous", effect=1.0, covariates=8, missing=0.2, dropout=0.1)
    given = trials.assumptions(pilot=20_000)
    n = sizes(given).n["adjusted"]
    assert n < 45  # where the slopes cost most
    assert simulated_power(trials, n, "adjusted", 2000, 1) == pytest.approx(0.8, abs=0.04)


def test_too_few_or_too_many_patients_have_no_answer():
    assert power_table(GAPS, 8).power.isna().tolist() == [False, True, False, True]
    hopeless = sizes(Assumptions(effect=0.4, sd=1, covariates=60, missing=0.5))
    assert hopeless.n.isna().tolist() == [False, True, False, False]
    assert sizes(Assumptions(effect=1e9, sd=1, ratio=(1, 5))).n_control.min() >= 2


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    assert sizes(replace(GAPS, effect=0.4 * unit, sd=unit)).n.equals(sizes(GAPS).n)


def test_a_lower_r2_loses_power():
    table = if_r2_is_lower(GAPS, sizes(GAPS).n["adjusted"])
    assert table.n_needed[0] == sizes(GAPS).n["adjusted"]
    assert (table.power.diff()[1:] < 0).all()
    assert table.n_needed.iloc[-1] > sizes(GAPS).n["unadjusted"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sd": None}, "Describe one outcome"),
        ({"control_risk": 0.2}, "Describe one outcome"),
        ({"sd": 0}, "SD must be above 0"),
        ({"sd": math.nan}, "finite"),
        ({"effect": 0}, "no true effect"),
        ({"effect": 1e-9}, "over 100,000,000 patients"),
        ({"sd": None, "control_risk": 0.7}, "treated risk of 110%"),
        ({"r2": 50}, "R² must be"),
        ({"missing": 1}, "share missing"),
        ({"incomplete": 5}, "from 1 to 4"),
        ({"r2_complete": 0.6}, "from 0 to 0.5"),
        ({"incomplete": 4, "r2_complete": 0.1}, "Every covariate has gaps"),
        ({"covariates": 0}, "Without covariates"),
        ({"ratio": (1, 1, 1)}, "two whole numbers"),
        ({"margin": 0.3}, "is the benefit"),
        ({"margin": 0.3, "benefit": "lower"}, "beyond the margin"),
    ],
)
def test_bad_assumptions_are_refused(changes, cause):
    with pytest.raises(CarError, match=cause):
        sample_size(replace(GAPS, **changes))


def test_a_pilot_gives_the_leave_one_out_r2():
    frame = make_trial(n=120, arms=("control", "treated", "treated"), gaps=0)
    frame.loc[:11, "y"] = np.nan
    without, fitted = (
        smf.ols(f"y ~ arm * site{terms}", frame).fit() for terms in ("", " + age + lab + smoker")
    )
    press = [np.sum(fit.get_influence().resid_press ** 2) for fit in (fitted, without)]
    pilot = read_pilot(prepare(frame, PLAN))
    slope_cost = without.df_resid / fitted.df_resid
    assert pilot.r2 == pytest.approx(1 - press[0] / press[1] / slope_cost, abs=5e-4)
    assert pilot.sd == pytest.approx(math.sqrt(without.scale), rel=5e-3)
    assert (pilot.covariates, pilot.missing, pilot.ratio, pilot.dropout) == (4, 0, (1, 2), 0.1)


def test_a_pilot_gives_back_its_complete_cases_and_its_risk():
    frame = as_binary(make_trial())
    given = read_pilot(prepare(frame, replace(PLAN, event="Yes"))).assumptions(effect=0.1)
    assert given.complete_cases == pytest.approx(len(frame.dropna()) / 240, abs=0.002)
    assert given.control_risk == pytest.approx((frame.y == "Yes")[::2].mean(), rel=5e-3)


def test_noise_earns_a_pilot_no_r2():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 25))).add_prefix("x")
    trial = prepare(make_trial(n=80).join(noise), replace(PLAN, covariates=list(noise)))
    assert read_pilot(trial).r2 == 0
    with pytest.raises(CarError, match="too few patients for its covariates"):
        read_pilot(prepare(make_trial(n=30).join(noise), trial.plan))


def test_a_constant_outcome_is_no_pilot():
    with pytest.raises(CarError, match="too little variation"):
        read_pilot(prepare(make_trial().assign(y=0.1), PLAN))


def test_a_time_to_event_pilot_foretells_the_gain_of_the_adjusted_log_rank_test():
    frame = make_trial(n=1500, gaps=0)
    time = np.exp(frame.y / 2 - 1.2 * (frame.arm == "treated"))  # a hazard ratio near 0.6
    frame = frame.assign(y=time.clip(upper=time.quantile(0.7)), died=time < time.quantile(0.7))
    results = run(frame, status="died")
    pilot = read_pilot(results.trial)
    assert (pilot.outcome_type, pilot.event_share) == ("time_to_event", 0.7)
    assert pilot.r2 == pytest.approx(results["logrank_mim"].variance_reduction, abs=0.05)
