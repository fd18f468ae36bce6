"""An ordinal scale under proportional odds, and the test of its win odds."""

import math
from collections.abc import Sequence

import numpy as np

from carcore.estimation.batch import Array
from carcore.planning.statistic import Statistic, by_delta_method


def level_shares(control_shares: Sequence[float], odds_ratio: float) -> Array:
    """(2, levels) each arm's share at each level. The odds of a higher one have this ratio."""
    control = np.array(control_shares) / sum(control_shares)
    up_to = np.minimum(np.cumsum(control), 1)
    treated_up_to = up_to / (up_to + odds_ratio * (1 - up_to))
    return np.stack([control, np.diff(treated_up_to, prepend=0)])


def win_odds(control_shares: Sequence[float], odds_ratio: float) -> float:
    """The odds that the treated patient of a random pair is higher, ties counting half."""
    control, treated = level_shares(control_shares, odds_ratio)
    theta = float(treated @ _placements(control))
    return theta / (1 - theta)


def win_odds_statistic(shares: Array, treated_share: float, margin: float | None) -> Statistic:
    """The log of the win odds, less that of any margin, over its standard error."""
    null = math.log(margin or 1)

    def per_patient(mass: Array) -> Array:
        pi = mass.sum(-1)
        control, treated = np.moveaxis(mass / pi[..., None], -2, 0)
        f_0 = _placements(control)
        f_1 = _placements(treated)
        theta = (treated * f_0).sum(-1)
        in_treated = (treated * f_0**2).sum(-1) - theta**2
        in_control = (control * f_1**2).sum(-1) - (1 - theta) ** 2
        se = np.sqrt(in_control / pi[..., 0] + in_treated / pi[..., 1]) / (theta * (1 - theta))
        return (np.log(theta / (1 - theta)) - null) / se

    return by_delta_method(per_patient, shares * [[1 - treated_share], [treated_share]])


def _placements(shares: Array) -> Array:
    """F: for each level, the share below it plus half the share at it."""
    return np.cumsum(shares, axis=-1) - shares / 2
