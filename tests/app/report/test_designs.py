"""Cluster trials, pairs and competing risks in the report, the analysis plan and the R check."""

from dataclasses import replace

import pytest

from carapp.elements.chart import Line
from carapp.examples import EXAMPLES
from carapp.outcomes import view_of
from carapp.report.content import build_report
from carapp.report.model import Answer, Bullets, Figure, Paragraph
from carapp.wording.methods import paragraphs
from carapp.wording.results import randomization
from carapp.wording.results.provenance import Provenance
from carapp.wording.tables import TextTable
from carcore import analyze, diagnostics
from tests.app.report.test_scripts import assert_r_agrees, needs_r
from tests.designs import CLINICS, COMPETING, PAIRS, frame_of, make_clinics

SMALL = frame_of("synthetic_clusters_small")
RELAPSES = frame_of("synthetic_competing")
TWINS = frame_of("synthetic_pairs")
MATCHED = make_clinics(regions=12)
RESPONSE = {"outcome": "response", "benefit": "higher"}


def words_of(results):
    """Every sentence and cell of the report."""
    texts = []
    for block in build_report(results, Provenance()).blocks:
        match block:
            case Paragraph(text) | Answer(_, text):
                texts.append(text)
            case Bullets(items):
                texts += items
            case TextTable():
                texts += [block.note, *(" | ".join(row) for row in block.rows)]
            case Figure():
                texts += [block.note, getattr(block.plot, "description", "")]
    return "\n".join(texts)


@needs_r
@pytest.mark.parametrize(
    ("frame", "plan"),
    [
        (SMALL, replace(CLINICS, primary="cluster_mim")),
        (MATCHED, replace(CLINICS, **RESPONSE, measure="odds_ratio", average_over="clusters")),
        (TWINS, replace(PAIRS, **RESPONSE, measure="risk_ratio")),
        (RELAPSES, replace(COMPETING, measure="cif_ratio")),
        (RELAPSES, replace(COMPETING, measure="rmtl_difference", primary="lin_imp")),
    ],
    ids=["clusters", "matched clusters", "pairs", "incidence", "time lost"],
)
def test_r_agrees(frame, plan, tmp_path):
    assert_r_agrees(analyze(frame, plan), tmp_path)


def test_a_cluster_report_counts_clusters_and_offers_nothing_for_independent_patients():
    frame = make_clinics()
    frame["response"] = frame.response.mask((frame.clinic == "C2") | (frame.index % 9 == 0))
    results = analyze(frame, replace(CLINICS, **RESPONSE))
    words = words_of(results)
    treated = frame[frame.arm == "treated"]
    assert f"Randomized: {len(treated)}, in 12 clusters" in words
    assert f"Analysed: {treated.response.count()}, in 11 clusters" in words
    for said in (
        "12 to control and 12 to treated",
        "No patient has an outcome in 1 other cluster",
        f"correlation is {max(results.primary.icc, 0):.3f}",
        "recruited after their cluster's arm was known",
        "no conventional model",
    ):
        assert said in words
    for unsaid in ("Miettinen", "Logistic", "HC2", "would have to have had", "18 estimators"):
        assert unsaid not in words


def test_a_negative_icc_is_kept_in_the_results_and_shown_as_zero():
    frame = make_clinics()
    frame["y"] -= 0.9 * frame.groupby("clinic").y.transform("mean")
    results = analyze(frame, replace(CLINICS, covariates=[]))
    assert results.primary.icc < 0
    assert "correlation is 0.000" in words_of(results)


def test_matched_clusters_are_not_said_to_be_adjusted_for_their_sets():
    words = words_of(analyze(MATCHED, CLINICS))
    assert "allows for the matching by region" in words
    assert "strata formed by" not in words and "adjusted for region" not in words


def test_an_exact_test_has_no_monte_carlo_error():
    results = analyze(SMALL, replace(CLINICS, primary="cluster_none"))
    test = diagnostics.rerandomize(results)
    assert randomization.result(results, test) == "The randomization test gives p = 0.545 (exact)."
    assert "seed" not in randomization.method(results, test)


@pytest.mark.parametrize("horizon", [24, None])
def test_a_competing_risks_report_never_quotes_kaplan_meier(horizon):
    plan = replace(COMPETING, horizon=horizon, outcome_unit="months", arms=["1"])
    words = words_of(analyze(RELAPSES, replace(plan, estimators=["logrank_none"])))
    assert 'Risk of "relapse" by 24 months, % (95% CI) | 44.8' in words
    assert 'Risk of "death" by 24 months, % (95% CI) | 21.7' in words
    assert f'The {"risk" if horizon else "rate"} of "relapse"' in words and 'without "' not in words
    assert "Kaplan" not in words and "Median time" not in words
    assert words.lower().count("cause-specific hazard ratio") >= 2


def test_the_picture_has_both_events_curves():
    results = analyze(RELAPSES, replace(COMPETING, estimators=["fisher_none"]))
    marks = view_of(results.trial).picture().marks
    curves = [mark for mark in marks if isinstance(mark, Line) and len(mark.y) > 2]
    last = diagnostics.incidence_curves(results.trial).groupby("arm").last()
    expected = [*last.incidence, *last.competing_incidence]
    assert [curve.y[-1] / 100 for curve in curves] == pytest.approx(expected)


def test_the_analysis_plan_describes_each_design():
    clusters = " ".join(paragraphs.as_planned(replace(CLINICS, average_over="clusters")))
    for said in ("Whole clusters (clinic) will be randomized", "every cluster equally", "CR2"):
        assert said in clusters
    assert "tipping" not in clusters and "18 estimators" not in clusters
    competing = " ".join(paragraphs.as_planned(COMPETING))
    assert 'cumulative incidence of "relapse" by time 24' in competing
    assert "Aalen-Johansen" in competing and "survival at the horizon" not in competing
    assert "cause-specific" in " ".join(paragraphs.as_planned(replace(COMPETING, horizon=None)))
    assert "as matched pairs do" in " ".join(paragraphs.as_planned(PAIRS))


def test_the_example_shows_what_ignoring_clusters_costs():
    example = EXAMPLES["practices"]
    plan = replace(example.plan, endpoints=())
    right = analyze(example.table(), plan).primary
    naive = analyze(example.table(), replace(plan, cluster=None)).primary
    assert (right.status, naive.status) == ("ok", "caution")
    assert right.se > 1.2 * naive.se
