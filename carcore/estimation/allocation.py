"""Whether arm sizes are what the randomization should have produced."""

import numpy as np
from scipy import special

from carcore.estimation.batch import Array, TrialBatch, divide

BEYOND_CHANCE = 0.001


def is_equally_allocated(batch: TrialBatch) -> Array:
    """(B,) as planned; with no plan, equal unless the arm sizes reject it."""
    if batch.allocation is not None:
        return np.full(batch.size, np.ptp(batch.allocation) < 1e-9)
    return ~departs_from(batch.counts, np.full(batch.n_arms, 1 / batch.n_arms))


def departs_from(counts: Array, shares: Array) -> Array:
    """(B,) whether the arm sizes reject the given shares."""
    sizes = counts.sum(1)
    expected = sizes.sum(1, keepdims=True) * shares
    statistic = divide((sizes - expected) ** 2, expected).sum(1)
    return special.chdtrc(len(shares) - 1, statistic) < BEYOND_CHANCE


def differs_by_stratum(counts: Array) -> Array:
    """(B,) whether Pearson's test rejects the same arm shares in all strata."""
    by_stratum, by_arm = counts.sum(2, keepdims=True), counts.sum(1, keepdims=True)
    expected = divide(by_stratum * by_arm, counts.sum((1, 2), keepdims=True))
    statistic = divide((counts - expected) ** 2, expected).sum((1, 2))
    df = ((by_stratum > 0).sum((1, 2)) - 1) * (counts.shape[2] - 1)
    return special.chdtrc(np.maximum(df, 1), statistic) < BEYOND_CHANCE
