"""Whether arm sizes are what the randomization should have produced."""

import numpy as np
from scipy import special

from carcore.estimation.batch import Array, TrialBatch, divide

BEYOND_CHANCE = 0.001
_RARE_PEAK, _PEAK_OVER_SCATTER = (
    0.005,
    100,
)  # together about 1% false alarms; see docs/validation.md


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


def whole_ratio(shares: Array, planned: bool) -> tuple[int, ...]:
    """The nearest small whole numbers."""
    tolerance = 0.01 if planned else 0.15
    for smallest in range(1, 11):
        scaled = smallest * shares / shares.min()
        if np.abs(scaled.round() / scaled - 1).max() <= tolerance:
            break
    return tuple(round(each) for each in scaled.tolist())


def ratio_change(arm: Array, stratum: Array) -> int | None:
    """In patients ordered by enrolment, the first after a change in the arms' shares, if any.

    The running surplus of an arm over its share of each stratum is a Brownian bridge under
    simple randomization. Blocks and minimization keep it far smaller, so its peak is also set
    against its own scatter about the two lines that meet there.
    """
    n, n_arms = len(arm), arm.max() + 1
    for each in range(1 if n_arms == 2 else 0, n_arms):
        share = divide(np.bincount(stratum, arm == each), np.bincount(stratum))
        surplus = (arm == each) - share[stratum]
        running = np.cumsum(surplus)
        peak = int(np.abs(running).argmax())
        height = abs(running[peak]) / np.sqrt(max(surplus @ surplus, 1e-12))
        scatter = running - np.interp(np.arange(n), [-1, peak, n - 1], [0, running[peak], 0])
        stands_out = running[peak] ** 2 > _PEAK_OVER_SCATTER * np.mean(scatter**2)
        if special.kolmogorov(height) < _RARE_PEAK / (n_arms - 1) or (stands_out and height > 0.6):
            return peak + 1
    return None
