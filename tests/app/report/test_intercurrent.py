"""What a report says of intercurrent events, and what R makes of them."""

from dataclasses import replace

import numpy as np
import pytest

from carapp.wording.methods import paragraphs
from carapp.wording.results import assumptions
from carcore import analyze, diagnostics
from tests.app.report.reading import words
from tests.app.report.test_scripts import needs_r, run_in_r
from tests.core.estimation.intercurrent_trials import PLANS, frame_of
from tests.core.preparation.test_intercurrent import LONG, QUICK, RESPONDER, last_visit
from tests.support import PLAN, make_trial, run


def test_the_panel_says_where_the_conclusion_gives_way():
    results = analyze(frame_of("antidepressant"), replace(PLANS["antidepressant"], benefit="lower"))
    assert assumptions.sentence(results, "DRUG") == (
        "If the 20 patients on DRUG who left without the outcome then fared like those on PLACEBO, "
        'the difference would be between −2.4 and −2.1. The verdict "Superior" holds with '
        'jackknife intervals, but with anchored ones becomes "Inconclusive" under jump to '
        "reference."
    )
    assert "If those who left then fared like control" in words(results, page_one=True)


def losing(n_control, n_treated, effect=0.0, **choices):
    frame = make_trial()
    frame["y"] += effect * (frame.arm == "treated")
    for arm, n in ("control", n_control), ("treated", n_treated):
        frame.loc[frame.index[frame.arm == arm][:: 120 // max(n, 1)][:n], "y"] = np.nan
    return run(frame, benefit="higher", **choices)


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({"n_control": 10, "n_treated": 10}, '"Superior" survives, with either kind'),
        ({"n_control": 10, "n_treated": 0}, "do not test this result"),
        ({"n_control": 0, "n_treated": 60, "effect": -2.8}, "with anchored ones becomes"),
        ({"n_control": 10, "n_treated": 10, "effect": -3.5}, '"Inconclusive" stays'),
        ({"n_control": 0, "n_treated": 60, "effect": -4.3, "margin": 0.8}, "no severe test"),
    ],
)
def test_the_sentence_follows_the_rows(choices, expected):
    results = losing(**choices)
    sentence = assumptions.sentence(results, "treated")
    assert expected in sentence
    verdicts = diagnostics.reference_based(results).verdict
    if results.trial.flow.no_outcome[1]:
        assert (verdicts.nunique() == 1) == ("survives" in sentence or '" stays' in sentence)


def test_complete_outcomes_get_no_panel():
    text = words(run(make_trial()))
    assert "fared like control" not in text
    assert "Intercurrent events | No strategy is stated" in text


def test_the_question_the_flow_and_the_plan_give_the_strategies():
    results = analyze(LONG, QUICK)
    text = words(results)
    counts = LONG.drop_duplicates("id").groupby(["event_reason", "arm"]).size()
    assert "75 patients had one (an entry in event_week)." in text
    assert f"Hypothetical for rescue (n\u00a0=\u00a0{counts['rescue'].sum()})" in text
    assert f"rescue: {counts['rescue', 'High']}" in text
    assert "the anchored SE is" in text
    assert "left out" not in words(results, page_one=True)
    planned = " ".join(paragraphs.as_planned(replace(QUICK, primary=None)))
    assert 'The strategy for "adverse event" will be jump to reference' in planned
    assert "conditional-mean imputation of the missing outcomes from a mixed model" in planned


def test_failures_by_rule_are_never_called_observed():
    plan = last_visit("synthetic", "composite", missing_outcome="failure", **RESPONDER)
    text = words(analyze(LONG, plan), page_one=True)
    assert "75 patients with an intercurrent event and 8 patients without an outcome count" in text
    assert "None. All" not in text
    assert "non-responder imputation" in " ".join(paragraphs.as_planned(plan))


def test_a_fallback_covariance_is_reported():
    visits = {"column": "week", "covariance": ["us", "csh"], "shared": ["base"]}
    plan = replace(QUICK, intercurrent=None, primary="mmrm_ccov", estimators=["mmrm_ccov"])
    thin = LONG[(LONG.week != 4) | (LONG.id < 10)]
    text = words(analyze(thin, replace(plan, strata=[], visits=visits, variance="kenward_roger")))
    assert "is heterogeneous compound symmetry, since unstructured could not be." in text
    assert "Kenward and Roger's adjusted variance" in text
    assert "one effect for all visits for base" in text


def in_r(results, folder, tolerance):
    theirs, done = run_in_r(results, folder)
    ours = np.array([[row.estimate, row.se] for row in results.primaries])
    assert (np.abs(theirs[:, :2] - ours) < tolerance * ours[:, 1:]).all()
    return done.stdout


SMALL = LONG[LONG.id <= 90]


@needs_r
@pytest.mark.parametrize("covariance", ["us", "ar1h"])
def test_r_imputes_as_we_do(covariance, tmp_path):
    visits = {"column": "week", "covariance": [covariance], "shared": ["site"]}
    assert "SE was NOT checked" in in_r(
        analyze(SMALL, replace(QUICK, visits=visits)), tmp_path, 1e-3
    )


@needs_r
@pytest.mark.parametrize("variance", ["robust", "anchored"])
def test_r_runs_the_jackknife_at_one_visit(variance, tmp_path):
    plan = last_visit("synthetic", "copy_reference", covariates=["base"], variance=variance)
    assert "NOT checked" not in in_r(analyze(SMALL, plan), tmp_path, 1e-7)


@needs_r
@pytest.mark.parametrize("covariance", ["toep", "cs"])
def test_r_fits_the_protocols_mixed_model(covariance, tmp_path):
    visits = {"column": "week", "covariance": [covariance], "shared": ["base"]}
    keys = {"intercurrent": None, "primary": "mmrm_ccov", "estimators": ["mmrm_ccov"]}
    in_r(analyze(SMALL, replace(QUICK, visits=visits, variance="model", **keys)), tmp_path, 1e-3)


def pairs_with_gaps():
    frame = make_trial(n=60).assign(pair=np.arange(60) // 2)
    return frame.assign(y=frame.y.mask(frame.index.isin([0, 3, 8])))


IN_PAIRS = replace(PLAN, strata=["pair"], covariates=[], intercurrent={"strategy": "hypothetical"})


def test_imputing_at_random_in_pairs_gives_nearly_the_paired_t_tests_standard_error():
    imputed = analyze(pairs_with_gaps(), IN_PAIRS).primary
    paired = analyze(pairs_with_gaps(), replace(IN_PAIRS, intercurrent=None)).primary
    assert imputed.estimate == pytest.approx(paired.estimate)
    assert imputed.se == pytest.approx(paired.se, rel=0.03)


@needs_r
def test_r_runs_the_jackknife_in_pairs(tmp_path):
    assert "NOT checked" not in in_r(analyze(pairs_with_gaps(), IN_PAIRS), tmp_path, 1e-6)
