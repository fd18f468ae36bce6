"""The cautions on trials whose intervals fail, and their silence on others."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.hard_trials import counts, plain, repeated, scales, survival
from benchmarks.hard_trials.__main__ import RESULTS, cases_by_module, missed_targets
from benchmarks.hard_trials.case import Analysis, patients, prepared
from carcore import analyze, diagnostics
from carcore.analysis import analyze_trial
from tests.cases import analyse_question

TIMES = Analysis(survival.TIMES).plan
EVERY_CASE = [case for cases in cases_by_module().values() for case in cases]


def draws(case, count):
    return [case.draw(np.random.default_rng([1, seed]), case.n) for seed in range(count)]


def primaries(frames, plan):
    alone = replace(plan, estimators=[plan.primary or "fisher_none"] if not plan.status else ())
    return [analyze_trial(trial).primary for trial in prepared(frames, alone)]


def share_saying(words, frames, plan):
    return np.mean([words in " ".join(row.notes) for row in primaries(frames, plan)])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (survival.CASES[0], "Choose Efron's method"),
        (survival.CASES[1], 'fewer at low risk, from arm "1" than from "0"'),
        (survival.CASES[2], "up to the horizon"),
        (survival.CASES[3], "Look at the curves"),
        (counts.CASES[0], 'shorter in arm "1"'),
        (counts.CASES[1], "gather in few patients"),
        (scales.CASES[1], 'at a level other than "0"'),
        (repeated.CASES[0], "differs from this one beyond chance"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_hard_trial_is_cautioned_and_its_remedy_is_not(case, words):
    frames = draws(case, 12)
    assert share_saying(words, frames, case.analysis.plan) >= 0.5
    if case.remedy.plan.strata == case.analysis.plan.strata:  # the censoring itself remains
        assert share_saying(words, frames[:2], case.remedy.plan) == 0


@pytest.mark.parametrize("case", plain.CASES[2:], ids=lambda case: case.name)
def test_a_plain_trial_is_seldom_cautioned(case):
    rows = primaries(draws(case, 8), replace(case.analysis.plan, covariates=["x", "noise"]))
    assert sum(row.status != "ok" for row in rows) <= 1


@pytest.mark.parametrize("case", [survival.CASES[1], counts.CASES[0], plain.CASES[-1]])
def test_the_benchmarks_short_cut_gives_what_analyze_gives(case):
    frames = draws(case, 2)
    ours, theirs = primaries(frames, case.analysis.plan)[1], analyze(frames[1], case.analysis.plan)
    assert (ours.ci_low, ours.ci_high) == pytest.approx(
        (theirs.primary.ci_low, theirs.primary.ci_high)
    )
    assert ours.notes == theirs.primary.notes


def test_every_case_has_its_published_row_and_a_miss_would_be_stated():
    results = pd.read_csv(RESULTS)
    assert list(results.trial) == [f"{case.name}, n = {case.n}" for case in EVERY_CASE]
    assert results.trial[0] in missed_targets(results.assign(ok_and_missed=0.07))


@pytest.mark.parametrize("follows", ["arm", "x"])
def test_censoring_by_the_arm_alone_or_by_prognosis_alone_is_not_cautioned(follows):
    def draw(rng):
        frame = patients(rng, 600)
        dropout = rng.exponential(10 * np.exp(-frame[follows]))
        return survival.followed(frame, rng.exponential(3 * np.exp(-0.8 * frame.x)), dropout)

    frames = [draw(np.random.default_rng(seed)) for seed in range(8)]
    assert share_saying("Censoring removes", frames, TIMES) == 0


def test_the_sandwich_variance_shows_hazards_that_are_not_proportional():
    frames = [survival.crossing_hazards(np.random.default_rng(0), 3000)]
    assert share_saying("assumes proportional hazards", frames, TIMES) == 1
    frames = [survival.halved_hazard(np.random.default_rng(0), 3000)]
    assert share_saying("assumes proportional hazards", frames, TIMES) == 0


def test_times_too_coarse_even_for_efrons_method():
    frame = survival.seen_at_visits(np.random.default_rng(0), 600)
    coarse = frame.assign(y=np.ceil(frame.y / 3))
    assert "even Efron's" in " ".join(analyze(coarse, replace(TIMES, ties="efron")).primary.notes)


def test_a_test_and_an_interval_that_disagree_say_so_and_claim_nothing():
    frame = survival.seen_at_visits(np.random.default_rng(0), 200)
    p_value = analyze(frame, TIMES).primary.p_value
    primary = analyze(frame, replace(TIMES, level=1 - 1.1 * p_value)).primary
    assert (primary.excludes_null, primary.verdict) == (False, "inconclusive")
    assert "and the interval disagree" in " ".join(primary.notes)


def test_a_crossing_names_its_arm_and_a_brief_one_is_no_alarm():
    rng = np.random.default_rng(0)
    frame = patients(rng, 900, (1, 1, 1))
    frame = survival.followed(frame, rng.weibull(np.where(frame.arm == 2, 2.5, 0.8)), 3)
    alike, crossing = analyze(frame, replace(TIMES, arm_labels={"2": "High"})).primaries
    assert "cross" not in " ".join(alike.notes)
    assert 'arm "High" lies up to' in crossing.notes[0]
    assert "above control's, and later" in crossing.notes[0]
    assert analyse_question("dates-not-durations").primary.status == "ok"


def test_an_arm_without_events_still_has_its_log_rank_test():
    results = analyse_question("logrank-arm-without-events", benefit="higher")
    assert not results.primary.available
    assert results.primary.p_value == pytest.approx(5.049177e-06)
    assert results.primary.verdict == "superior"
    assert diagnostics.randomization_test(results, 99).p_value[0] == 0.01
    worse = analyse_question("logrank-arm-without-events", benefit="lower", margin=0.8)
    assert worse.primary.verdict == "inconclusive"  # it is worse, but by how much is unknown


def test_an_arm_without_events_still_has_its_rate_difference():
    results = analyse_question("rate-difference-no-events")
    primary = results.primary
    assert primary.estimate == pytest.approx(-0.008171745)
    assert primary.se == pytest.approx(0.00112863, rel=0.02)  # R's has no correction for leverage
    assert (primary.status, primary.arm_mean) == ("caution", 0)
    assert "use the rate difference" in results.get(primary.estimator, None, "rate_ratio").notes[0]


def test_a_baseline_that_predicts_only_the_early_visits_is_a_clear_gain():
    rng = np.random.default_rng(0)
    frame = patients(rng, 200)
    y = np.outer(frame.x, [0.8, 0.6, 0.2, 0]) + repeated.autoregressive(rng, 200, 0.6)
    frame = repeated.with_dropout(rng, frame, y, np.full((200, 3), -2))
    plan = Analysis(repeated.VISITS | {"estimators": ["mmrm_mim"]}).plan
    assert diagnostics.gain_is_clear(analyze(frame, plan))
    assert not diagnostics.gain_is_clear(analyze(frame, replace(plan, primary="fisher_mim")))
    assert not diagnostics.gain_is_clear(analyze(frame, replace(plan, covariates=["noise"])))


@pytest.mark.parametrize("case", plain.CASES, ids=lambda case: case.name)
def test_a_subgroup_that_lacks_an_arm_is_cautioned_on_the_others_alone(case):
    (frame,) = draws(case, 1)
    third_arm = frame.head(40).assign(arm=2, part="all arms")
    frame = pd.concat([frame.assign(part=["all arms", "two arms"] * 100), third_arm])
    results = analyze(frame, replace(case.analysis.plan, subgroups=["part"]))
    table = diagnostics.effects_by_subgroup(results).set_index(["level", "arm"])
    assert np.isnan(table.estimate["two arms", "2"])
    assert np.isfinite(table.estimate["two arms", "1"])
    assert '"2"' not in table.notes["two arms", "1"]
