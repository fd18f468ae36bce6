"""Events per unit of exposure, by standardising Poisson regressions: docs/outcomes.md, "Counts".

For F the count Y and then the exposure E, with predictions mu_a under each arm:

    theta_a = mean(mu_a),    phi_a = (1(A = a)(F - mu_a) / (pi_a (1 - h)) + mu_a) / theta_a
    rate_a = theta_a(Y) / theta_a(E),    f_a = phi_a(Y) - phi_a(E)
"""

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.glm.fit import POISSON, fit_glm
from carcore.estimation.glm.logistic import EVENTS_PER_TERM, glm_findings
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.robust import FULL_LEVERAGE


class Rates:
    def __init__(self, fitter: Fitter, missing: str) -> None:
        self._fitter, self._missing, batch = fitter, missing, fitter.batch
        assert batch.exposure is not None
        regressors = fitter.regressors.leading(missing)
        (count, of_count), (exposure, of_exposure) = (
            _standardise(batch, regressors, each) for each in (batch.outcome, batch.exposure)
        )
        self._rates, self._influence = divide(count, exposure), of_count - of_exposure
        self._events = batch.arm_totals(batch.outcome)

    def effects(self, arm: int) -> dict[str, Effect]:
        batch, n, pair = self._fitter.batch, self._fitter.population.n, [0, arm]
        rates, f = self._rates[:, pair], self._influence[:, pair]
        findings, residual_df = glm_findings(self._fitter, self._missing, arm)
        findings[Finding.NO_EVENTS] = (self._events == 0) & np.isin(range(batch.n_arms), pair)
        n_terms = batch.observed.sum(1) - residual_df
        findings[Finding.FEW_EVENTS_PER_TERM] = self._events.sum(1) < EVENTS_PER_TERM * n_terms

        def variance(influence: Array) -> Array:
            return np.var(influence[:, 1] - influence[:, 0], axis=1, where=batch.present) / n

        findings[Finding.NO_VARIANCE] = ~(variance(f) > 1e-14)
        normal, logs = np.full(len(n), np.inf), np.log(np.maximum(rates, 1e-300))
        scales = {"rate_ratio": (logs, f), "rate_difference": (rates, rates[..., None] * f)}
        return {
            measure: Effect(values[:, 1] - values[:, 0], variance(each), normal, n, rates, findings)
            for measure, (values, each) in scales.items()
        }


def _standardise(batch: TrialBatch, regressors: Array, values: Array) -> tuple[Array, Array]:
    """theta (B, A) and phi (B, A, n)."""
    weight, response = batch.outcome_weight, np.where(batch.observed, values, 0)
    unit = divide(np.vecdot(weight, response), weight.sum(1))[:, None]  # so the fit starts at 1
    response = divide(response, unit)
    fit = fit_glm(batch, regressors, response, weight, POISSON)
    predicted = fit.under_each_arm(batch, POISSON)
    in_arm = (batch.arm[:, None] == np.arange(batch.n_arms)[:, None]) & batch.present[:, None]
    n, free = batch.present.sum(1)[:, None], 1 - fit.leverage
    residual = divide(weight * (response - POISSON.mean(fit.eta)), free * (free > FULL_LEVERAGE))
    theta = predicted.sum(2) / n
    phi = in_arm * divide(residual[:, None], (in_arm.sum(2) / n)[..., None]) + predicted
    return theta * unit, divide(phi, theta[..., None])
