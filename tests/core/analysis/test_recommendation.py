import pytest

from tests.support import make_trial, run

EQUAL, UNEQUAL = ("control", "treated"), ("control", "treated", "treated")


@pytest.mark.parametrize(
    ("n", "arms", "expected"),
    [  # q = 3 (age, lab and its indicator) and K = 3
        (240, EQUAL, "fisher_mim_ss"),
        (234, EQUAL, "fisher_mim"),
        (60, EQUAL, "fisher_mim"),
        (59, EQUAL, "fisher_imp"),
        (360, UNEQUAL, "tom_mim_ss"),
        (300, UNEQUAL, "tom_mim"),
        (60, UNEQUAL, "fisher_mim"),  # too few to reject equal allocation
    ],
)
def test_thresholds(n, arms, expected):
    assert run(make_trial(n=n, arms=arms), covariates=["age", "lab"]).primary.estimator == expected


def test_planned_ratio_decides_over_arm_sizes():
    frame = make_trial(n=54, arms=UNEQUAL)
    assert run(frame, allocation={"control": 1, "treated": 2}).primary.estimator == "tom_imp"


def test_matched_sets_with_one_control_each_still_get_a_result():
    frame = make_trial(arms=UNEQUAL, sites=[f"set {k}" for k in range(80)])
    results = run(frame, covariates=["age"], allocation={"control": 1, "treated": 2})
    assert not results["tom_imp"].available
    assert (results.primary.estimator, results.primary.status) == ("fisher_imp", "ok")


def test_benchmarks_without_covariates():
    assert run(make_trial(), covariates=[]).primary.estimator == "fisher_none"
    assert run(make_trial(arms=UNEQUAL), covariates=[]).primary.estimator == "lin_none"


def test_crowded_trial_is_advised_to_use_fewer_covariates():
    assert "fewer covariates" in run(make_trial(n=30)).recommendation.reasons[-1]


def test_outcome_values_play_no_part():
    frame = make_trial()
    assert run(frame).recommendation == run(frame.assign(y=frame.age**2)).recommendation


def test_chosen_primary_is_computed_and_marked():
    frame = run(make_trial(), primary="lin_imp", estimators=["tom_mim"]).to_frame()
    assert dict(zip(frame.estimator, frame.primary, strict=True)) == {
        "tom_mim": False,
        "lin_imp": True,
    }


def test_gain_against_the_benchmark():
    results = run(make_trial())
    ratio = (results.primary.se / results["fisher_none"].se) ** 2
    assert results.primary.variance_reduction == pytest.approx(1 - ratio)
    assert results.primary.extra_patients == pytest.approx(240 / ratio - 240)


@pytest.mark.parametrize("kept", [80, 40])
def test_the_allocation_is_judged_on_those_who_were_randomized(kept):
    frame = make_trial()
    frame["y"] = frame.y.mask((frame.arm == "treated") & (frame.index // 2 % 120 * 7 % 120 >= kept))
    reason = run(frame).recommendation.reasons[0]
    assert reason.startswith("The arms are close in size (120 and 120)")
    assert ("missing outcomes leave them unequal (120 and 40)" in reason) == (kept == 40)
    notes = " ".join(run(frame, allocation={"control": 1, "treated": 1}).primary.notes)
    assert "The arm sizes differ" not in notes
    assert ("allocated as planned, but missing outcomes" in notes) == (kept == 40)
