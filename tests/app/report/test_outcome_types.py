"""Every type of outcome gets what a mean has."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carapp import report
from carapp.figures.forest import Forest, Row
from carapp.figures.trial.forests import primary_forest
from carapp.outcomes import view_of
from carapp.report.content import build_report
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import findings
from carapp.wording.results.provenance import Provenance
from carapp.workspace import Workspace
from carcore import CarError, Plan, analyze, diagnostics
from tests.support import COUNTS, EVENTS, TIMES

LOST = EVENTS.assign(
    **{name: EVENTS[name].mask(EVENTS.id % 20 == 0) for name in ("count", "years", "months")}
)
MEASURED = replace(TIMES, outcome="years", status=None)
LONGER = replace(TIMES, benefit="higher", outcome_label="time to relapse", outcome_unit="months")
SAID = {
    "hazard ratio": (LONGER, "The rate of relapse was an estimated 26% lower with arm 1"),
    "restricted mean": (
        replace(LONGER, horizon=18, measure="rmst_difference"),
        "The mean time without relapse up to 18 months was 1.",
    ),
    "survival": (
        replace(LONGER, horizon=18, measure="survival_difference"),
        "percentage points higher with arm 1",
    ),
    "rate ratio": (
        replace(COUNTS, benefit="lower"),
        "lower with arm 1 than with arm 0 (rate ratio 0.",
    ),
    "rate difference": (
        replace(COUNTS, measure="rate_difference", outcome_unit="year", benefit="lower"),
        "per patient-year lower",
    ),
    "win odds": (
        replace(MEASURED, outcome="count", outcome_type="ordinal", benefit="lower"),
        "has a higher (worse) count than",
    ),
    "win probability": (
        replace(MEASURED, outcome_type="ordinal", measure="win_probability"),
        "The probability that a patient",
    ),
    "odds ratio": (
        replace(MEASURED, outcome="count", responder={"at_least": 1}, measure="odds_ratio"),
        "The odds of count being at least 1 were an estimated 25% lower with arm 1",
    ),
    "geometric mean": (
        replace(MEASURED, transform="log", change_from="age"),
        "geometric mean of years relative to age",
    ),
}


@pytest.mark.parametrize("case", SAID)
def test_words_report_plan_and_test(case):
    plan, expected = SAID[case]
    results = analyze(LOST, plan)
    assert expected in findings.primary_sentence(results, results.primary)
    if plan.benefit:  # the arm lengthens the time and lowers the count
        forest = primary_forest(results)
        assert forest.favours[forest.position(forest.rows[0].estimate) > 0] == "arm 1"
        assert "favours arm 0" not in findings.interpretation(results, results.primary)
    test = diagnostics.rerandomize(results, 300)
    assert test.to_frame().p_value[0] == pytest.approx(results.primary.p_value, abs=0.08)
    html = report.render(build_report(results, Provenance(), test), "html").decode()
    assert " nan" not in html.split("<body>")[1].split("<img")[0]
    target, _, better = methods.as_planned(plan)[5].split("estimated as ")[1].partition(", where ")
    assert bool(better) == bool(plan.benefit)
    target = target.removesuffix(".")
    assert target in methods.as_run(results)[0]


def test_numbers_at_risk():
    chart = view_of(analyze(EVENTS, TIMES).trial).picture()
    for (_, shown), (_, arm) in zip(chart.counts.rows, EVENTS.groupby("arm"), strict=True):
        assert shown == [str((arm.months >= time).sum()) for time, _ in chart.x.ticks]
    ticks = [mark for mark in chart.marks if getattr(mark, "symbol", "") == "tick"]
    for mark, (_, arm) in zip(ticks, EVENTS.groupby("arm"), strict=True):
        assert set(mark.x) == set(arm.months[arm.event == 0])


def test_a_narrow_ratio_axis_has_ticks():
    ticks = Forest([Row("a", 0.98, 0.96, 1.001)], "", "", "", log=True).ticks()
    assert len(ticks) >= 3
    assert "1.00" in [text for _, text in ticks]


def test_adtte_is_recognised_and_the_event_must_be_confirmed():
    adtte = EVENTS.assign(AVAL=EVENTS.months, CNSR=1 - EVENTS.event).drop(columns="event")
    work = Workspace()
    work.open("adtte.csv", adtte.to_csv(index=False).encode())
    with pytest.raises(CarError, match="which status is the event"):
        work.plan()
    work.choose("event", "0")
    assert work.results().primary.estimate == pytest.approx(
        analyze(EVENTS, replace(TIMES, ties="efron"))["logrank_none"].estimate
    )


def test_a_hazard_ratio_of_several_arms_counts_them_all_and_says_that_it_takes_pairs():
    three = EVENTS.assign(arm=EVENTS.arm.mask((EVENTS.arm == 1) & (EVENTS.id % 2 == 0), 2))
    results = analyze(three, replace(TIMES, control="0", allocation={}, horizon=18))
    text = " ".join(methods.as_run(results))
    assert results.primary.n < len(three)
    assert f"covered {len(three)} patients" in text
    assert "with control in those two arms' patients" in text
    assert "3 other estimators of this effect" in text
    html = report.render(build_report(results, Provenance()), "html").decode()
    assert html.count("The hazard is the rate") == 1
    assert "Other ways of adjusting change no arm" in html
    assert "event-free time up to time 18</t" in html


def test_another_measure_of_the_primary_is_not_another_estimator():
    assert "19 other estimators" in methods.as_run(analyze(LOST, SAID["win odds"][0]))[1]


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["Week 2", "Week 12"], "Week 12"), (["Treatment", "Treatment"], "AVISITN 12")],
)
def test_numbered_visits_take_the_files_words_if_those_tell_them_apart(names, expected):
    long = EVENTS.merge(pd.DataFrame({"AVISITN": [2, 12], "AVISIT": names}), how="cross")
    long["y"] = np.random.default_rng(1).normal(size=len(long))
    results = analyze(long, Plan("y", "arm", subject="id", visits={"column": "AVISITN"}))
    assert f"y at {expected} " in findings.primary_sentence(results, results.primary)
    assert f"with {expected} as primary" in methods.as_run(results)[0]
