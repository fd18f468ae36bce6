"""What is recommended for clusters and for pairs, and how competing events are analysed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics, prepare
from carcore.analysis import recommend
from tests.designs import CLINICS, COMPETING, PAIRS, frame_of, make_clinics

TWINS = frame_of("synthetic_pairs")
RELAPSES = frame_of("synthetic_competing")


@pytest.mark.parametrize(
    ("sizes", "lacks_beds", "covariates", "estimator", "reason"),
    [
        ([10] * 24, False, [], "cluster_none", "No covariates"),
        ([10] * 24, False, CLINICS.covariates, "cluster_mim", "Missing indicators"),
        ([3] * 24, False, CLINICS.covariates, "cluster_imp", "72 outcomes, fewer than the 80"),
        ([10] * 28, True, CLINICS.covariates, "cluster_imp", "With 28 of them"),
        ([10] * 30, True, CLINICS.covariates, "cluster_mim", "Missing indicators"),
    ],
)
def test_the_primary_of_a_cluster_trial(sizes, lacks_beds, covariates, estimator, reason):
    frame = make_clinics(sizes=sizes)
    if lacks_beds:
        frame["beds"] = frame.beds.mask(frame.clinic == "C3")
    results = analyze(frame, replace(CLINICS, covariates=covariates))
    assert (results.primary_estimator, results.benchmark) == (estimator, "cluster_none")
    assert reason in " ".join(results.recommendation.reasons)


def test_pairs_keep_their_covariates():
    from scipy.stats import ttest_rel

    results = analyze(TWINS, PAIRS)
    assert results.primary_estimator == "fisher_mim"
    assert (round(results["fisher_none"].se, 3), round(results.primary.se, 3)) == (0.244, 0.209)
    by_arm = TWINS.pivot(index="pair", columns="arm", values="y")
    assert results["fisher_none"].p_value == pytest.approx(ttest_rel(by_arm[1], by_arm[0]).pvalue)


def test_the_rule_for_pairs_counts_the_terms_that_vary_within_them():
    def primary(pairs, covariates=("base", "age")):
        frame = TWINS[TWINS.pair <= pairs].assign(of_pair=lambda frame: frame.pair**2)
        return recommend(prepare(frame, replace(PAIRS, covariates=covariates))).estimator

    assert (primary(30), primary(29)) == ("fisher_mim", "fisher_imp")
    assert primary(30, ["of_pair"]) == "fisher_none"


def test_each_type_of_outcome_has_a_result_in_pairs():
    rng = np.random.default_rng(0)
    frame = TWINS.assign(count=rng.poisson(3, 120), time=rng.exponential(size=120))

    def run(**choices):
        results = analyze(frame, replace(PAIRS, **choices))
        assert results.primary.available
        return results

    for measure in ("risk_ratio", "odds_ratio"):
        ratio = run(outcome="response", measure=measure)
        assert (ratio.primary_estimator, ratio.benchmark) == ("fisher_mim", "fisher_none")
        risks = frame.groupby("arm").response.mean()
        assert_allclose([ratio["fisher_none"].control_mean, ratio["fisher_none"].arm_mean], risks)
    rates = run(outcome="count", outcome_type="count")
    assert rates.primary_estimator == "fisher_mim"
    assert "far too wide" in " ".join(rates["poisson_none"].notes)
    assert run(outcome="time", status="response", event=1).primary_estimator == "logrank_none"


def test_without_competing_events_incidence_mirrors_survival():
    plan = replace(COMPETING, event=["relapse", "death"], competing=[])
    survival = analyze(RELAPSES, plan)
    # One competing event after the horizon changes nothing up to it.
    frame = RELAPSES.copy()
    frame.loc[frame.months.idxmax(), "status"] = "transplant"
    incidence = analyze(frame, replace(plan, competing=["transplant"]))
    for ours, theirs in [("cif", "survival"), ("rmtl", "rmst")]:
        lost = incidence.get("lin_mim", measure=f"{ours}_difference")
        kept = survival.get("lin_mim", measure=f"{theirs}_difference")
        assert_allclose([lost.estimate, lost.se], [-kept.estimate, kept.se])


def test_the_hazard_ratio_is_that_with_competing_events_censored():
    competing, censored = (
        analyze(RELAPSES, replace(COMPETING, competing=values))["logrank_mim"]
        for values in (["death"], [])
    )
    assert (competing.estimate, competing.se) == (censored.estimate, censored.se)


def test_incidence_is_the_default_and_less_of_it_is_a_longer_time():
    frame = RELAPSES.copy()
    frame.loc[(frame.arm == 1) & (frame.status == "relapse") & (frame.id % 3 > 0), "status"] = (
        "death"
    )
    results = analyze(frame, replace(COMPETING, benefit="higher"))
    assert results.measure == "cif_difference"
    assert results.primary.estimate < 0 and results.primary.verdict == "superior"
    assert analyze(frame, replace(COMPETING, horizon=None)).measure == "hazard_ratio"


def test_an_arm_without_events_by_the_horizon_has_no_ratio():
    is_early = (RELAPSES.arm == 1) & (RELAPSES.months <= 24)
    frame = RELAPSES.assign(status=RELAPSES.status.mask(is_early, "death"))
    results = analyze(frame, replace(COMPETING, measure="cif_ratio"))
    assert 'Arm "1" has no events up to the horizon' in results.primary.notes[0]
    assert results.primaries[1].available
    assert results.get(results.primary_estimator, measure="cif_difference").available


def test_a_horizon_may_lie_beyond_an_arm_that_ends_in_a_competing_event():
    frame = RELAPSES.assign(status=RELAPSES.status.mask(RELAPSES.months > 30, "death"))
    assert analyze(frame, replace(COMPETING, horizon=500)).primary.available
    with pytest.raises(CarError, match="beyond follow-up"):
        analyze(RELAPSES, replace(COMPETING, horizon=500))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"competing": ["relapse"]}, "cannot be the event and compete"),
        ({"competing": ["deaht"]}, 'Did you mean "death"'),
        ({"measure": "survival_difference"}, 'Choose from "cif_difference"'),
        ({"measure": "cif_ratio", "horizon": None}, 'need a "horizon"'),
        ({"measure": "cif_ratio", "competing": []}, 'need the "competing" events'),
        ({"status": None, "horizon": None}, "needs the column that says who had it"),
    ],
)
def test_a_plan_that_misplaces_competing_events_is_refused(choices, message):
    with pytest.raises(CarError, match=message):
        analyze(RELAPSES, replace(COMPETING, **choices))


def test_a_third_status_is_a_guess_until_the_plan_says():
    plan = replace(COMPETING, competing=None)
    results = analyze(RELAPSES, plan)
    (guess,) = results.trial.guesses
    assert guess.caution in results.primary.notes
    assert list(guess.answers.values()) == [{"competing": ["death"]}, {"competing": []}]
    for answer in guess.answers.values():
        saved = Plan.from_json(replace(plan, **answer).to_json())
        assert not prepare(RELAPSES, saved).doubts


def test_adams_reasons_for_censoring_raise_no_question():
    codes = RELAPSES.status.map({"relapse": 0, "censored": 1, "lost": 2, "death": 3})
    plan = Plan("months", "arm", "0", status="CNSR")
    assert not prepare(RELAPSES.assign(CNSR=codes), plan).doubts


def test_competing_events_without_times_are_pointed_out():
    frame = RELAPSES.assign(months=RELAPSES.months.mask(RELAPSES.status == "death"))
    assert "with a competing event" in prepare(frame, COMPETING).doubts[0].caution


def test_curves_are_of_incidence_and_never_of_kaplan_meier():
    trial = prepare(RELAPSES, COMPETING)
    for refused in (diagnostics.survival_curves, diagnostics.survival_summary):
        with pytest.raises(CarError, match="overstates the risk"):
            refused(trial)
    curves = diagnostics.incidence_curves(trial)
    at_horizon = curves[curves.time <= 24].groupby("arm").last()
    expected = frame_of("competing_curves").query("event == 'relapse'")
    ours = at_horizon[["incidence", "se", "competing_incidence"]]
    assert_allclose(ours, expected[["cif", "cif_se", "cif_competing"]], atol=1e-8)
    summary = diagnostics.incidence_summary(trial, 24)
    assert_allclose(summary[["incidence", "competing_incidence"]], ours.drop(columns="se"))
    assert_allclose(summary.ci_high - summary.ci_low, 2 * 1.96 * ours.se, rtol=0.02)
    assert diagnostics.incidence_summary(trial, 0).incidence.tolist() == [0, 0, 0]
    assert diagnostics.incidence_summary(trial, 500).incidence.isna().any()


def test_no_logistic_model_is_fitted_with_an_intercept_for_each_pair():
    table = diagnostics.conventional_model(analyze(TWINS, replace(PAIRS, outcome="response")))
    assert np.isnan(table.estimate[0]) and "matched sets" in table.notes[0]
