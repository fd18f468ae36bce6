"""Marginal effects on a binary outcome, by standardising a logistic regression.

docs/methods.md, "Binary outcomes". The risks are theta_a = mean(mu_a), with the covariance of
1(A = a)(Y - mu_a) / (pi_a sqrt(1 - h)) + mu_a, over n.
"""

import numpy as np
from scipy.special import expit, logit

from carcore.estimation.batch import Array, compared_arms, divide
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE, Effect, Finding, Findings
from carcore.estimation.glm.fit import BINOMIAL, arm_membership, fit_glm
from carcore.estimation.linear.cells import ARMS, CELLS
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import ancova_findings
from carcore.estimation.linear.robust import FULL_LEVERAGE

EVENTS_PER_TERM = 5
_CERTAIN = 1e-7  # a fitted risk this close to the outcome has been separated
_STEEPEST = 1e100  # keeps the delta method finite at a risk of 0 or 1


def glm_findings(fitter: Fitter, missing: str, arm: int) -> tuple[Findings, Array]:
    """A GLM's findings and residual df. It has common Fisher's terms, so they come from there."""
    fit = fitter.ancova_fit(missing, arm)
    findings = ancova_findings(fitter, fit, arm)
    findings[Finding.ARM_CONFOUNDED] = findings.pop(Finding.UNSEEN_DIRECTION)
    unfitted = fitter.cells.count.sum(ARMS) == 0  # such a stratum has no intercept
    findings[Finding.ARM_ABSENT] = unfitted & (fitter.population.share > 0)
    return findings, fit.residual_df


class Standardisation:
    """Each arm's risk, averaged over all patients, and the covariance of those risks."""

    def __init__(self, fitter: Fitter, missing: str) -> None:
        self._fitter = fitter
        self._missing = missing
        batch = fitter.batch
        n = fitter.population.n
        response = np.where(batch.observed, batch.outcome, 0)
        fit = fit_glm(batch, fitter.regressors.leading(missing), response, batch.outcome_weight)
        predicted = fit.under_each_arm(batch, BINOMIAL)
        self._risks = predicted.sum(2) / n[:, None]  # (B, A)

        residual = response - expit(fit.eta)
        free = np.maximum(1 - fit.leverage, FULL_LEVERAGE)
        inflated = batch.outcome_weight * residual / np.sqrt(free)
        present = batch.present[:, None]
        in_arm = arm_membership(batch)
        pi = in_arm.mean(2, where=present)
        influence = predicted + in_arm * divide(inflated[:, None], pi[..., None])
        influence = (influence - influence.mean(2, where=present, keepdims=True)) * present
        self._covariance = divide(influence @ influence.mT, (n * (n - 1))[:, None, None])

        separated = (np.abs(residual) < _CERTAIN) & batch.observed
        self._any_separated = separated.any(1)
        self._n_unseparated = (batch.observed & ~separated).sum(1)
        self._events = batch.count(batch.observed & (response == 1)).sum(1)  # (B, A)
        self._non_events = batch.counts.sum(1) - self._events

    def effects(self, arm: int) -> dict[str, Effect]:
        """The risk difference, and the logs of the risk and odds ratios."""
        pair = [0, arm]
        risks = self._risks[:, pair]
        covariance = self._covariance[:, pair][:, :, pair]
        findings, df = self._findings(arm)
        compared = compared_arms(arm, self._fitter.batch.n_arms)

        def by_delta_method(scaled: Array, slope: Array, undefined: Array) -> Effect:
            """Compare the risks on a scale with the given slope, and none in ``undefined`` arms."""
            gradient = np.minimum(slope, _STEEPEST) * [-1, 1]
            variance = np.vecdot(gradient, np.matvec(covariance, gradient))
            on_this_scale = {
                Finding.NO_RATIO: undefined & compared,
                Finding.NO_VARIANCE: ~(variance > NEGLIGIBLE_VARIANCE),
            }
            estimate = scaled[:, 1] - scaled[:, 0]
            n = self._fitter.population.n
            return Effect(estimate, variance, df, n, risks, findings | on_this_scale)

        no_events = self._events == 0
        only_events = self._non_events == 0
        inside = np.clip(risks, 1e-300, 1 - 1e-16)  # keeps the logs finite
        return {
            "difference": by_delta_method(risks, np.ones_like(risks), np.zeros_like(no_events)),
            "risk_ratio": by_delta_method(np.log(inside), divide(1.0, risks), no_events),
            "odds_ratio": by_delta_method(
                logit(inside), divide(1.0, risks * (1 - risks)), no_events | only_events
            ),
        }

    def _findings(self, arm: int) -> tuple[Findings, Array]:
        """The findings and the degrees of freedom that all three measures share."""
        findings, residual_df = glm_findings(self._fitter, self._missing, arm)
        n_terms = self._fitter.cells.count.sum(CELLS) - residual_df
        rarer = np.minimum(self._events.sum(1), self._non_events.sum(1))
        findings[Finding.SEPARATION] = self._any_separated
        findings[Finding.FULLY_SEPARATED] = (rarer > 0) & (self._n_unseparated <= n_terms)
        findings[Finding.FEW_EVENTS_PER_TERM] = rarer < EVENTS_PER_TERM * n_terms
        return findings, np.maximum(residual_df, 1).astype(float)
