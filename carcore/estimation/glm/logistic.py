"""Marginal effects on a binary outcome, by standardising a logistic regression.

docs/methods.md, "Binary outcomes". The risks are theta_a = mean(mu_a), with the covariance of
1(A = a)(Y - mu_a) / (pi_a sqrt(1 - h)) + mu_a, over n.
"""

import numpy as np
from scipy.special import expit, logit

from carcore.estimation.batch import Array, divide
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.glm.fit import BINOMIAL, fit_glm
from carcore.estimation.linear.cells import ARMS, CELLS
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import ancova_findings

EVENTS_PER_TERM = 5
_CERTAIN = 1e-7  # a fitted risk this close to the outcome has been separated


def glm_findings(fitter: Fitter, missing: str, arm: int) -> tuple[Findings, Array]:
    """A GLM has common Fisher's terms, so it shares that fit's checks and residual df."""
    fit = fitter.ancova_fit(missing, arm)
    findings = ancova_findings(fitter, fit, arm)
    findings[Finding.ARM_CONFOUNDED] = findings.pop(Finding.UNSEEN_DIRECTION)
    unfitted = fitter.cells.count.sum(ARMS) == 0  # such a stratum has no intercept
    findings[Finding.ARM_ABSENT] = unfitted & (fitter.population.share > 0)
    return findings, fit.residual_df


class Standardisation:
    """Each arm's risk, averaged over all patients, and the covariance of those risks."""

    def __init__(self, fitter: Fitter, missing: str) -> None:
        self._fitter, self._missing = fitter, missing
        batch, weight = fitter.batch, fitter.batch.outcome_weight
        response = np.where(batch.observed, batch.outcome, 0)
        fit = fit_glm(batch, fitter.regressors.leading(missing), response, weight)

        present, n = batch.present[:, None], fitter.population.n
        predicted = fit.under_each_arm(batch, BINOMIAL)
        self._risks = predicted.sum(2) / n[:, None]
        residual = response - expit(fit.eta)
        inflated = weight * residual / np.sqrt(np.maximum(1 - fit.leverage, 1e-6))
        in_arm = (batch.arm[:, None] == np.arange(batch.n_arms)[:, None]) & present
        influence = predicted + in_arm * divide(
            inflated[:, None], in_arm.mean(2, where=present)[..., None]
        )
        influence = (influence - influence.mean(2, where=present, keepdims=True)) * present
        self._covariance = divide(influence @ influence.mT, (n * (n - 1))[:, None, None])

        separated = (np.abs(residual) < _CERTAIN) & batch.observed
        self._separated = separated.any(1)
        self._undecided = (batch.observed & ~separated).sum(1)
        self._events = batch.count(batch.observed & (response == 1)).sum(1)
        self._non_events = batch.counts.sum(1) - self._events

    def effects(self, arm: int) -> dict[str, Effect]:
        """The risk difference, and the logs of the risk and odds ratios."""
        pair = [0, arm]
        risks = self._risks[:, pair]
        covariance = self._covariance[:, pair][:, :, pair]
        findings, df = self._findings(arm)
        compared = np.isin(np.arange(self._risks.shape[1]), pair)
        no_events, only_events = self._events == 0, self._non_events == 0
        safe = np.clip(risks, 1e-300, 1 - 1e-16)
        scales = {
            "difference": (risks, np.ones_like(risks), np.zeros_like(no_events)),
            "risk_ratio": (np.log(safe), divide(1.0, risks), no_events),
            "odds_ratio": (logit(safe), divide(1.0, risks * (1 - risks)), no_events | only_events),
        }
        effects = {}
        for measure, (values, slope, undefined) in scales.items():
            gradient = np.minimum(slope, 1e100) * [-1, 1]
            variance = np.vecdot(gradient, np.matvec(covariance, gradient))
            own = {Finding.NO_RATIO: undefined & compared, Finding.NO_VARIANCE: ~(variance > 1e-14)}
            estimate, n = values[:, 1] - values[:, 0], self._fitter.population.n
            effects[measure] = Effect(estimate, variance, df, n, risks, findings | own)
        return effects

    def _findings(self, arm: int) -> tuple[Findings, Array]:
        findings, residual_df = glm_findings(self._fitter, self._missing, arm)
        n_terms = self._fitter.cells.count.sum(CELLS) - residual_df
        rarer = np.minimum(self._events.sum(1), self._non_events.sum(1))
        findings[Finding.SEPARATION] = self._separated
        findings[Finding.FULLY_SEPARATED] = (rarer > 0) & (self._undecided <= n_terms)
        findings[Finding.FEW_EVENTS_PER_TERM] = rarer < EVENTS_PER_TERM * n_terms
        return findings, np.maximum(residual_df, 1).astype(float)
