"""The right event, time and exposure, or else a caution."""

import re

import numpy as np
import pandas as pd
import pytest

from carcore import CarError, Plan, analyze, prepare
from carcore.preparation import Selection, suggest_outcome_type
from carcore.reading.frames import as_table
from tests.cases import QUESTIONS, analyse_question, expected_text, notes, question_data
from tests.support import make_trial


def assert_like_r(results, case):
    """The hazard ratio, its SE and the log-rank p-value that expected.json gives."""
    pattern = r"HR (\S+) se (\S+) .* logrank p (\S+)"
    expected = map(float, re.search(pattern, expected_text(case)).groups())
    primary = results.primary
    assert (primary.estimate, primary.se, primary.p_value) == pytest.approx(tuple(expected), 1e-5)


@pytest.mark.parametrize("case", ["dates-not-durations", "several-event-values", "near-tied-times"])
def test_times_and_events_match_r(case):
    results = analyse_question(case)
    assert not results.trial.doubts
    assert_like_r(results, case)


def test_a_time_within_rounding_of_the_horizon_is_at_it():
    results = analyse_question("near-tied-times")
    found = [
        results.get("fisher_none", measure=m).estimate
        for m in results.trial.outcome.linear_measures
    ]
    assert found == pytest.approx([0.1, 0.09706682])


@pytest.mark.parametrize("name", ["censorship", "OSCNSR", "alive"])
def test_a_name_that_suggests_censoring_needs_the_event(name):
    frame = question_data("censoring-name-missed").frame.rename(columns={"censorship": name})
    with pytest.raises(CarError, match=f'Name the value of "{name}" that is the event'):
        analyze(frame, Plan("months", "arm", status=name))
    assert_like_r(
        analyze(frame, Plan("months", "arm", status=name, event=0)), "censoring-name-missed"
    )


def test_in_cnsr_the_event_is_zero():
    assert "in ADaM 0 is the event" in analyse_question("cnsr-event-one").primary.notes[0]
    results = analyse_question("cnsr-event-one", event=None)
    assert results.primary.status == "ok"
    assert_like_r(results, "cnsr-event-one")


def test_the_censored_need_their_times():
    with pytest.raises(CarError, match=r"marks as censored.*their last follow-up"):
        analyse_question("censored-without-time")
    whole = pd.read_csv(QUESTIONS / "censored-without-time" / "true.csv")
    plan = Plan("months", "arm", status="died")
    assert_like_r(analyze(whole, plan), "censored-without-time")
    some_blank = whole.assign(months=whole.months.mask((whole.died == 0) & (whole.id % 4 == 0)))
    assert "overstates the risk" in analyze(some_blank, plan).primary.notes[0]
    only_events = whole.assign(**whole[["months", "died"]].where(whole.died == 1))
    assert "No patient is censored" in analyze(only_events, plan).primary.notes[0]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d%b%Y"])
def test_dates_are_read_in_any_one_form(form):
    frame = pd.read_csv(
        QUESTIONS / "dates-not-durations" / "data.csv", parse_dates=["start", "end"]
    )
    plan = Plan("end", "arm", status="died", start="start")
    assert_like_r(analyze(frame, plan), "dates-not-durations")
    written = frame.assign(start=frame.start.dt.strftime(form), end=frame.end.dt.strftime(form))
    assert_like_r(analyze(written, plan), "dates-not-durations")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"start": None}, 'holds dates.*"start"'),
        ({"start": "age"}, '"age" must hold dates'),
        ({"start": "end", "outcome": "start"}, 'is before "end" in rows'),
    ],
)
def test_dates_that_give_no_time_are_refused(choices, message):
    with pytest.raises(CarError, match=message):
        analyse_question("dates-not-durations", **choices)


def test_several_values_can_be_a_binary_event():
    plan = Plan("died", "arm", event=["Death", "Progression"])
    results = analyze(question_data("several-event-values"), plan)
    assert results.trial.outcome.summary()["events"] == 74
    assert Plan.from_json(plan.to_json()) == plan


def test_an_exposure_on_the_log_scale_is_caught():
    assert "is named as a logarithm" in analyse_question("log-exposure").primary.notes[0]
    frame = question_data("log-exposure").frame.rename(columns={"log_days": "t"})
    unnamed = analyze(frame, Plan("events", "arm", exposure="t"))
    assert 'is the logarithm of "days"' in unnamed.primary.notes[0]
    right = analyse_question("log-exposure", exposure="days").primary
    assert right.estimate == pytest.approx(0.3727866)
    (caution,) = right.notes
    assert caution.startswith("The mean time at risk is 23.5% longer")  # which it is


def test_no_events_in_no_time_is_valid():
    results = analyse_question("zero-exposure")
    assert results.primary.estimate == pytest.approx(0.6895836)
    assert results.primary.se == pytest.approx(0.1710891, rel=0.02)  # ours allows for leverage
    assert "had no time at risk" in notes(results)


def test_per_quotes_rates_for_another_exposure():
    daily = analyse_question("zero-exposure", measure="rate_difference").primary
    per = {"amount": 365.25, "name": "patient-year"}
    yearly = analyse_question("zero-exposure", measure="rate_difference", per=per).primary
    assert (yearly.estimate, yearly.control_mean, yearly.p_value) == pytest.approx(
        (365.25 * daily.estimate, 365.25 * daily.control_mean, daily.p_value)
    )


def test_an_ordered_factor_or_numbered_levels_give_the_order():
    results = analyse_question("ordered-factor-outcome")
    assert results.primary.estimate == pytest.approx(0.4628438)
    assert "in the order of their numbers or their factor" in notes(results)
    frame = results.trial.table.frame
    numbered = frame.assign(pain=[f"{code + 8}_x{-code}" for code in frame.pain.cat.codes])
    assert analyze(numbered, Plan("pain", "arm")).primary.estimate == pytest.approx(0.4628438)
    with pytest.raises(CarError, match='Give their "order"'):
        analyze(frame.astype({"pain": str}), results.plan)


@pytest.mark.parametrize(
    ("time", "statuses", "paired"),
    [
        ("recur_time", ["death", "recur"], "recur"),
        ("recur_time", ["death"], None),
        ("time_to_death", ["relapse_event", "died"], "died"),
        ("os_months", ["pfs_status", "os_status"], "os_status"),
        ("months", ["died"], "died"),
        ("months", ["died", "pfs_event"], None),
        ("pfs_days", ["status"], "status"),
    ],
)
def test_a_status_is_suggested_only_for_its_own_time(time, statuses, paired):
    frame = pd.DataFrame({time: np.arange(20.0)} | dict.fromkeys(statuses, [0, 1] * 10))
    rows = Selection(as_table(frame, Plan("y", "arm").reading))
    keys = suggest_outcome_type(rows, time)
    assert (keys["outcome_type"], keys.get("status")) == ("time_to_event", paired)


def test_invented_statuses_give_the_right_answer_or_a_caution():
    """Each name is put together from parts, and has the coding that those parts mean."""
    frame = question_data("cnsr-event-one").frame
    had_event, right = 1 - frame.pop("CNSR"), 0.5630212
    certain = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        word = "".join(rng.choice(list("bcfgjkpqxzaiou"), 5))
        noun = rng.choice(["death", "event", "relapse", "died"])
        meanings = {
            word: rng.random() < 0.5,
            f"{word}_{noun}": rng.random() < 0.5,  # the word could be a "no" in any language
            f"{noun}{word.title()}": rng.random() < 0.5,
            f"os_{noun}": True,
            f"{noun}_free": False,
        }
        name = rng.choice(list(meanings))
        rows = frame.assign(**{name: had_event if meanings[name] else 1 - had_event})
        plan = Plan("months", "arm", status=name, estimators=["logrank_none"])
        try:
            primary = analyze(rows.sample(frac=1, random_state=seed), plan).primary
        except CarError as error:
            assert '("event")' in str(error)
            continue
        if primary.status == "ok":
            assert primary.estimate == pytest.approx(right), name
            certain += 1
        else:
            assert '("event")' in primary.notes[0]
    assert certain > 10


def test_a_measurement_is_not_taken_for_a_time_if_another_column_claims_the_status():
    frame = make_trial().assign(cd4=np.arange(240.0), cens=np.arange(240) // 3 % 2)
    plan = Plan("cd4", "arm")
    assert "looks like a censoring column" in " ".join(prepare(frame, plan).warnings)
    assert not prepare(frame.assign(days=np.arange(240.0) + 5), plan).warnings
