"""Whether arm sizes are what the randomization should have produced."""

import numpy as np
from scipy import special

from carcore.estimation.batch import Array, TrialBatch, divide

BEYOND_CHANCE = 0.001  # the p-value at which arm sizes are not put down to chance

# Signs of a changed ratio. Together they give about 1% false alarms; see docs/validation.md.
_RARE_PEAK = 0.005  # a p-value
_PEAK_OVER_SCATTER = 100  # a ratio of squares
_LEAST_HEIGHT = 0.6  # of a peak that stands out from its scatter, standardised

# How far whole numbers may lie from the arms' shares.
_PLANNED_TOLERANCE = 0.01
_OBSERVED_TOLERANCE = 0.15
_MOST_IN_SMALLEST_ARM = 10


def is_equally_allocated(batch: TrialBatch) -> Array:
    """(B,) whether the plan has equal arms; with no plan, whether the arm sizes allow that."""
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
    by_stratum = counts.sum(2, keepdims=True)
    by_arm = counts.sum(1, keepdims=True)
    expected = divide(by_stratum * by_arm, counts.sum((1, 2), keepdims=True))
    statistic = divide((counts - expected) ** 2, expected).sum((1, 2))
    n_strata = (by_stratum > 0).sum((1, 2))
    n_arms = counts.shape[2]
    df = (n_strata - 1) * (n_arms - 1)
    return special.chdtrc(np.maximum(df, 1), statistic) < BEYOND_CHANCE


def whole_ratio(shares: Array, planned: bool) -> tuple[int, ...]:
    """The arms' shares as the nearest ratio of small whole numbers, such as (1, 2)."""
    tolerance = _PLANNED_TOLERANCE if planned else _OBSERVED_TOLERANCE
    for smallest in range(1, _MOST_IN_SMALLEST_ARM + 1):
        scaled = smallest * shares / shares.min()
        if np.abs(scaled.round() / scaled - 1).max() <= tolerance:
            break
    return tuple(round(part) for part in scaled.tolist())


def ratio_change(arm: Array, stratum: Array) -> int | None:
    """In patients ordered by enrolment, the first after a change in the arms' shares, if any.

    The running surplus of an arm over its share of each stratum is a Brownian bridge under
    simple randomization. Blocks and minimization keep it far smaller, so its peak is also set
    against its own scatter about the two lines that meet there.
    """
    n = len(arm)
    n_arms = arm.max() + 1
    tested_arms = [1] if n_arms == 2 else range(n_arms)  # of two arms, one mirrors the other
    for tested in tested_arms:
        in_arm = arm == tested
        share = divide(np.bincount(stratum, in_arm), np.bincount(stratum))
        surplus = in_arm - share[stratum]
        running = np.cumsum(surplus)
        peak = int(np.abs(running).argmax())
        height = abs(running[peak]) / np.sqrt(max(surplus @ surplus, 1e-12))
        is_rare = special.kolmogorov(height) < _RARE_PEAK / (n_arms - 1)

        two_lines = np.interp(np.arange(n), [-1, peak, n - 1], [0, running[peak], 0])
        scatter = np.mean((running - two_lines) ** 2)
        stands_out = running[peak] ** 2 > _PEAK_OVER_SCATTER * scatter and height > _LEAST_HEIGHT
        if is_rare or stands_out:
            return peak + 1
    return None
