"""The covariate-adjusted log-rank test, which needs no hazard ratio: docs/outcomes.md."""

import math

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF
from carcore.estimation.survival.adjustment import ScoreRegression
from carcore.estimation.survival.partial_likelihood import PartialLikelihood

_VALUES_AT_ONCE = 130_000  # larger arrays leave the cache, and are mapped afresh for each block


class LogRankTest:
    """The test of S(0) - M(0), for one arm against control. Arrays are (B,)."""

    def __init__(
        self,
        breslow: PartialLikelihood,
        regression: ScoreRegression,
        has_regressors: Array,
        rule: str,
    ) -> None:
        """The log-rank score is Breslow's, and V is the variance of that one alone."""
        null = np.zeros(len(has_regressors))
        score, _ = breslow.score_and_information(null)
        adjustment = regression.adjustment(breslow.score_residuals(null))
        if rule == "robust":
            variance = breslow.null_variance() * np.where(has_regressors, adjustment.rho, 1)
        else:
            variance = breslow.null_variance() - adjustment.explained
        self.statistic = divide(score - adjustment.shift, np.sqrt(np.maximum(variance, 0)))

        lacks_df = regression.residual_df < MIN_RESIDUAL_DF - 1e-6  # a sum of 1 - h, so inexact
        self.too_few = lacks_df & has_regressors[:, None]  # (B, 2) in control and in the arm
        self.stands = (variance > NEGLIGIBLE_VARIANCE) & ~self.too_few.any(1)


class RerandomizedLogRank:
    """One trial's log-rank statistics under other allocations. Its regressors stay as they are."""

    def __init__(self, trial: TrialBatch, regressors: Array, rule: str) -> None:
        """``trial`` is a batch of one, and ``regressors`` (q, n) are its own."""
        assert trial.had_event is not None
        # In this order, no draw has to sort its risk sets.
        order = np.lexsort([trial.outcome[0], trial.stratum[0]])
        self._patients = order[trial.observed[0, order]]
        self._trial = trial
        self._time = trial.outcome[0, self._patients]
        self._event = trial.had_event[0, self._patients]
        self._stratum = trial.stratum[0, self._patients]
        self._regressors = regressors[:, self._patients]
        self._rule = rule

    def statistics(self, arms: Array) -> Array:
        """(A - 1, B) for the (B, n) arms; NaN where there is no test."""
        arms = arms[:, self._patients]
        n_values = arms.size * (len(self._regressors) + 1)
        blocks = np.array_split(arms, min(math.ceil(n_values / _VALUES_AT_ONCE), len(arms)))
        treated = range(1, self._trial.n_arms)
        return np.block(
            [[self._against_control(block, arm) for block in blocks] for arm in treated]
        )

    def _against_control(self, arms: Array, arm: int) -> Array:
        is_compared = (arms == 0) | (arms == arm)
        places = np.argsort(~is_compared, axis=1, kind="stable")[:, : is_compared.sum(1).max()]
        who = np.take_along_axis(is_compared, places, axis=1)
        pair = TrialBatch(
            outcome=self._time[places],
            arm=np.take_along_axis(arms, places, axis=1),
            stratum=self._stratum[places],
            covariates=self._regressors.take(places, axis=1).swapaxes(0, 1),
            source=np.arange(len(self._regressors)),
            present=who,
            n_arms=self._trial.n_arms,
            n_strata=self._trial.n_strata,
            had_event=self._event[places],
        )
        test = LogRankTest(
            PartialLikelihood(pair, who, arm, "breslow"),
            ScoreRegression(pair, who, arm, pair.covariates),
            has_regressors=np.full(len(arms), len(self._regressors) > 0),
            rule=self._rule,
        )
        return np.where(test.stands, test.statistic, np.nan)
