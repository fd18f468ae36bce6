"""A sentence names what was analysed, and claims no more than that."""

from dataclasses import replace

import numpy as np
import pytest

from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import endpoints, findings, subgroups
from carapp.wording.trial import summaries
from carapp.wording.trial.question import question_of
from carcore import Plan, analyze, diagnostics, prepare
from carcore.analysis import analyze_trial
from tests.support import (
    COUNTS,
    EVENTS,
    REPEATED,
    TIMES,
    VISITS,
    as_binary,
    make_trial,
    run,
)


@pytest.mark.parametrize("plan", [TIMES, COUNTS], ids=["times", "counts"])
def test_an_arm_with_a_bare_code_is_called_an_arm_and_starts_no_sentence_in_lower_case(plan):
    results = analyze(EVENTS, plan)
    assert tables.main_result(results).header[1:] == ["Arm 0", "Arm 1"]
    assert question_of(results.trial).treatments.startswith("Arm 0 (control")
    assert findings.comparison(results.trial, "1") == "Arm 1 against arm 0"
    assert question_of(run(make_trial()).trial).treatments.startswith("control (n")


@pytest.mark.parametrize(
    ("keys", "terms"),
    [
        ({}, "on arm, stratum and covariates, each"),
        ({"strata": []}, "on arm and covariates, each"),
        ({"primary": "poisson_none"}, "on arm and stratum, each"),
        ({"strata": [], "covariates": []}, "on arm, each"),
    ],
)
def test_the_methods_name_only_the_terms_that_were_fitted(keys, terms):
    assert terms in methods.as_run(analyze(EVENTS, replace(COUNTS, **keys)))[1]


@pytest.mark.parametrize(
    ("time", "status", "values", "name", "subject"),
    [
        ("months", "event", ["0", "1"], "time to the event", "The rate of the event was"),
        ("months", "event", ["No", "Yes"], "time to the event", "The rate of the event was"),
        ("futime", "died", ["0", "1"], "time to death", "The rate of death was"),
        ("futime", "died", ["1", "0"], "time to the event", "The rate of the event was"),
        ("days", "died_or_relapsed", ["0", "1"], "time to the event", "The rate of the event"),
        ("days", "status", ["Alive", "Dead"], "time to death", "The rate of death was"),
        ("days", "status", ["Well", "Relapse"], 'time to "Relapse"', 'The rate of "Relapse" was'),
        ("pfs", "event", ["0", "1"], "pfs", "For pfs, the rate of the event was"),
    ],
)
def test_a_time_without_a_name_takes_what_its_status_says(time, status, values, name, subject):
    frame = EVENTS[["arm"]].assign(**{time: EVENTS.months, status: np.array(values)[EVENTS.event]})
    results = analyze(frame, Plan(time, "arm", status=status, event=values[1]))
    assert findings.question(results.trial).startswith(f"How does {name} differ")
    assert findings.primary_sentence(results, results.primary).startswith(subject)


def test_arms_on_which_every_adjustment_agrees_share_one_sentence():
    frame = make_trial(n=360, arms=("control", "low", "high"))
    (line,) = findings.agreements(run(frame))
    assert line.startswith("Other ways of adjusting change no arm's verdict")
    results = run(frame)
    at_the_edge = results.get(results.primary_estimator, "low").ci_low
    shifted = run(frame.assign(y=frame.y - at_the_edge * (frame.arm == "low")))
    assert [line.split(":")[0] for line in findings.agreements(shifted)] == ["high", "low"]


def test_outcomes_that_nobody_measured_are_not_passed_off_as_known():
    frame = as_binary(make_trial())
    frame.loc[:8, "y"] = None
    failed = run(frame, event="Yes", benefit="lower", missing_outcome="failure").trial
    assert question_of(failed).outcome.endswith("That includes 9 counted as failures.")
    assert summaries.missing_outcomes(failed) == "without an outcome: 9 counted as failures"
    imputed = prepare(VISITS, replace(REPEATED, intercurrent={"strategy": "jump_to_reference"}))
    lacking = imputed.flow.no_outcome.sum()
    assert summaries.missing_outcomes(imputed) == f"without an outcome: {lacking} imputed"


def test_a_horizon_has_one_name_and_subgroups_say_that_their_counts_go_beyond_it():
    keys = {"outcome_unit": "days", "horizon": 730, "measure": "survival_difference"}
    plan = replace(TIMES, **keys, subgroups=[{"column": "male"}])
    results = analyze(EVENTS.assign(months=30 * EVENTS.months), plan)
    rows = " ".join(row[0] for row in tables.main_result(results).rows)
    assert rows.count("at 2 years") == 2
    assert "over all follow-up" in subgroups.caption(results)


def test_the_methods_count_only_the_distinct_estimators_of_the_primary_measure():
    results = analyze(EVENTS, replace(TIMES, covariates=["age"], horizon=18))
    assert "used 1 other estimator of this effect" in methods.as_run(results)[1]


def test_a_subgroups_caution_is_given_once_however_many_arms_share_it():
    frame = as_binary(make_trial(n=120, arms=("control", "low", "high")))
    results = run(frame, event="Yes", covariates=["age"], subgroups=[{"column": "site"}])
    notes = [note for each in diagnostics.notes_by_subgroup(results).values() for note in each]
    text = " ".join(subgroups.cautions(results))
    assert notes
    assert {text.count(note) for note in notes if note not in results.primary.notes} == {1}


def test_a_margin_has_one_unit_and_its_own_p_value_beside_the_verdict():
    results = run(as_binary(make_trial()), event="Yes", benefit="higher", margin=0.04)
    assert ["Non-inferiority margin", "4 percentage points"] in tables.plan_table(
        results.trial
    ).rows
    assert "margin of 4 percentage points" in " ".join(methods.as_planned(results.plan))
    assert "For non-inferiority, one-sided p < 0.001" in tables.primary(results).note


def test_each_paper_that_the_methods_cite_has_a_reference():
    assert len(methods.references(methods.as_run(analyze(EVENTS, TIMES)))) == 2
    assert len(methods.references(methods.as_run(analyze(EVENTS, COUNTS)))) == 1


def test_an_endpoint_that_repeats_the_primary_is_pointed_out():
    results = run(
        make_trial(),
        endpoints=[{"outcome": "y"}, {"outcome": "y", "name": "cut", "responder": {"at_least": 9}}],
    )
    assert [line for line in endpoints.remarks(results) if "repeats" in line] == [
        "y repeats the primary analysis, and yet counts as a further test."
    ]


def test_the_analysis_plan_of_a_time_names_its_event_its_horizon_and_no_other_measure():
    plan = replace(TIMES, status="died", horizon=18, outcome_unit="months")
    text = " ".join(methods.as_planned(plan))
    assert "the hazard ratio for time to death" in text
    assert "on survival at 18 months" in text
    assert "analysis of covariance" not in text


def test_a_primary_without_the_covariates_says_so_and_is_not_called_adjusted():
    results = analyze(EVENTS, replace(TIMES, primary="logrank_none"))
    assert "does not use the covariates" in findings.context(results)
    assert "was the log-rank test and Cox's hazard ratio" in methods.as_run(results)[1]


def test_strata_are_said_to_have_fewer_patients_only_where_the_primary_has_more():
    whole = VISITS[VISITS.groupby("id").y.transform("count") == 4]
    assert "fewer patients" in findings.strata_caveat(analyze(VISITS, REPEATED))
    assert "fewer patients" not in findings.strata_caveat(analyze(whole, REPEATED))
    by_ancova = analyze(VISITS, replace(REPEATED, primary="fisher_mim"))
    assert "fewer patients" not in findings.strata_caveat(by_ancova)


def test_a_stratums_notes_follow_the_arms_names():
    frame = EVENTS.assign(site=EVENTS.site.astype(str).mask(EVENTS.index % 25 == 0, "tiny"))
    results = analyze(frame, replace(COUNTS, covariates=[]))
    assert "drug" not in " ".join(diagnostics.effects_by_stratum(results).notes)
    named = results.trial.under(replace(results.plan, arm_labels={"0": "no drug", "1": "drug"}))
    assert "drug" in " ".join(diagnostics.effects_by_stratum(analyze_trial(named)).notes)
