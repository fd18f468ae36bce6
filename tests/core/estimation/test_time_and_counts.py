"""Times and counts, against RobinCar2, survival, estimatr and statsmodels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from carcore import CarError, Plan, analyze, diagnostics
from tests.support import COUNTS, EVENTS, REFERENCE, TIMES, shared_table

ROWS = pd.read_csv(REFERENCE / "time_and_counts.csv").groupby(["data", "analysis", "stratified"])


@cache
def trial_of(data):
    if data == "synthetic":
        return EVENTS, replace(TIMES, horizon=18)
    frame = shared_table("actg175.csv").frame
    frame = frame.assign(
        cd40=frame.cd40.mask(frame.pidnum % 7 == 0), wtkg=frame.wtkg.mask(frame.pidnum % 11 == 3)
    )
    covariates = ["age", "karnof", "cd80", "cd40", "wtkg"]
    plan = Plan("days", "arms", "0", ["strat"], covariates, status="cens", event=1, horizon=730)
    return frame, replace(plan, arms=["1"] * (data == "actg175_2arm"))


def close(ours, theirs, se):
    assert abs(ours - theirs) < 1e-7 * se


def groups(*kinds):
    return [key for key in ROWS.groups if key[1].startswith(kinds)]


@pytest.mark.parametrize(("data", "analysis", "stratified"), groups("logrank"))
def test_logrank(data, analysis, stratified):
    frame, plan = trial_of(data)
    plan = replace(plan, horizon=None, strata_model="crossed" if stratified else "additive")
    plan = replace(plan, strata=[], covariates=[]) if analysis == "logrank_plain" else plan
    paper, robust = (analyze(frame, replace(plan, variance=rule)) for rule in ("paper", "robust"))
    for row in ROWS.get_group((data, analysis, stratified)).itertuples():
        published, ours = (
            each.get(f"logrank_{row.regressors}", row.comparison[0]) for each in (paper, robust)
        )
        if row.measure == "log_hr":
            close(np.log(published.estimate), row.estimate, row.se)
            close(published.se, row.se, row.se)
            if not np.isnan(row.se_robust):
                close(ours.se, row.se_robust, row.se)
                assert ours.df == pytest.approx(row.df_robust)
        else:
            close(stats.norm.isf(published.p_value / 2), abs(row.test_statistic), 1)
            if not np.isnan(row.se_robust):
                close(stats.t.isf(ours.p_value / 2, ours.df), abs(row.estimate / row.se_robust), 1)


@pytest.mark.parametrize(("data", "analysis", "stratified"), groups("pseudo", "km"))
def test_restricted_mean_and_survival(data, analysis, stratified):
    frame, plan = trial_of(data)
    results = analyze(
        frame, replace(plan, strata=[], covariates=[]) if analysis == "km_plain" else plan
    )
    regression = "lin" if analysis == "km_plain" else analysis.removeprefix("pseudo_")
    for row in ROWS.get_group((data, analysis, stratified)).itertuples():
        measure = "rmst_difference" if row.measure == "rmst_diff" else "survival_difference"
        name = f"{regression}_{row.regressors}".replace("tom_none", "lin_none")
        ours = results.get(name, row.comparison[0], measure)
        close(ours.estimate, row.estimate, row.se)
        if regression == "fisher":
            close(ours.se, row.se, row.se)
        else:  # ours adds the spread of the fitted effect, or HC2's n / (n - 1) to Greenwood's
            assert 1 - 1e-7 < ours.se / row.se < 1.01


@pytest.mark.parametrize(("data", "analysis", "stratified"), groups("rate", "count"))
def test_rates(data, analysis, stratified):
    plan = replace(COUNTS, exposure=None) if analysis.startswith("count") else COUNTS
    results = analyze(
        EVENTS, replace(plan, strata=[], covariates=[]) if analysis == "rate_plain" else plan
    )
    for row in ROWS.get_group((data, analysis, stratified)).itertuples():
        is_ratio = row.measure == "log_rate_ratio"
        ours = results.get(
            f"poisson_{row.regressors}", measure="rate_ratio" if is_ratio else "rate_difference"
        )
        close(np.log(ours.estimate) if is_ratio else ours.estimate, row.estimate, ours.se)
        if analysis == "rate":
            close(ours.se, row.se_robust, ours.se)
        else:  # theirs has no correction for leverage
            assert 0.99 < ours.se / row.se < 1.05
    if analysis == "rate_plain":
        assert results["lin_none"].estimate == pytest.approx(results["poisson_none"].estimate)
        assert results["lin_none"].se == pytest.approx(results["poisson_none"].se, rel=0.005)


def test_curves_medians_and_the_plain_test_match_statsmodels():
    results = analyze(EVENTS, replace(TIMES, covariates=[]))
    own = EVENTS[EVENTS.arm == 1]
    theirs, ours = SurvfuncRight(own.months, own.event), diagnostics.survival_curves(results.trial)
    ours = ours[(ours.arm == "1") & (ours.events > 0)]
    assert_allclose(
        [ours.survival, ours.se, ours.at_risk],
        [theirs.surv_prob, theirs.surv_prob_se, theirs.n_risk],
    )
    assert diagnostics.observed_outcomes(results.trial)["median"][1] == theirs.quantile(0.5)
    stratified = survdiff(EVENTS.months, EVENTS.event, EVENTS.arm, strata=EVENTS.site)
    assert results.primary.p_value == pytest.approx(stratified[1])


@pytest.mark.parametrize("plan", [replace(TIMES, horizon=18), COUNTS], ids=["time", "count"])
def test_a_trial_gives_the_same_in_a_batch_and_in_any_order(plan):
    results = analyze(EVENTS, plan)
    shuffled = analyze(EVENTS.sample(frac=1, random_state=1), plan)
    assert_allclose(shuffled.to_frame().se, results.to_frame().se, rtol=1e-7)
    trial = results.trial
    arms = np.vstack([np.roll(trial.batch.arm, 1), trial.batch.arm])
    together = trial.outcome.engine(replace(trial.batch.repeated(2), arm=arms))
    for each in results.estimates:
        assert together.effects(each.estimator)[each.measure].se[1] == pytest.approx(each.se)


def test_the_recommendation_follows_the_measure():
    def primary(plan, frame=EVENTS, **choices):
        results = analyze(frame, replace(plan, **choices))
        assert results.to_frame().primary.sum() == 1
        return results.primary.estimator, results.primary.measure

    assert primary(TIMES) == ("logrank_mim", "hazard_ratio")
    assert primary(TIMES, EVENTS.head(90)) == ("logrank_imp", "hazard_ratio")
    assert primary(TIMES, horizon=18, measure="rmst_difference") == ("tom_mim", "rmst_difference")
    assert primary(COUNTS, covariates=[]) == ("poisson_none", "rate_ratio")
    assert primary(TIMES, outcome="event", status=None, measure="odds_ratio") == (
        "logistic_mim",
        "odds_ratio",
    )


def test_a_stratums_effect_is_its_own_analysis():
    table = diagnostics.effects_by_stratum(analyze(EVENTS, TIMES))
    alone = analyze(EVENTS[EVENTS.site == "B"], TIMES)["logrank_mim"]
    assert_allclose(table.loc[1, ["estimate", "ci_high"]].tolist(), [alone.estimate, alone.ci_high])


def changed(column, value):
    return EVENTS.assign(**{column: EVENTS[column].mask(EVENTS.index == 3, value)})


@pytest.mark.parametrize(
    ("frame", "plan", "choices", "message"),
    [
        (changed("months", -1), TIMES, {}, '"months" is negative in row 4'),
        (changed("event", np.nan), TIMES, {}, '"event" is missing beside a time in row 4'),
        (changed("count", -1), COUNTS, {}, '"count" is negative in row 4'),
        (changed("years", 0).assign(count=1), COUNTS, {}, '"years" is zero beside events in row 4'),
        (EVENTS, TIMES, {"horizon": 500}, "lies beyond follow-up"),
        (EVENTS, TIMES, {"measure": "rmst_difference"}, 'need a "horizon"'),
        (EVENTS, TIMES, {"exposure": "years"}, '"exposure" is for a count'),
        (EVENTS, TIMES, {"missing_outcome": "weight"}, "as censored"),
        (EVENTS, COUNTS, {"primary": "logrank_mim"}, "needs a time to an event"),
        (
            EVENTS.rename(columns={"event": "censored"}),
            TIMES,
            {"status": "censored"},
            r'"0" \(\d+\) and "1"',
        ),
    ],
)
def test_faults_are_named(frame, plan, choices, message):
    with pytest.raises(CarError, match=message):
        analyze(frame, replace(plan, **choices))


@pytest.mark.parametrize(("plan", "column"), [(TIMES, "event"), (COUNTS, "count")])
def test_an_arm_with_no_events(plan, column):
    results = analyze(EVENTS.assign(**{column: EVENTS[column] * (EVENTS.arm == 0)}), plan)
    assert {row.measure for row in results.estimates if row.available} <= {"rate_difference"}
    assert 'Arm "1" has no events' in results.primary.notes[0]


def test_competing_events_and_crossing_curves_are_noted():
    competing = analyze(changed("event", 2), replace(TIMES, event=1))
    assert '"0" and "2" were all taken as censored, which is a guess' in competing.primary.notes[0]
    stated = analyze(changed("event", 2), replace(TIMES, event=1, competing=[]))
    assert (stated.primary.status, stated.primary.estimate) == ("ok", competing.primary.estimate)
    months = np.random.default_rng(0).weibull(np.where(EVENTS.arm, 3, 0.7))
    assert "curves cross" in analyze(EVENTS.assign(months=months), TIMES).primary.notes[0]


@pytest.mark.parametrize(
    "plan",
    [
        COUNTS,
        replace(TIMES, horizon=18, measure="rmst_difference"),
        replace(TIMES, outcome="count", status=None, outcome_type="ordinal"),
    ],
    ids=["count", "restricted mean", "ordinal"],
)
def test_complete_cases_see_no_other_patients_outcomes(plan):
    among_all = analyze(EVENTS, replace(plan, primary="fisher_cc")).primary
    alone = analyze(EVENTS.dropna(), replace(plan, primary="fisher_ccov")).primary
    assert (among_all.estimate, among_all.se) == pytest.approx((alone.estimate, alone.se), rel=1e-9)


def separated_counts():
    """Only one control and one treated patient have events, at different values of x."""
    x = [0.0, 1.0, 2.0, 3.0, 4.0, 0.5, 0.7, 0.9, 1.1, 1.5]
    return pd.DataFrame({"arm": [0] * 5 + [1] * 5, "x": x, "y": [0, 0, 0, 0, 2, 0, 0, 0, 0, 1]})


def test_rates_that_run_off_to_infinity_have_no_estimate():
    plan = Plan("y", "arm", covariates=["x"], outcome_type="count", primary="poisson_mim")
    results = analyze(separated_counts(), plan)
    for measure in ("rate_ratio", "rate_difference"):
        row = results.get("poisson_mim", measure=measure)
        assert row.status == "unavailable"
        assert "separation" in row.notes[0]
    assert results["poisson_none"].estimate == pytest.approx(0.5)


def test_a_level_without_events_leaves_the_rate_ratio_finite():
    spared = (EVENTS["count"] == 0) & (EVENTS.index % 4 == 0)
    frame = EVENTS.assign(spared=spared.astype(int))
    plan = replace(COUNTS, strata=[], covariates=["spared"], exposure=None)
    rates = frame[~spared].groupby("arm")["count"].mean()
    assert analyze(frame, plan).primary.estimate == pytest.approx(rates[1] / rates[0])


def test_no_tiny_trial_gives_an_absurd_rate_ratio():
    plan = Plan("y", "arm", covariates=["x", "z"], outcome_type="count", estimators=["poisson_mim"])
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(40):
        frame = pd.DataFrame({"arm": [0, 1] * 4, "x": rng.normal(size=8), "z": rng.normal(size=8)})
        frame["y"] = rng.poisson(0.2 * np.exp(frame.x)) + (frame.index < 2)
        ratios.append(analyze(frame, plan)["poisson_mim"].estimate)
    assert 0 < np.isnan(ratios).sum() < 30
    assert np.nanmax(np.abs(np.log10(ratios))) < 3


def test_a_rate_that_rests_on_extrapolation_has_no_estimate():
    """Patients with a tumour of size 2 in the bladder trial gave 18.4 (10.0 to 34.0)."""
    frame = pd.DataFrame(
        {
            "arm": [0] * 7 + [1] * 4,
            "tumours": [1] * 6 + [3] + [1] * 4,
            "y": [0, 1, 0, 0, 0, 0, 9, 0, 0, 0, 9],
        }
    )
    primary = analyze(frame, Plan("y", "arm", covariates=["tumours"], outcome_type="count")).primary
    assert primary.status == "unavailable"
    assert "extrapolation" in primary.notes[0]


def test_one_patient_who_gives_most_of_a_rate_ratios_variance_is_a_caution():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"arm": [0, 1] * 20, "base": rng.uniform(10, 40, 40)})
    frame["y"] = rng.poisson(frame.base)
    plan = Plan("y", "arm", covariates=["base"], outcome_type="count")
    assert analyze(frame, plan).primary.status == "ok"
    frame.loc[0, ["base", "y"]] = 120, 150
    assert "One patient with extreme covariates" in " ".join(analyze(frame, plan).primary.notes)


def test_an_arm_is_found_by_its_number_and_a_wrong_one_lists_the_others():
    results = analyze(EVENTS, TIMES)
    assert results.get("logrank_mim", 1) is results.primary
    with pytest.raises(KeyError, match='compared with control are "1"'):
        results.get("logrank_mim", "drug")
