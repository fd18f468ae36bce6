"""The covariate-adjusted log-rank test and hazard ratio: docs/outcomes.md, "Time to event"."""

import numpy as np

from carcore.estimation.batch import Array, compared_arms, divide, numbered_across_trials
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE, Effect, Finding
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF, lacks_arm
from carcore.estimation.survival.adjustment import ScoreRegression
from carcore.estimation.survival.risk_sets import RiskSets

_LARGEST_LOG = 30.0  # a log hazard ratio beyond this counts as infinite
_MAX_STEPS = 100
_SETTLED = 1e-11  # a step in the log hazard ratio
_ROUNDING = 1e-8  # of the score


class LogRank:
    """One arm against control. Theta is the (B,) log hazard ratio.

    Flat arrays hold the two arms' patients, or the steps of their risk sets, trial after trial.
    """

    def __init__(self, fitter: Fitter, arm: int) -> None:
        batch = fitter.batch
        assert batch.had_event is not None
        who = batch.observed & np.isin(batch.arm, [0, arm])
        self._fitter = fitter
        self._arm = arm
        self._who = who
        self._treated = (batch.arm == arm)[who]  # A_i
        self._event = batch.had_event[who]  # delta_i

        stratum = numbered_across_trials(batch.stratum, batch.n_strata)
        sets = RiskSets(stratum[who], batch.outcome[who], self._event)
        self._sets = sets
        self._trial = sets.group // batch.n_strata  # of each step
        self._r1 = sets.from_here(sets.total(self._treated))
        self._r0 = sets.at_risk - self._r1
        self._treated_events = self._sum_by_trial(sets.total(self._event * self._treated))
        self._unadjusted, self._unadjusted_is_finite = self._solve(np.zeros(batch.size))

    def effect(self, missing: str, rule: str) -> Effect:
        """The log hazard ratio, which solves S = M, and the test of S(0) - M(0)."""
        batch = self._fitter.batch
        regressors = self._fitter.regressors
        regression = ScoreRegression(batch, self._who, self._arm, regressors.leading(missing))
        null = np.zeros(batch.size)
        at_null = regression.adjustment(self._score_residuals(null))
        at_unadjusted = regression.adjustment(self._score_residuals(self._unadjusted))
        theta, is_finite = self._solve(at_unadjusted.shift)
        _, information = self._score_and_information(theta)
        null_score, _ = self._score_and_information(null)

        has_regressors = regressors.widths[missing] > 0
        if rule == "robust":
            variance = divide(np.where(has_regressors, at_unadjusted.rho, 1), information)
            test_variance = self._null_variance() * np.where(has_regressors, at_null.rho, 1)
            df = np.where(has_regressors, regression.residual_df.sum(1), np.inf)
        else:
            variance = divide(information - at_unadjusted.explained, information**2)
            test_variance = self._null_variance() - at_null.explained
            df = np.full(batch.size, np.inf)
        test = divide(null_score - at_null.shift, np.sqrt(np.maximum(test_variance, 0)))

        compared = compared_arms(self._arm, batch.n_arms)
        lacks_df = regression.residual_df < MIN_RESIDUAL_DF - 1e-6  # a sum of 1 - h, so inexact
        too_few = np.zeros((batch.size, batch.n_arms), bool)
        too_few[:, compared] = lacks_df & has_regressors[:, None]
        has_variance = (variance > NEGLIGIBLE_VARIANCE) & (test_variance > NEGLIGIBLE_VARIANCE)
        findings = {
            Finding.NO_EVENTS: (batch.arm_totals(np.asarray(batch.had_event)) == 0) & compared,
            Finding.TOO_FEW_IN_ARM: too_few,
            Finding.NO_FINITE_RATIO: ~(is_finite & self._unadjusted_is_finite),
            Finding.NO_VARIANCE: ~has_variance,
            Finding.STRATUM_UNUSED: lacks_arm(self._fitter, self._arm),
        }
        no_means = np.full((batch.size, 2), np.nan)
        return Effect(theta, variance, df, self._who.sum(1), no_means, findings, test)

    def _sum_by_trial(self, by_step: Array) -> Array:
        return np.bincount(self._trial, by_step, len(self._who))

    def _risk(self, theta: Array) -> tuple[Array, Array]:
        """At each step, the treated share of the risk, w = exp(theta) R_1 / Q, and its total Q."""
        treated_risk = np.exp(theta)[self._trial] * self._r1
        q = self._r0 + treated_risk
        return treated_risk / q, q

    def _score_and_information(self, theta: Array) -> tuple[Array, Array]:
        """(B,) S = sum (d_1 - d w), and I = sum d w (1 - w)."""
        w, _ = self._risk(theta)
        d = self._sets.events
        score = self._treated_events - self._sum_by_trial(d * w)
        return score, self._sum_by_trial(d * w * (1 - w))

    def _null_variance(self) -> Array:
        """(B,) the log-rank variance V = sum d w (1 - w) (R - d) / (R - 1), at theta = 0."""
        w, _ = self._risk(np.zeros(len(self._who)))
        d = self._sets.events
        r = self._sets.at_risk
        for_ties = (r - d) / np.maximum(r - 1, 1)
        return self._sum_by_trial(d * w * (1 - w) * for_ties)

    def _solve(self, target: Array) -> tuple[Array, Array]:
        """The root of S = target, and whether it is finite. Newton's steps, kept in a bracket."""
        low = np.full(len(target), -_LARGEST_LOG)
        high = np.full(len(target), _LARGEST_LOG)
        highest_score, _ = self._score_and_information(low)  # S falls as theta rises
        lowest_score, _ = self._score_and_information(high)
        is_finite = (highest_score > target + _ROUNDING) & (lowest_score < target - _ROUNDING)

        theta = np.zeros(len(target))
        for _step in range(_MAX_STEPS):
            score, information = self._score_and_information(theta)
            low = np.where(score > target, theta, low)
            high = np.where(score < target, theta, high)
            change = divide(score - target, information) * is_finite
            if np.abs(change).max() < _SETTLED:
                break
            proposed = theta + change
            in_bracket = (low <= proposed) & (proposed <= high)
            theta = np.where(in_bracket, proposed, (low + high) / 2)
        return theta, is_finite

    def _score_residuals(self, theta: Array) -> Array:
        """(B, n) each patient's part O in the score; 0 outside the two arms.

        O_i = delta_i |A_i - w(T_i)| - exp(theta A_i) sum_{t <= T_i} |A_i - w| d / Q
        """
        sets = self._sets
        w, q = self._risk(theta)
        hazard = sets.events / q
        hazard_ratio = np.exp(theta)[self._trial]
        if_treated = sets.so_far(hazard_ratio * (1 - w) * hazard * (self._r1 > 0))
        if_control = sets.so_far(w * hazard)
        expected = np.where(self._treated, if_treated[sets.step], if_control[sets.step])
        observed = self._event * np.abs(self._treated - w[sets.step])
        residuals = np.zeros(self._who.shape)
        residuals[self._who] = observed - expected
        return residuals
