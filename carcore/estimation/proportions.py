"""Intervals for a difference of two shares that hold when few patients have the event."""

import numpy as np
from scipy.special import ndtri

from carcore.estimation.batch import Array, TrialBatch

FEW_EVENTS = 10  # or non-events, in an arm


def newcombe(events: Array, n: Array, level: float) -> tuple[Array, Array, Array]:
    """Each arm's share less control's, and its hybrid score interval. Arms are the last axis."""
    share, z = events / n, ndtri((1 + level) / 2)
    centre = (share + z**2 / (2 * n)) / (1 + z**2 / n)  # Wilson's interval
    half_width = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    below, above = share - (centre - half_width), centre + half_width - share
    difference = share[..., 1:] - share[..., :1]
    return (
        difference,
        difference - np.hypot(below[..., 1:], above[..., :1]),
        difference + np.hypot(above[..., 1:], below[..., :1]),
    )


def agresti_caffo(events: Array, n: Array) -> tuple[Array, Array]:
    """The centre and SE of Wald's interval after adding an event and a non-event to two arms."""
    share = (events + 1) / (n + 2)
    return share[..., 1] - share[..., 0], np.sqrt((share * (1 - share) / (n + 2)).sum(-1))


def gaps_by_arm(batch: TrialBatch, level: float = 0.95) -> tuple[Array, Array, Array]:
    """``newcombe`` for one trial's gaps, (covariates, A - 1), with Bonferroni's allowance."""
    gaps, arm = batch.gaps[0], batch.arm[0]
    missing = np.array([np.bincount(arm, each) for each in gaps]).reshape(len(gaps), batch.n_arms)
    tests = max(1, int(gaps.any(1).sum()) * (batch.n_arms - 1))
    return newcombe(missing, np.bincount(arm), 1 - (1 - level) / tests)
