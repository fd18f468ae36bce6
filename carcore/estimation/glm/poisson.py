"""Events per unit of exposure, by standardising Poisson regressions: docs/outcomes.md, "Counts".

For F the count Y and then the exposure E, with predictions mu_a under each arm:

    theta_a = mean(mu_a),    phi_a = (1(A = a)(F - mu_a) / (pi_a (1 - h)) + mu_a) / theta_a
    rate_a = theta_a(Y) / theta_a(E),    f_a = phi_a(Y) - phi_a(E)
"""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, compared_arms, divide
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE, Effect, Finding
from carcore.estimation.glm.fit import POISSON, arm_membership, fit_glm, tells_arm_apart
from carcore.estimation.glm.logistic import EVENTS_PER_TERM, glm_findings
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.robust import FULL_LEVERAGE

_VANISHED = 1e-7  # a fitted count under this share of the mean count has been separated
_FURTHEST = 3  # the factor by which adjustment may move an arm's mean count
_HIGH_LEVERAGE = 0.5
_DOMINANT_SHARE = 0.5  # of the variance, from one patient


@dataclass(frozen=True)
class _Standardised:
    theta: Array  # (B, A) each arm's adjusted mean
    phi: Array  # (B, A, n) each patient's influence on its logarithm
    informs: Array  # (B, n) whether a patient has an outcome that the fit has not separated
    leverage: Array  # (B, n)


class Rates:
    """Each arm's rate over all patients, and each patient's influence f on its logarithm."""

    def __init__(self, fitter: Fitter, missing: str) -> None:
        self._fitter = fitter
        self._missing = missing
        batch = fitter.batch
        assert batch.exposure is not None
        regressors = fitter.regressors.leading(missing)
        count = _standardise(batch, regressors, batch.outcome)
        exposure = _standardise(batch, regressors, batch.exposure)
        self._count = count
        self._events = batch.arm_totals(batch.outcome)  # (B, A)
        has_events = self._events > 0  # without any, the fit only nears a rate of 0
        self._rates = np.where(has_events, divide(count.theta, exposure.theta), 0)  # (B, A)
        self._influence = np.where(has_events[..., None], count.phi - exposure.phi, 0)  # (B, A, n)

    def effects(self, arm: int) -> dict[str, Effect]:
        """The log of the rate ratio, and the rate difference."""
        batch = self._fitter.batch
        n = self._fitter.population.n
        rates = self._rates[:, [0, arm]]
        f = self._influence[:, [0, arm]]
        ratio_variance = self._variance_of_difference(f)
        difference_variance = self._variance_of_difference(rates[..., None] * f)

        findings, residual_df = glm_findings(self._fitter, self._missing, arm)
        n_terms = batch.observed.sum(1) - residual_df
        findings[Finding.FEW_EVENTS_PER_TERM] = self._events.sum(1) < EVENTS_PER_TERM * n_terms
        findings[Finding.NO_FINITE_RATE] = self._is_separated(arm)
        findings[Finding.RATES_EXTRAPOLATED] = self._is_extrapolated(arm)
        findings[Finding.EXTREME_PATIENT] = self._has_extreme_patient(f)
        findings[Finding.NO_VARIANCE] = ~(ratio_variance > NEGLIGIBLE_VARIANCE)

        log_rates = np.log(np.maximum(rates, 1e-300))
        log_ratio = log_rates[:, 1] - log_rates[:, 0]
        difference = rates[:, 1] - rates[:, 0]
        df = np.full(len(n), np.inf)  # the intervals are normal
        no_events = (self._events == 0) & compared_arms(arm, batch.n_arms)
        neither_has_any = no_events[:, [0]] & no_events[:, [arm]]
        for_ratio = findings | {Finding.NO_EVENTS: no_events}
        for_difference = findings | {Finding.NO_EVENTS: no_events & neither_has_any}
        return {
            "rate_ratio": Effect(log_ratio, ratio_variance, df, n, rates, for_ratio),
            "rate_difference": Effect(
                difference, difference_variance, df, n, rates, for_difference
            ),
        }

    def _is_separated(self, arm: int) -> Array:
        """(B,) whether separation sends the arm's or control's adjusted rate to 0 or infinity.

        Covariates can mark off some patients without events, whose fitted counts then go to 0.
        That is harmless only if the other patients still tell the arms apart.
        """
        batch = self._fitter.batch
        pair = [0, arm]
        regressors = self._fitter.regressors.leading(self._missing)
        informs = self._count.informs
        is_separated = (batch.observed & ~informs).any(1) & (self._events[:, pair] > 0).all(1)
        if is_separated.any():
            is_separated &= ~tells_arm_apart(batch, regressors, informs, arm)
        return np.asarray(is_separated)

    def _is_extrapolated(self, arm: int) -> Array:
        """(B,) whether an arm's adjusted mean count is far from the one that was seen.

        The variance divides residuals by the adjusted mean, so it is wrong by about that factor.
        """
        pair = [0, arm]
        seen = divide(self._events, self._fitter.batch.arm_totals(1.0))[:, pair]
        adjusted = self._count.theta[:, pair]
        is_far = (adjusted > _FURTHEST * seen) | (seen > _FURTHEST * adjusted)
        return np.asarray((is_far & (seen > 0)).any(1))

    def _has_extreme_patient(self, influence: Array) -> Array:
        """(B,) whether a patient of high leverage gives most of the log ratio's variance."""
        squares = (influence[:, 1] - influence[:, 0]) ** 2 * self._fitter.batch.present
        dominates = squares > _DOMINANT_SHARE * squares.sum(1, keepdims=True)
        return np.asarray((dominates & (self._count.leverage > _HIGH_LEVERAGE)).any(1))

    def _variance_of_difference(self, influence: Array) -> Array:
        """(B,) var(f_1 - f_0) / n, from the (B, 2, n) influence on control and on the arm."""
        difference = influence[:, 1] - influence[:, 0]
        variance = np.var(difference, axis=1, where=self._fitter.batch.present)
        return variance / self._fitter.population.n


def _standardise(batch: TrialBatch, regressors: Array, values: Array) -> _Standardised:
    weight = batch.outcome_weight
    response = np.where(batch.observed, values, 0)
    unit = divide(np.vecdot(weight, response), weight.sum(1))[:, None]  # so the fit starts at 1
    response = divide(response, unit)
    fit = fit_glm(batch, regressors, response, weight, POISSON)
    mu = fit.under_each_arm(batch, POISSON)
    n = batch.present.sum(1)[:, None]
    theta = mu.sum(2) / n

    fitted = POISSON.mean(fit.eta)
    free = 1 - fit.leverage
    residual = divide(weight * (response - fitted), free * (free > FULL_LEVERAGE))
    in_arm = arm_membership(batch)
    pi = in_arm.sum(2) / n
    influence = in_arm * divide(residual[:, None], pi[..., None]) + mu
    informs = batch.observed & (fitted > _VANISHED)
    return _Standardised(theta * unit, divide(influence, theta[..., None]), informs, fit.leverage)
