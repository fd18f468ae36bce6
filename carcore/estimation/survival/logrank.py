"""The covariate-adjusted log-rank test and hazard ratio: docs/outcomes.md, "Time to event"."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.linear.fits import Fitter, quadratic
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF, lacks_arm
from carcore.estimation.linear.robust import FULL_LEVERAGE
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.estimation.whitening import whiten

_LARGEST_LOG = 30.0


class LogRank:
    """One arm and control. Flat arrays hold their patients, trial after trial."""

    def __init__(self, fitter: Fitter, arm: int) -> None:
        batch = fitter.batch
        assert batch.had_event is not None
        self._fitter, self._arm = fitter, arm
        self._who = who = batch.observed & np.isin(batch.arm, [0, arm])
        group = batch.stratum + batch.n_strata * np.arange(batch.size)[:, None]
        self._treated, self._event = (batch.arm == arm)[who], batch.had_event[who]
        self._sets = sets = RiskSets(group[who], batch.outcome[who], self._event)
        self._trial = sets.group // batch.n_strata
        self._r1 = sets.from_here(sets.total(self._treated))
        self._r0 = sets.at_risk - self._r1
        self._d1 = self._sum(sets.total(self._event * self._treated))
        self._unadjusted, self._has_root = self._solve(np.zeros(batch.size))

    def _sum(self, by_step: Array) -> Array:
        return np.bincount(self._trial, by_step, len(self._who))

    def _risk(self, theta: Array) -> tuple[Array, Array]:
        """w = exp(theta) R_1 / Q, and Q = R_0 + exp(theta) R_1."""
        scaled = np.exp(theta)[self._trial] * self._r1
        return scaled / (self._r0 + scaled), self._r0 + scaled

    def _score(self, theta: Array) -> tuple[Array, Array]:
        """S = sum (d_1 - d w), and I = sum d w (1 - w)."""
        w, d = self._risk(theta)[0], self._sets.events
        return self._d1 - self._sum(d * w), self._sum(d * w * (1 - w))

    def _solve(self, target: Array) -> tuple[Array, Array]:
        """The root of S = target, and whether it is finite. Newton's steps, kept in a bracket."""
        low, high = (np.full(len(target), end) for end in (-_LARGEST_LOG, _LARGEST_LOG))
        finite = (self._score(low)[0] > target + 1e-8) & (self._score(high)[0] < target - 1e-8)
        theta = np.zeros(len(target))
        for _ in range(100):
            score, information = self._score(theta)
            low, high = np.where(score > target, theta, low), np.where(score < target, theta, high)
            step = divide(score - target, information) * finite
            if np.abs(step).max() < 1e-11:
                break
            inside = (low <= theta + step) & (theta + step <= high)
            theta = np.where(inside, theta + step, (low + high) / 2)
        return theta, finite

    def _derived(self, theta: Array) -> Array:
        """(B, n) O_i = delta_i |A_i - w(T_i)| - exp(theta A_i) sum_{t <= T_i} |A_i - w| d / Q."""
        sets, (w, q) = self._sets, self._risk(theta)
        hazard = sets.events / q
        if_treated = sets.so_far(np.exp(theta)[self._trial] * (1 - w) * hazard * (self._r1 > 0))
        expected = np.where(
            self._treated, if_treated[sets.step], sets.so_far(w * hazard)[sets.step]
        )
        derived = np.zeros(self._who.shape)
        derived[self._who] = self._event * np.abs(self._treated - w[sets.step]) - expected
        return derived

    def effect(self, missing: str, rule: str) -> Effect:
        fitter, batch, sets = self._fitter, self._fitter.batch, self._sets
        regression = _Regression(batch, self._who, self._arm, fitter.regressors.leading(missing))
        null = np.zeros(batch.size)
        at_null, frozen = (regression.of(self._derived(each)) for each in (null, self._unadjusted))
        theta, finite = self._solve(frozen.shift)
        information, w = self._score(theta)[1], self._risk(null)[0]
        ties = (sets.at_risk - sets.events) / np.maximum(sets.at_risk - 1, 1)
        v = self._sum(sets.events * w * (1 - w) * ties)

        adjusts = fitter.regressors.widths[missing] > 0
        if rule == "robust":
            rho, null_rho = (np.where(adjusts, each.rho, 1) for each in (frozen, at_null))
            variance, test_variance = divide(rho, information), v * null_rho
            df = np.where(adjusts, regression.residual_df.sum(1), np.inf)
        else:
            variance = divide(information - frozen.explained, information**2)
            test_variance, df = v - at_null.explained, np.full(batch.size, np.inf)
        test = divide(self._score(null)[0] - at_null.shift, np.sqrt(np.maximum(test_variance, 0)))

        compared = np.isin(range(batch.n_arms), [0, self._arm])
        too_few = np.zeros((batch.size, batch.n_arms), bool)
        too_few[:, compared] = (regression.residual_df < MIN_RESIDUAL_DF - 1e-6) & adjusts[:, None]
        findings = {
            Finding.NO_EVENTS: (batch.arm_totals(np.asarray(batch.had_event)) == 0) & compared,
            Finding.TOO_FEW_IN_ARM: too_few,
            Finding.NO_FINITE_RATIO: ~(finite & self._has_root),
            Finding.NO_VARIANCE: ~((variance > 1e-14) & (test_variance > 1e-14)),
            Finding.STRATUM_UNUSED: lacks_arm(fitter, self._arm),
        }
        no_means = np.full((batch.size, 2), np.nan)
        return Effect(theta, variance, df, self._who.sum(1), no_means, findings, test)


@dataclass(frozen=True)
class _Adjustment:
    shift: Array  # M, the part of the score that imbalance explains
    explained: Array  # G, the published cut in variance
    rho: Array  # our ratio of variances


class _Regression:
    """O on X in each arm, with an intercept per stratum. Arrays are (B, 2, ...): control, arm."""

    def __init__(self, batch: TrialBatch, who: Array, arm: int, regressors: Array) -> None:
        self._in_arm = in_arm = np.stack([1.0 * (who & (batch.arm == a)) for a in (0, arm)], axis=1)
        group = batch.stratum + batch.n_strata * np.arange(batch.size)[:, None]
        self._cell, self._who = 2 * group + (batch.arm == arm), who
        self._n, self._share = who.sum(1), divide(in_arm.sum(2), who.sum(1)[:, None])
        z, x = (_centred(regressors, each, who) for each in (group, self._cell))
        self._z_total, self._z_cross = in_arm @ z.mT, z @ z.mT

        size = _sizes(group, who)
        weight = divide(size, size - 1) * who  # n_g / (n_g - 1), and 0 for a group of one
        self._c_matrix = divide((z * weight[:, None]) @ z.mT, (weight > 0).sum(1)[:, None, None])
        self._x = x
        self._b = np.zeros_like(x)  # b_i = (sum x x')^+ x_i, in the patient's own arm
        for own in in_arm.swapaxes(0, 1):
            part = x * own[:, None]
            factor = whiten(part @ part.mT, own.sum(1))[0]
            self._b += factor.mT @ (factor @ part)
        self._c = 1 - (in_arm * (self._z_total @ self._b)).sum(1)
        self._free_of_means = (1 - divide(1.0, _sizes(self._cell, who))) * who
        self._free = self._free_of_means - (x * self._b).sum(1)  # 1 - h
        self._slope_noise = (self._b * (self._z_cross @ self._b)).sum(1) * np.vecmat(
            self._share**2, in_arm
        )
        self.residual_df = np.matvec(in_arm, self._free)

    def of(self, derived: Array) -> _Adjustment:
        centred = _centred(derived[:, None], self._cell, self._who)[:, 0]
        slopes = (self._in_arm * centred[:, None]) @ self._b.mT
        residual = centred - (self._in_arm * (slopes @ self._x)).sum(1)
        noise, plain = self._noise(residual, self._free), self._noise(centred, self._free_of_means)
        spread = quadratic(self._z_cross, np.vecmat(self._share * [-1, 1], slopes))  # D
        excess = np.maximum(spread - np.vecdot(noise, self._slope_noise), 0)  # less N
        return _Adjustment(
            shift=np.vecdot(self._z_total, slopes) @ [-1, 1],
            explained=self._n * self._share.prod(1) * quadratic(self._c_matrix, slopes.sum(1)),
            rho=divide(np.vecdot(self._c**2, noise) + excess, plain.sum(1)),
        )

    def _noise(self, residual: Array, free: Array) -> Array:
        """s^2 = e^2 / (1 - h); where h = 1, the arm's residual variance."""
        of_arm = divide(np.matvec(self._in_arm, residual**2), np.matvec(self._in_arm, free))
        usable = free > FULL_LEVERAGE
        return np.where(usable, divide(residual**2, free * usable), np.vecmat(of_arm, self._in_arm))


def _sizes(group: Array, who: Array) -> Array:
    return np.bincount(group.ravel(), who.ravel())[group]


def _centred(values: Array, group: Array, who: Array) -> Array:
    """(B, q, n) about each group's mean, and 0 outside ``who``."""
    centred, share = values * who[:, None], divide(1.0 * who, _sizes(group, who))
    for column in centred.swapaxes(0, 1):
        column -= np.bincount(group.ravel(), column.ravel())[group] * share
    return centred
