"""Page one of each type of outcome, against the trial's plain counts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carapp.outcomes import view_of
from carapp.report.content import build_report
from carapp.report.model import Figure
from carapp.wording import tables
from carapp.wording.results import adjustment, conventional, findings, firmness, tipping
from carapp.wording.results.provenance import Provenance
from carcore import Plan, analyze
from tests.app.report.reading import cells, words
from tests.support import COUNTS, EVENTS, REPEATED, TIMES, VISITS, make_trial, redcap_trial, run

FRAME = make_trial()
IN_DAYS = EVENTS.assign(months=EVENTS.months * 91, years=EVENTS.years * 365.25)
SURVIVAL = replace(TIMES, benefit="higher", outcome_label="overall survival", outcome_unit="days")


def kaplan_meier(arm, time):
    days = sorted(set(arm.months[arm.months <= time]))
    return np.prod(
        [1 - arm.event[arm.months == day].sum() / (arm.months >= day).sum() for day in days]
    )


def test_survival_has_its_curves_its_five_year_share_and_one_fact_to_a_cell():
    results = analyze(IN_DAYS, replace(SURVIVAL, horizon=1826, estimators=["logrank_none"]))
    control, treated = (f"{kaplan_meier(arm, 1826):.0%}" for _, arm in IN_DAYS.groupby("arm"))
    text = words(results, page_one=True)
    assert f"At 5 years, before any adjustment, {control} were alive with arm 0 and" in text
    assert f"with arm 0 and {treated} with arm 1." in text
    assert re.search(r"The rate of death was an estimated \d+% lower .*; p = 0\.\d+\)", text)
    assert "Kaplan-Meier curves" in text
    assert "adjusted for site, age, male, marker, egfr and score." in text
    table = tables.main_result(results)
    assert {"Median time, days (95% CI)", "Median follow-up, days"} < set(cells(table))
    assert not [cell for row in table.rows for cell in row[1:] if re.search("[;/]", cell)]


def test_without_a_horizon_the_time_is_round_well_followed_and_called_unplanned():
    view = view_of(analyze(EVENTS, replace(TIMES, outcome_unit="months")).trial)
    months = int(re.search(r"Event-free at (\d+) months", view.observed_facts()[1].label)[1])
    assert months in (12, 24, 36)
    assert all((arm.months >= months).mean() >= 0.1 for _, arm in EVENTS.groupby("arm"))
    assert "was not planned" in view.table_note


def test_a_hazard_ratio_that_changes_is_pointed_out():
    rng = np.random.default_rng(1)
    arm = np.arange(300) % 2
    frame = pd.DataFrame({"arm": arm, "time": rng.weibull(np.where(arm, 3, 1)), "died": 1})
    results = analyze(frame, Plan("time", "arm", status="died", event=1))
    assert "seems to change over time for arm 1 (p < 0.001)" in firmness.changing_hazards(results)
    assert "gives p < 0.001" in conventional.proportional_hazards(results)
    assert firmness.changing_hazards(analyze(EVENTS, TIMES)) == ""


@pytest.mark.parametrize(
    ("keys", "per", "factor"),
    [
        ({"outcome_unit": "days"}, "patient-year", 365.25),
        ({"outcome_unit": "years"}, "1,000 patient-years", 1000),
        ({}, "1,000 units of exposure", 1000),
        ({"per": {"amount": 36525, "name": "century"}}, "century", 36525),
    ],
)
def test_a_rate_is_quoted_for_an_exposure_that_makes_it_readable(keys, per, factor):
    plan = replace(COUNTS, measure="rate_difference", estimators=["poisson_none"], **keys)
    results = analyze(IN_DAYS, plan)
    totals = IN_DAYS.groupby("arm")[["count", "years"]].sum()
    shown = cells(tables.main_result(results))
    rates = [float(cell) for cell in shown[f"Rate per {per}"]]
    assert rates == pytest.approx((factor * totals["count"] / totals.years).tolist(), rel=0.006)
    control, treated = map(float, shown[f"Adjusted rate per {per}"])
    lower = re.search(
        rf"([\d.]+) per {per} lower", findings.primary_sentence(results, results.primary)
    )
    assert float(lower[1]) == pytest.approx(control - treated, rel=0.05)


def test_a_completers_mean_stands_under_the_number_of_completers():
    results = analyze(VISITS, replace(REPEATED, estimators=["mmrm_mim"]))
    last = VISITS[VISITS.week == VISITS.week.max()].groupby("arm").y
    _, seen, mean, analysed, adjusted, *_ = tables.main_result(results).rows
    assert seen[1:] == [str(n) for n in last.count()]
    assert [float(cell.split()[0]) for cell in mean[1:]] == pytest.approx(last.mean(), abs=0.06)
    assert analysed[1:] == [str(n) for n in VISITS.dropna(subset="y").groupby("arm").id.nunique()]
    assert adjusted[0] == "Adjusted mean"
    page_one = build_report(results, Provenance()).page_one
    (figure,) = (block for block in page_one if isinstance(block, Figure))
    assert [counts[-1] for _, counts in figure.plot.counts.rows] == seen[1:]


def test_unequal_dropout_is_said_and_equal_dropout_is_not():
    text = firmness.missing_outcomes(analyze(*redcap_trial()))
    assert "24% on placebo, 51% on high and 42% on low. The arms clearly differ" in text
    even = run(FRAME.assign(y=FRAME.y.mask(FRAME.index < 60)))
    assert "clearly differ" not in firmness.missing_outcomes(even)


def test_missing_outcomes_that_cannot_matter_are_not_said_to():
    events = 1 * (FRAME.index // 2 % 10 < [2, 7] * 120)
    results = run(FRAME.assign(y=pd.Series(events).mask(FRAME.index < 2)))
    assert tipping.nearest(results).startswith("Whatever became of the 1 patient")
    assert "could" not in firmness.missing_outcomes(results)


def test_only_a_striking_interaction_reaches_page_one():
    frame = FRAME.assign(sex=["F", "F", "M", "M"] * 60)
    assert firmness.striking_subgroups(run(frame, subgroups=["sex"])) == ""
    frame["y"] += 3 * ((frame.sex == "F") & (frame.arm == "treated"))
    text = words(run(frame, subgroups=["sex"]), page_one=True)
    assert "seems to differ by sex (interaction p < 0.001)" in text


def test_a_caution_is_spelt_out_and_counts_of_estimators_are_left_to_the_statistician():
    results = run(FRAME, primary="fisher_cc")
    text = words(results, page_one=True)
    assert f"Caution: {results.primary.notes[0]}" in text
    assert "further result" not in text
    assert "further result" in words(results)


def test_cautions_are_listed_by_name_and_only_for_rows_that_are_shown():
    results = run(make_trial(n=90).assign(y=lambda frame: 1 * (frame.y > frame.y.median())))
    text = words(results)
    listed = re.findall(r"^(\d+)\. (.*)", text, re.MULTILINE)
    assert listed
    assert not re.search("_(mim|imp|ccov)", " ".join(caution for _, caution in listed))
    marked = {
        number
        for block in build_report(results, Provenance()).blocks
        if isinstance(block, tables.TextTable) and block.header[-1] == "Cautions"
        for row in block.rows
        for number in re.findall(r"\d+", row[-1])
    }
    assert marked == {number for number, _ in listed}


def test_a_forest_shows_n_only_where_its_rows_rest_on_different_patients():
    def forest(**choices):
        blocks = build_report(run(FRAME, **choices), Provenance()).blocks
        return next(block.plot for block in blocks if "distinct" in getattr(block, "subject", ""))

    assert not forest(estimators=["fisher_none"]).count_titles
    counts = [row.counts for row in forest(estimators=["fisher_cc"]).rows if not row.heading]
    assert counts == [["240"], [str(len(FRAME.dropna()))]]


def test_a_gain_for_one_arm_is_not_quoted_without_the_others_loss():
    results = run(make_trial(arms=("control", "a", "b")))
    gain, loss = (
        replace(primary, variance_reduction=cut)
        for primary, cut in zip(results.primaries, (0.2, -0.05), strict=True)
    )
    text = adjustment.precision(replace(results, estimates=(gain, loss)))
    assert "fell by 20% for arm a and rose by 5% for arm b" in text


def test_where_nothing_is_missing_no_indicator_or_imputation_is_named():
    results = run(make_trial(gaps=0), endpoints=[{"outcome": "age", "covariates": ["lab"]}])
    assert results.primary_estimator.split("_")[1] == "mim"
    assert not re.search("(?i)missing indicator|single imputation", words(results))
