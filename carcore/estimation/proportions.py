"""Intervals for a difference of two shares that hold when few patients have the event."""

import numpy as np
from scipy.special import ndtri

from carcore.estimation.batch import Array, TrialBatch

FEW_EVENTS = 10  # or non-events, in an arm


def newcombe(events: Array, n: Array, level: float) -> tuple[Array, Array, Array]:
    """Each arm's share less control's, and its lower and upper hybrid score limits.

    Arms are the last axis.
    """
    share = events / n
    low, high = _wilson(share, n, level)
    below = share - low
    above = high - share
    difference = share[..., 1:] - share[..., :1]
    return (
        difference,
        difference - np.hypot(below[..., 1:], above[..., :1]),
        difference + np.hypot(above[..., 1:], below[..., :1]),
    )


def _wilson(share: Array, n: Array, level: float) -> tuple[Array, Array]:
    z = ndtri((1 + level) / 2)
    centre = (share + z**2 / (2 * n)) / (1 + z**2 / n)
    half_width = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return centre - half_width, centre + half_width


def agresti_caffo(events: Array, n: Array) -> tuple[Array, Array]:
    """The centre and SE of Wald's interval after adding an event and a non-event to two arms."""
    share = (events + 1) / (n + 2)
    variance = (share * (1 - share) / (n + 2)).sum(-1)
    return share[..., 1] - share[..., 0], np.sqrt(variance)


def gaps_by_arm(batch: TrialBatch, level: float = 0.95) -> tuple[Array, Array, Array]:
    """Compare the arms of one trial in the share of patients who lack each covariate.

    Returns what ``newcombe`` does, each (covariates, A - 1), with Bonferroni's allowance.
    """
    gaps = batch.gaps[0]
    arm = batch.arm[0]
    n_lacking = np.array([np.bincount(arm, lacks, batch.n_arms) for lacks in gaps])
    n_lacking = n_lacking.reshape(len(gaps), batch.n_arms)  # even with no covariates
    n_incomplete = int(gaps.any(1).sum())
    n_tests = max(1, n_incomplete * (batch.n_arms - 1))
    sizes = np.bincount(arm, minlength=batch.n_arms)
    sizes = np.where(sizes > 0, sizes, np.nan)  # a subgroup may lack an arm
    return newcombe(n_lacking, sizes, 1 - (1 - level) / n_tests)
