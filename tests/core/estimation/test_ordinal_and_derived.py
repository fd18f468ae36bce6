import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from carcore import CarError, diagnostics
from tests.support import make_trial, numbers, run

FRAME = make_trial(arms=("control", "treated", "treated"))
WORDS = ["none", "mild", "moderate", "severe"]
GRADED = FRAME.assign(y=pd.qcut(FRAME.y, 4, labels=False))
IN_WORDS = GRADED.assign(y=np.array(WORDS)[GRADED.y])


@pytest.mark.parametrize("frame", [GRADED, FRAME], ids=["levels", "no ties"])
def test_the_win_probability_is_mann_whitney_with_brunner_munzel(frame):
    results = run(frame, outcome_type="ordinal", strata=[], covariates=[])
    control, treated = (values for _, values in frame.groupby("arm").y)
    ours, odds = (results.get("lin_none", measure=m) for m in ("win_probability", "win_odds"))
    assert ours.estimate == pytest.approx(
        stats.mannwhitneyu(treated, control).statistic / (80 * 160)
    )
    assert (ours.estimate - 0.5) / ours.se == pytest.approx(
        stats.brunnermunzel(control, treated).statistic
    )
    assert_allclose(
        [odds.estimate, odds.ci_low], [p / (1 - p) for p in (ours.estimate, ours.ci_low)]
    )
    assert results.primary is odds


def test_words_need_an_order_and_reversing_it_inverts_the_odds():
    forward, backward = (run(IN_WORDS, order=order) for order in (WORDS, WORDS[::-1]))
    assert_allclose(numbers(forward), numbers(run(GRADED, outcome_type="ordinal")))
    assert backward.primary.estimate == pytest.approx(1 / forward.primary.estimate)
    for choices, message in [
        ({}, 'give their "order", and a cut'),
        ({"outcome_type": "ordinal"}, 'Give their "order"'),
        ({"order": WORDS[1:]}, r'"none", which "order" lacks, in rows \d'),
    ]:
        with pytest.raises(CarError, match=message):
            run(IN_WORDS, **choices)


def test_each_arm_is_placed_against_control():
    frame = make_trial(arms=("control", "a", "b")).assign(y=lambda d: d.y.round())
    plain = {"outcome_type": "ordinal", "strata": [], "covariates": [], "primary": "lin_none"}
    together, alone = run(frame, **plain).primaries[1], run(frame, arms=["b"], **plain).primary
    assert_allclose([together.estimate, together.se], [alone.estimate, alone.se])


def test_arms_that_do_not_overlap_have_no_odds():
    results = run(FRAME.assign(y=FRAME.y + 99 * (FRAME.arm == "treated")), outcome_type="ordinal")
    assert "do not overlap" in results.primary.notes[0]


def test_weighting_recovers_a_stratum_that_lost_half_its_outcomes():
    twice = pd.concat([GRADED, GRADED.assign(y=GRADED.y.mask(GRADED.site == "A"))])
    choices = {"outcome_type": "ordinal", "covariates": [], "primary": "lin_none"}
    weighted = run(twice, missing_outcome="weight", **choices)
    assert weighted.primary.estimate == pytest.approx(run(GRADED, **choices).primary.estimate)


def test_change_from_baseline():
    results = run(FRAME, change_from="lab")
    assert_allclose(numbers(results), numbers(run(FRAME.assign(y=FRAME.y - FRAME.lab))))
    assert f"missing outcome for {FRAME.lab.isna().sum()} patients" in results.notes[0]


def test_the_log_scale():
    frame = FRAME.assign(y=FRAME.y.mask(FRAME.index < 30))
    results, logs = run(frame, transform="log"), run(frame.assign(y=np.log(frame.y)))
    assert results.primary.measure == "geometric_mean_ratio"
    for table in (lambda r: r.to_frame(), diagnostics.effects_by_stratum):
        assert_allclose(table(results).ci_low, np.exp(table(logs).ci_low))
    assert_allclose(*(diagnostics.tipping_points(each)["shift"] for each in (results, logs)))
    with pytest.raises(CarError, match="no logarithm, in row 3"):
        run(FRAME.assign(y=FRAME.y.mask(FRAME.index == 2, 0)), transform="log")


def test_responders():
    frame = FRAME.assign(age=0.1, y=np.where(FRAME.y > 11, 0.3, 0.15))  # 0.3 - 0.1 < 0.2 in binary
    results = run(frame, change_from="age", responder={"at_least": 0.2})
    assert_allclose(numbers(results), numbers(run(frame.assign(y=frame.y > 0.2))))
    cut = run(IN_WORDS, order=WORDS, responder={"at_most": "mild"})
    assert_allclose(numbers(cut), numbers(run(GRADED.assign(y=GRADED.y <= 1))))


@pytest.mark.parametrize("order", [[1, 2, 5], [5, 2, 1]])
def test_the_centiles_of_numbered_levels_are_the_files_codes(order):
    frame = make_trial().assign(y=np.resize(np.repeat([1, 2, 5], 2), 240))
    observed = diagnostics.observed_outcomes(run(frame, order=order).trial)
    assert observed[["p5", "median", "p95"]].to_numpy().tolist() == [order] * 2
