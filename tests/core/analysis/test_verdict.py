"""The one verdict, and the reason that it gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, score_test_proportions_2indep

from carcore import Plan, analyze, diagnostics
from carcore.estimation.score_intervals import TwoRisks
from carcore.judgement import Basis, Reason
from tests.cases import analyse_question

NOISE = stats.norm.ppf(np.linspace(0.005, 0.995, 100))
SE = NOISE.std(ddof=1) * np.sqrt(2 / 100)


def shifted(**z_by_outcome):
    """A trial in which each arm lies the given number of standard errors from control."""
    columns = {
        name: np.concatenate([NOISE + z * SE for z in (0, *shifts)])
        for name, shifts in z_by_outcome.items()
    }
    frame = pd.DataFrame(columns)
    return frame.assign(arm=frame.index // 100)


def judged(results):
    return [(row.verdict, results.judgement(row).reason) for row in results.primaries]


def cured(control, treated, n, **keys):
    frame = pd.DataFrame({"y": np.r_[np.arange(n) < control, np.arange(n) < treated].astype(int)})
    return analyze(
        frame.assign(arm=frame.index // n),
        Plan("y", "arm", "0", event="1" if treated else "0", **keys),
    )


@pytest.mark.parametrize(
    ("z", "benefit", "verdict"),
    [
        (3, "higher", "superior"),
        (3, "lower", "worse"),
        (-3, "lower", "superior"),
        (-3, None, "differs"),
        (1.5, "higher", "inconclusive"),
        (1.5, None, "inconclusive"),
    ],
)
def test_the_verdict_follows_the_benefit(z, benefit, verdict):
    results = analyze(shifted(y=[z]), Plan("y", "arm", "0", benefit=benefit))
    assert judged(results) == [(verdict, None)]
    assert set(results.to_frame().verdict) == {verdict}


def test_a_margin_does_not_make_superior_what_holm_does_not():
    results = analyse_question("superior-despite-holm")
    (high,) = (row for row in results.primaries if row.p_value < 0.05)
    judgement = results.judgement(high)
    assert (high.verdict, judgement.at_face_value) == ("non_inferior", "superior")
    assert judgement.reason is Reason.OTHER_ARMS
    assert "superior" not in set(diagnostics.non_inferiority(results).verdict)
    without_margin = analyse_question("superior-despite-holm", margin=None)
    assert {row.verdict for row in without_margin.primaries} == {"inconclusive"}


def test_non_inferiority_allows_for_the_other_arms():
    plan = Plan("y", "arm", "0", benefit="higher", margin=2.1 * SE)
    results = analyze(shifted(y=[0, -1]), plan)
    assert judged(results) == [("inconclusive", Reason.OTHER_ARMS), ("inconclusive", None)]
    assert judged(analyze(shifted(y=[0]), plan)) == [("non_inferior", None)]


def test_other_endpoints_hold_back_every_estimator_with_or_without_a_margin():
    frame = shifted(y=[2.1], other=[0])
    plan = Plan("y", "arm", "0", benefit="higher", endpoints=[{"outcome": "other"}])
    assert judged(analyze(frame, plan)) == [("superior", None)]
    results = analyze(frame, replace(plan, multiplicity="holm"))
    assert judged(results) == [("inconclusive", Reason.OTHER_ENDPOINTS)]
    assert set(results.to_frame().verdict) == {"inconclusive"}
    with_margin = analyze(frame, replace(plan, multiplicity="holm", margin=1))
    assert judged(with_margin) == [("non_inferior", Reason.OTHER_ENDPOINTS)]


def test_a_sequence_goes_on_only_after_its_planned_test_succeeds():
    frame = shifted(y=[1], other=[5])
    plan = Plan("y", "arm", "0", endpoints=[{"outcome": "other"}], multiplicity="sequence")
    stopped = analyze(frame, plan).endpoints["other"]
    assert judged(stopped) == [("not_tested", Reason.SEQUENCE_STOPPED)]
    went_on = analyze(frame, replace(plan, benefit="higher", margin=1)).endpoints["other"]
    assert judged(went_on) == [("differs", None)]


@pytest.mark.parametrize(
    ("case", "verdict", "reason", "interval"),
    [
        ("margin-few-failures", "inconclusive", Reason.SCORE_INTERVAL, (-0.1288, 0.0650)),
        ("margin-all-cured", "non_inferior", None, (-0.0188, 0.0188)),
    ],
)
def test_with_few_events_the_score_interval_judges_the_margin(case, verdict, reason, interval):
    results = analyse_question(case)
    evidence = results.judgement(results.primary).evidence
    assert judged(results) == [(verdict, reason)]
    assert evidence.basis is Basis.SCORE_INTERVAL
    assert (evidence.ci_low, evidence.ci_high) == pytest.approx(interval, abs=5e-5)
    (row,) = diagnostics.non_inferiority(results).itertuples()
    assert row.verdict == verdict.replace("_", "-")
    assert results.primary.non_inferior == (row.p_value < 0.025) == (verdict == "non_inferior")


def test_a_ratios_margin_is_judged_by_the_ratios_score_interval():
    keys = {"benefit": "higher", "measure": "risk_ratio", "margin": 0.9}
    assert cured(40, 39, 40, **keys).primary.verdict == "inconclusive"
    assert cured(200, 200, 200, **keys).primary.verdict == "non_inferior"


def test_a_difference_needs_the_score_interval_too():
    assert judged(cured(0, 4, 40)) == [("inconclusive", Reason.SCORE_INTERVAL)]
    assert judged(cured(0, 9, 40)) == [("differs", None)]
    assert judged(cured(0, 0, 40)) == [("", None)]


@pytest.mark.parametrize("events", [(3, 9), (1, 28), (39, 25)])
@pytest.mark.parametrize(("measure", "name"), [("risk_ratio", "ratio"), ("odds_ratio", "or")])
def test_the_ratios_limits_are_where_statsmodels_score_test_rejects(events, measure, name):
    risks = TwoRisks(np.array(events), np.array([40, 30]))
    for limit in risks.interval(measure, 0.9):
        test = score_test_proportions_2indep(events[1], 30, events[0], 40, limit, name)
        assert test.pvalue == pytest.approx(0.1)


def test_the_test_of_a_difference_inverts_newcombes_interval():
    limits = confint_proportions_2indep(2, 30, 5, 40, "newcomb", alpha=0.02)
    risks = TwoRisks(np.array([5, 2]), np.array([40, 30]))
    deviates = [risks.z("difference", limit) for limit in limits]
    assert deviates == pytest.approx(stats.norm.ppf([0.99, 0.01]))


def test_a_ratio_is_unbounded_on_the_side_that_has_no_events():
    n = np.array([40, 30])
    assert TwoRisks(np.array([5, 0]), n).interval("risk_ratio", 0.95)[0] == 0
    assert TwoRisks(np.array([0, 5]), n).interval("odds_ratio", 0.95)[1] == np.inf
    assert TwoRisks(np.array([0, 0]), n).interval("risk_ratio", 0.95) == (0, np.inf)
    assert TwoRisks(n, n).interval("odds_ratio", 0.95) == (0, np.inf)
