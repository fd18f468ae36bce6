"""Miettinen and Nurminen's score interval for a risk difference, over strata."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.outcomes import Binary
from carcore.results import Results

_HALVINGS = 50


def miettinen_nurminen(results: Results) -> pd.DataFrame:
    """The risk difference over the strata, with Mantel-Haenszel weights and no covariates.

    Additive factors are crossed. A stratum that lacks either arm has no weight.

    Parameters
    ----------
    results : from ``analyze``, of a binary outcome

    Returns
    -------
    A row per arm after control. The numbers are NaN if no stratum has both arms.

    arm : the arm that is compared with control
    estimate : the weighted mean over strata of its risk less control's
    ci_low, ci_high : the differences that the score test does not reject, at the plan's level
    p_value : for no difference; it equals the Cochran-Mantel-Haenszel test's
    n : the two arms' patients in the strata that have both
    """
    trial = results.trial
    if not isinstance(trial.outcome, Binary):
        raise PlanError(
            f'A score interval needs a binary outcome, and "{trial.plan.outcome}" is not one.'
        )
    trial.refuse_clusters("A score interval")
    stratum = trial.crossed.index if trial.plan.is_additive else trial.batch.stratum[0]

    def by_stratum(arm: int, who: Array) -> Array:
        return np.bincount(stratum, who & (trial.batch.arm[0] == arm))

    known = ~trial.outcome.missing
    had_event = trial.outcome.values == 1
    rows = []
    for index, arm in enumerate(trial.arms[1:], start=1):
        n1, n0 = by_stratum(index, known), by_stratum(0, known)
        has_both = (n1 > 0) & (n0 > 0)
        n1, n0 = n1[has_both], n0[has_both]
        p1 = by_stratum(index, had_event)[has_both] / n1
        p0 = by_stratum(0, had_event)[has_both] / n0
        numbers = _Tables(p1, n1, p0, n0).compare(trial.plan.level) if len(n1) else [np.nan] * 4
        rows.append((arm, *numbers, int(n1.sum() + n0.sum())))
    return pd.DataFrame(rows, columns=["arm", "estimate", "ci_low", "ci_high", "p_value", "n"])


@dataclass(frozen=True)
class _Tables:
    """Each stratum's risk and size, in the arm (1) and in control (0)."""

    p1: Array
    n1: Array
    p0: Array
    n0: Array

    @property
    def weights(self) -> Array:
        weights = self.n1 * self.n0 / (self.n1 + self.n0)
        return weights / weights.sum()

    @property
    def estimate(self) -> float:
        return float(self.weights @ (self.p1 - self.p0))

    def compare(self, level: float) -> list[float]:
        """The estimate, its limits and the p-value."""
        z = ndtri((1 + level) / 2)
        p_value = 2 * ndtr(-self._distance(0))
        return [self.estimate, self._limit(-1, z), self._limit(1, z), p_value]

    def _limit(self, rejected: float, z: float) -> float:
        """Halve the way from the estimate to a ``rejected`` difference, down to the test's edge."""
        accepted = self.estimate
        for _ in range(_HALVINGS):
            middle = (accepted + rejected) / 2
            if self._distance(middle) > z:
                rejected = middle
            else:
                accepted = middle
        return accepted

    def _distance(self, delta: float) -> float:
        """|estimate - delta| over its SE, were the difference ``delta`` in every stratum."""
        r1 = self._likeliest_risk(delta)
        r0 = r1 - delta
        n = self.n1 + self.n0
        variances = (r1 * (1 - r1) / self.n1 + r0 * (1 - r0) / self.n0) * n / (n - 1)
        variance = self.weights**2 @ variances
        return abs(self.estimate - delta) / np.sqrt(max(variance, 1e-20))

    def _likeliest_risk(self, delta: float) -> Array:
        """The arm's risk that maximises the likelihood, given ``delta``: the root of a cubic."""
        ratio = self.n0 / self.n1
        a = 1 + ratio
        b = -(1 + ratio + self.p1 + ratio * self.p0 + delta * (ratio + 2))
        c = delta**2 + delta * (2 * self.p1 + ratio + 1) + self.p1 + ratio * self.p0
        d = -self.p1 * delta * (1 + delta)
        v = b**3 / (3 * a) ** 3 - b * c / (6 * a**2) + d / (2 * a)
        u = np.sqrt(np.maximum(b**2 / (3 * a) ** 2 - c / (3 * a), 1e-30))
        angle = (np.pi + np.arccos(np.clip(v / u**3, -1, 1))) / 3
        return np.clip(2 * u * np.cos(angle) - b / (3 * a), max(0, delta), min(1, 1 + delta))
