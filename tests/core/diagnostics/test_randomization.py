from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm

from carcore import CarError, diagnostics
from carcore.estimation.designs import randomize
from tests.support import make_trial, run

TINY = make_trial(seed=2, n=12, sites="AB", gaps=0).assign(day=range(12))
SIMPLE = {"covariates": ["age"], "estimators": ["fisher_ccov"], "primary": "fisher_ccov"}
EQUAL = {"allocation": {"control": 1, "treated": 1}}


def exact_p(groups):
    """Over every allocation that treats half of each group."""

    def statistic(treated):
        design = np.column_stack([treated, TINY.site == "A", TINY.site == "B", TINY.age])
        return abs(sm.OLS(TINY.y.to_numpy(), design.astype(float)).fit(cov_type="HC2").tvalues[0])

    halves = product(*(combinations(group, len(group) // 2) for group in groups))
    null = np.array([statistic(np.isin(range(12), sum(chosen, ()))) for chosen in halves])
    return np.mean(null >= statistic(TINY.arm == "treated") - 1e-9)


@pytest.mark.parametrize(
    ("size", "choices"),
    [(6, {}), (2, {"design": "block", "block_size": 2, "enrolled": "day", **EQUAL})],
    ids=["within strata", "blocks of two"],
)
def test_it_matches_full_enumeration(size, choices):
    (row,) = diagnostics.randomization_test(run(TINY, **SIMPLE, **choices), 40_000).itertuples()
    assert row.replicates == 40_000
    assert abs(row.p_value - exact_p(np.arange(12).reshape(-1, size))) < 3 * row.p_mcse


def test_it_holds_its_size_under_minimization_with_a_trend():
    rng, frame = np.random.default_rng(0), make_trial(n=40, gaps=0).assign(day=range(40))
    site = rng.integers(2, size=(150, 40))
    arms = randomize("minimization", rng, site, site[:, None], (1, 1), coin=0.9)
    design = {"design": "minimization", "coin": 0.9, "enrolled": "day", **SIMPLE, **EQUAL}
    p_values = []
    for own_site, arm in zip(site, arms, strict=True):
        trial = frame.assign(
            site=own_site,
            arm=np.where(arm, "treated", "control"),
            y=frame.day / 5 + rng.normal(size=40),
        )
        results = run(trial, **design)
        p_values.append(
            [diagnostics.randomization_test(results, 99).p_value[0], results.primary.p_value]
        )
    ours, large_sample = np.mean(np.array(p_values) <= 0.3, axis=0)
    assert 0.2 < ours < 0.4
    assert large_sample < 0.15  # the trend makes it conservative, so the design matters here


def test_patients_without_an_outcome_keep_their_place_in_the_blocks():
    frame = make_trial(n=40, sites="A").assign(day=range(40), y=lambda d: d.y.mask(d.day % 7 == 3))
    blocks = {"design": "block", "enrolled": "day", **SIMPLE, **EQUAL}
    assert "in blocks of 2" in diagnostics.rerandomize(run(frame, block_size=2, **blocks), 9).method
    cut = run(frame.dropna(subset="y"), block_size=2, **blocks)
    assert "does not fit blocks of 2" in diagnostics.rerandomize(cut, 9).method


def test_several_arms_and_the_seed():
    results = run(
        make_trial(n=90, arms=("control", "a", "b")).assign(y=lambda d: d.y + d.index % 11)
    )
    first, again, other = (
        diagnostics.randomization_test(results, 2000, seed) for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert first.p_value.tolist() == pytest.approx([e.p_value for e in results.primaries], abs=0.04)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"design": "minimization"}, "needs the order of enrolment"),
        ({"design": "block", "enrolled": "day", "block_size": 3}, "block of 3 cannot hold"),
    ],
)
def test_what_it_lacks_is_named(choices, message):
    with pytest.raises(CarError, match=message):
        diagnostics.randomization_test(run(TINY, **SIMPLE, **choices))
