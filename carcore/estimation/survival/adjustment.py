"""What the covariates explain of the log-rank score: docs/outcomes.md, "Time to event".

M = sum_i (2 A_i - 1) z_i' beta_{A_i}
G = n pi (1 - pi) (beta_0 + beta_1)' C (beta_0 + beta_1)
rho = [sum c_i^2 s_i^2 + max(0, D - N)] / sum s_0i^2
"""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide, numbered_across_trials
from carcore.estimation.linear.fits import quadratic
from carcore.estimation.linear.robust import FULL_LEVERAGE
from carcore.estimation.whitening import whiten

_ARM_LESS_CONTROL = np.array([-1, 1])
_FEW_GROUPS = 16  # up to which a product with their 0/1 columns is the quickest way to their means


@dataclass(frozen=True)
class Adjustment:
    """How the regression changes the score and its variance. Arrays are (B,)."""

    shift: Array  # M, the part of the score that imbalance explains
    explained: Array  # G, the published cut in variance
    rho: Array  # our ratio of variances
    sandwich: Array  # sum s_0^2, the unadjusted score's variance without any model


class ScoreRegression:
    """The regression of O on U in each of two arms, with an intercept per stratum.

    It holds all that does not depend on O. An axis of length 2 is control and then the arm.
    """

    def __init__(self, batch: TrialBatch, who: Array, arm: int, regressors: Array) -> None:
        in_arm = np.stack([who & (batch.arm == a) for a in (0, arm)], axis=1).astype(float)
        strata = _Groups(batch.stratum, batch.n_strata, who)
        self._in_arm = in_arm  # (B, 2, n)
        self._cells = _Groups(2 * batch.stratum + (batch.arm == arm), 2 * batch.n_strata, who)
        self._n = who.sum(1)
        self._pi = divide(in_arm.sum(2), self._n[:, None])  # (B, 2)

        # z is U about its stratum's mean, and x is U about its cell's. Both are (B, q, n).
        z = strata.centred(regressors)
        self._x = self._cells.centred(regressors)
        self._z_total = in_arm @ z.mT  # (B, 2, q)
        self._z_cross = z @ z.mT
        self._covariance = _covariance_within(z, strata.size, who)  # C

        # Each patient's weight b in their arm's slopes, c in the adjusted score, and 1 - h.
        self._b = _slope_weights(self._x, in_arm)
        self._c = 1 - (in_arm * (self._z_total @ self._b)).sum(1)
        self._free_of_means = (1 - divide(1.0, self._cells.size)) * who
        self._free = self._free_of_means - np.einsum("bqn,bqn->bn", self._x, self._b)
        self.residual_df = np.matvec(in_arm, self._free)  # (B, 2)

        # N = sum s_i^2 pi_{A_i}^2 b_i' (sum z z') b_i
        through_slopes = np.einsum("bqn,bqn->bn", self._b, self._z_cross @ self._b)
        self._weight_in_noise = through_slopes * np.vecmat(self._pi**2, in_arm)

    def adjustment(self, score_residuals: Array) -> Adjustment:
        """Regress the (B, n) values of O, and give M, G and rho."""
        centred = self._cells.centred(score_residuals[:, None])[:, 0]
        slopes = (self._in_arm * centred[:, None]) @ self._b.mT  # (B, 2, q)
        residual = centred - (self._in_arm * (slopes @ self._x)).sum(1)
        noise = self._noise(residual, self._free)  # s^2
        noise_unadjusted = self._noise(centred, self._free_of_means)  # s_0^2

        d = quadratic(self._z_cross, np.vecmat(self._pi * _ARM_LESS_CONTROL, slopes))
        d_less_n = d - np.vecdot(noise, self._weight_in_noise)
        adjusted_variance = np.vecdot(self._c**2, noise) + np.maximum(d_less_n, 0)
        return Adjustment(
            shift=np.vecdot(self._z_total, slopes) @ _ARM_LESS_CONTROL,
            explained=self._n * self._pi.prod(1) * quadratic(self._covariance, slopes.sum(1)),
            rho=divide(adjusted_variance, noise_unadjusted.sum(1)),
            sandwich=noise_unadjusted.sum(1),
        )

    def _noise(self, residual: Array, free: Array) -> Array:
        """(B, n) s^2 = e^2 / (1 - h); where h = 1, the arm's residual variance."""
        arm_variance = divide(np.matvec(self._in_arm, residual**2), np.matvec(self._in_arm, free))
        stand_in = np.vecmat(arm_variance, self._in_arm)
        usable = free > FULL_LEVERAGE
        return np.where(usable, divide(residual**2, free * usable), stand_in)


def _slope_weights(x: Array, in_arm: Array) -> Array:
    """(B, q, n) b_i = (sum x x')^+ x_i, the sum being over the patient's own arm."""
    by_arm = x[:, None] * in_arm[:, :, None]  # (B, 2, q, n)
    factor, _ = whiten(by_arm @ x[:, None].mT, in_arm.sum(2))
    size, q, n = x.shape
    whitened = (factor @ by_arm).reshape(size, 2 * q, n)  # 0 in the rows of the other arm
    return factor.reshape(size, 2 * q, q).mT @ whitened


def _covariance_within(z: Array, size: Array, who: Array) -> Array:
    """(B, q, q) the strata's sample covariances, averaged by size, without any stratum of one."""
    weight = divide(size, size - 1) * who
    n_counted = (weight > 0).sum(1)
    return divide((z * weight[:, None]) @ z.mT, n_counted[:, None, None])


class _Groups:
    """Each trial's patients in ``who``, by stratum or by cell."""

    def __init__(self, group: Array, n_groups: int, who: Array) -> None:
        self._who = who
        self._group = numbered_across_trials(group, n_groups)
        counts = np.bincount(self._group.ravel(), who.ravel(), len(group) * n_groups)
        self.size = counts[self._group]  # (B, n) of each patient's group
        self._counts = counts.reshape(len(group), 1, n_groups)
        self._members = None  # (B, groups, n)
        if n_groups <= _FEW_GROUPS:
            is_member = (group[:, None] == np.arange(n_groups)[:, None]) & who[:, None]
            self._members = is_member.astype(float)

    def centred(self, values: Array) -> Array:
        """(B, q, n) the values about each group's mean, and 0 outside ``who``."""
        centred = values * self._who[:, None]
        if self._members is not None:
            centred -= divide(centred @ self._members.mT, self._counts) @ self._members
            return centred
        share_of_group = divide(self._who.astype(float), self.size)
        for column in centred.swapaxes(0, 1):
            column -= np.bincount(self._group.ravel(), column.ravel())[self._group] * share_of_group
        return centred
