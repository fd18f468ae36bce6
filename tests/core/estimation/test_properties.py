"""What must hold for any trial."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from carcore.catalog import ESTIMATORS, LEARNED, LOGRANK, MMRM, POISSON, THE_20, VARIANCES
from carcore.estimation.engine import Engine
from carcore.simulation import PaperModel, Scenario
from tests.support import make_trial, numbers, run

trials = st.builds(
    make_trial,
    seed=st.integers(0, 10**6),
    n=st.integers(60, 300),
    arms=st.sampled_from([("control", "treated"), ("control", "treated", "treated")]),
    gaps=st.floats(0.02, 0.4),
)
variances = st.sampled_from(VARIANCES)
few = settings(max_examples=20)
ALL = [*THE_20, "adaptive_mim", "tom_cc", "fisher_mpm"]


def same(first, second):
    assert_allclose([first.estimate, first.se], [second.estimate, second.se], rtol=1e-7, atol=1e-9)


@few
@given(trials, st.sampled_from(["median", 0, -40.5]))
def test_missing_indicator_ignores_the_fill_value(frame, fill):
    mean, other = run(frame), run(frame, impute=fill)
    identified = [
        each
        for each in mean.estimates
        if "_mim" in each.estimator
        and each.available
        and "not identified" not in " ".join(each.notes)
    ]
    assert identified
    for each in identified:
        same(each, other[each.estimator])


@few
@given(trials, variances)
def test_without_gaps_the_methods_coincide(frame, variance):
    results = run(frame.fillna({"lab": 1, "smoker": "no"}), variance=variance, estimators=ALL)
    for name in ALL:
        if ESTIMATORS[name].missing != "none" and name != "adaptive_mim":
            same(results[name], results[replace(ESTIMATORS[name], missing="ccov").id])


@few
@given(trials)
def test_at_equal_allocation_tom_is_fisher_within_strata(frame):
    results = run(frame, allocation={"control": 1, "treated": 1})
    for missing in ("ccov", "imp", "mim"):
        same(results[f"tom_{missing}_ss"], results[f"fisher_{missing}_ss"])


@few
@given(trials, variances)
def test_with_one_stratum_common_is_specific(frame, variance):
    results = run(frame, strata=[], variance=variance)
    for name in THE_20:
        same(results[name], results[name.removesuffix("_ss")])


@few
@given(trials, variances)
def test_swapping_arms_flips_the_sign(frame, variance):
    choices = {"variance": variance, "estimators": ALL}
    swapped = numbers(run(frame, control="treated", **choices))
    assert_allclose(swapped * [-1, 1], numbers(run(frame, **choices)), rtol=1e-7)


@few
@given(trials, variances, st.sampled_from([-1000, 1 / 64, 3]), st.sampled_from([0, 2000, 1e9]))
def test_order_labels_and_units_change_nothing(frame, variance, scale, shift):
    frame = frame.assign(age=(frame.age * 64).round() / 64, lab=(frame.lab * 64).round() / 64)
    changed = frame.sample(frac=1, random_state=1).assign(
        age=lambda d: d.age * scale + shift,  # exact in binary, so the data lose no digits
        lab=lambda d: d.lab * scale - shift,
        site=lambda d: d.site.map({"A": 30, "B": 2, "C": 11}),
        smoker=lambda d: d.smoker.map({"no": "a", "ex": "z", "yes": "m"}),
    )
    choices = {"variance": variance, "estimators": ALL}
    theirs = run(changed, covariates=["smoker", "lab", "age"], **choices)
    assert_allclose(numbers(theirs), numbers(run(frame, **choices)), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("variance", VARIANCES)
def test_a_trial_gives_the_same_in_a_batch_as_alone(variance):
    # So few gaps that the complete covariates differ from trial to trial.
    scenario = Scenario(PaperModel(1, 7, missingness=0.02), 60, (1, 2), "simple")
    batch = scenario.chunk(seed=3, index=0, keep=12)
    batch = replace(batch, outcome=1.0 * (batch.outcome > 3))
    together = Engine(batch, binary=True)
    assert len(set(together.fitter.regressors.widths["ccov"])) > 1
    for b in range(batch.size):
        fields = ("outcome", "arm", "stratum", "covariates", "present")
        alone = Engine(
            replace(batch, **{f: getattr(batch, f)[b : b + 1] for f in fields}), binary=True
        )
        for name in ESTIMATORS.keys() - {*POISSON, *LOGRANK, *MMRM, *LEARNED}:
            ours, theirs = (e.effects(name, 1, variance)["difference"] for e in (alone, together))
            assert (ours.available[0], ours.cautioned[0]) == (
                theirs.available[b],
                theirs.cautioned[b],
            )
            if ours.available[0]:
                assert_allclose(
                    np.ravel(ours.interval(0.95)), np.array(theirs.interval(0.95))[:, b], atol=1e-6
                )
