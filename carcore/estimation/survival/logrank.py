"""The covariate-adjusted log-rank test and hazard ratio: docs/outcomes.md, "Time to event"."""

import numpy as np

from carcore.estimation.batch import Array, compared_arms, divide
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE, Effect, Finding
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import lacks_arm
from carcore.estimation.survival.adjustment import ScoreRegression
from carcore.estimation.survival.log_rank_test import LogRankTest
from carcore.estimation.survival.partial_likelihood import PartialLikelihood

_MATERIAL_PULL = 0.25  # standard errors, by which ties move the far end of the interval
_MATERIAL_EXCESS = 1.2  # the sandwich variance, over that of proportional hazards


class LogRank:
    """One arm against control. Theta is the (B,) log hazard ratio."""

    def __init__(self, fitter: Fitter, arm: int, ties: str) -> None:
        batch = fitter.batch
        self._fitter = fitter
        self._arm = arm
        self._ties = ties
        self._who = batch.observed & np.isin(batch.arm, [0, arm])
        self._for_test = PartialLikelihood(batch, self._who, arm, "breslow")
        self._for_ratio = self._for_test
        if ties != "breslow":
            self._for_ratio = PartialLikelihood(batch, self._who, arm, ties)
        self._unadjusted, self._unadjusted_is_finite = self._for_ratio.solve(np.zeros(batch.size))

    def effect(self, missing: str, rule: str) -> Effect:
        """The log hazard ratio, which solves S = M, and the test of S(0) - M(0)."""
        batch = self._fitter.batch
        regressors = self._fitter.regressors
        regression = ScoreRegression(batch, self._who, self._arm, regressors.leading(missing))
        at_unadjusted = regression.adjustment(self._for_ratio.score_residuals(self._unadjusted))
        theta, is_finite = self._for_ratio.solve(at_unadjusted.shift)
        _, information = self._for_ratio.score_and_information(theta)

        has_regressors = regressors.widths[missing] > 0
        if rule == "robust":
            variance = divide(np.where(has_regressors, at_unadjusted.rho, 1), information)
            df = np.where(has_regressors, regression.residual_df.sum(1), np.inf)
        else:
            variance = divide(information - at_unadjusted.explained, information**2)
            df = np.full(batch.size, np.inf)
        test = LogRankTest(self._for_test, regression, has_regressors, rule)

        compared = compared_arms(self._arm, batch.n_arms)
        too_few = np.zeros((batch.size, batch.n_arms), bool)
        too_few[:, compared] = test.too_few
        is_pulled = self._is_pulled_by_ties(theta, variance)
        findings = {
            Finding.NO_EVENTS: (batch.arm_totals(np.asarray(batch.had_event)) == 0) & compared,
            Finding.TOO_FEW_IN_ARM: too_few,
            Finding.NO_FINITE_RATIO: ~(is_finite & self._unadjusted_is_finite),
            Finding.NO_VARIANCE: ~((variance > NEGLIGIBLE_VARIANCE) & test.stands),
            Finding.STRATUM_UNUSED: lacks_arm(self._fitter, self._arm),
            Finding.BRESLOW_TIES if self._ties == "breslow" else Finding.COARSE_TIMES: is_pulled,
            Finding.SCORE_OVERDISPERSED: self._is_overdispersed(at_unadjusted.sandwich),
        }
        no_means = np.full((batch.size, 2), np.nan)
        n = self._who.sum(1)
        return Effect(
            theta, variance, df, n, no_means, findings, test.statistic, has_test=test.stands
        )

    def _is_pulled_by_ties(self, theta: Array, variance: Array) -> Array:
        """(B,) whether ties pull the log ratio towards 0 by enough to matter.

        If a share p of those at risk tie, Breslow's falls short by about p / 2 of itself, and
        Efron's by p^2 / 5. The pull is taken at the interval's far end: taken at the estimate,
        it would spare the very trials that understate the effect.
        """
        p = self._for_test.tied_share()
        shortfall = p / 2 if self._ties == "breslow" else p**2 / 5
        se = np.sqrt(np.maximum(variance, 0))
        return shortfall * (np.abs(theta) + 2 * se) > _MATERIAL_PULL * se

    def _is_overdispersed(self, sandwich: Array) -> Array:
        """(B,) whether the score varies well beyond I, its variance under proportional hazards."""
        _, information = self._for_ratio.score_and_information(self._unadjusted)
        return sandwich > _MATERIAL_EXCESS * information
