"""Logistic and Poisson regression on stratum, arm and regressors, for a batch.

Stratum intercepts are profiled out at each Newton step, so they need no dummy columns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, xlogy

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.whitening import whiten

_MAX_STEPS = 60
_MAX_HALVINGS = 20
_SETTLED = 1e-9  # on predictions, which converge even where coefficients diverge


@dataclass(frozen=True)
class Family:
    """A canonical link. Each function takes the linear predictor."""

    mean: Callable[[Array], Array]
    variance: Callable[[Array], Array]
    log_likelihood: Callable[[Array, Array], Array]  # up to a constant that keeps it negative


def _rate(eta: Array) -> Array:
    return np.exp(np.minimum(eta, 100))


BINOMIAL = Family(
    expit, lambda eta: expit(eta) * expit(-eta), lambda eta, y: log_expit((2 * y - 1) * eta)
)
POISSON = Family(_rate, _rate, lambda eta, y: y * eta - _rate(eta) - xlogy(y, y) + y - 1)


@dataclass(frozen=True)
class GlmFit:
    eta: Array  # (B, n) the linear predictor under each patient's own arm
    arm_effects: Array  # (B, A) on that scale, 0 for control
    leverage: Array  # (B, n)

    def under_each_arm(self, batch: TrialBatch, family: Family) -> Array:
        """(B, A, n) every patient's predicted mean; 0 for padding."""
        as_control = self.eta - np.take_along_axis(self.arm_effects, batch.arm, axis=1)
        return (
            family.mean(as_control[:, None] + self.arm_effects[..., None]) * batch.present[:, None]
        )


def fit_glm(
    batch: TrialBatch, regressors: Array, response: Array, weight: Array, family: Family = BINOMIAL
) -> GlmFit:
    """Each trial stops on its own, so its fit does not depend on the rest of the batch."""
    dummies = batch.arm[:, None] == np.arange(1, batch.n_arms)[:, None]
    design = np.concatenate([dummies, regressors], axis=1, dtype=float)
    eta, leverage = np.zeros(response.shape), np.zeros(response.shape)
    coefficients = np.zeros(design.shape[:2])
    active = np.arange(batch.size)
    for _ in range(_MAX_STEPS):
        y, w, current = response[active], weight[active], eta[active]
        step, change, leverage[active] = _newton_step(
            design[active], batch.stratum[active], batch.n_strata, current, y, w, family
        )
        length = _step_length(current, change, y, w, family)[:, None]
        eta[active] += length * change
        coefficients[active] += length * step
        moved = np.abs(family.mean(eta[active]) - family.mean(current)) * (w > 0)
        active = active[moved.max(1) > _SETTLED]
        if not len(active):
            break
    arm_effects = np.pad(coefficients[:, : batch.n_arms - 1], ((0, 0), (1, 0)))
    return GlmFit(eta, arm_effects, leverage)


def _newton_step(
    design: Array,
    stratum: Array,
    n_strata: int,
    eta: Array,
    response: Array,
    weight: Array,
    family: Family,
) -> tuple[Array, Array, Array]:
    """The change in the coefficients and in the predictor, and the leverages before it."""
    group = stratum + n_strata * np.arange(len(stratum))[:, None]

    def stratum_total(values: Array) -> Array:
        return np.bincount(group.ravel(), values.ravel())[group]

    information = weight * np.maximum(family.variance(eta), 1e-14)
    score = weight * (response - family.mean(eta))
    inverse_total = divide(1.0, stratum_total(information))
    centred = np.empty_like(design)
    for j in range(design.shape[1]):
        centred[:, j] = design[:, j] - stratum_total(design[:, j] * information) * inverse_total
    factor, _ = whiten((centred * information[:, None]) @ centred.mT, information.sum(1))
    basis = factor @ centred
    whitened_step = np.matvec(basis, score)
    change = stratum_total(score) * inverse_total + np.vecmat(whitened_step, basis)
    leverage = information * (inverse_total + np.einsum("brn,brn->bn", basis, basis))
    return np.vecmat(whitened_step, factor), change, leverage


def _step_length(
    eta: Array, change: Array, response: Array, weight: Array, family: Family
) -> Array:
    """(B,) halved until the likelihood does not fall."""
    floor = np.vecdot(weight, family.log_likelihood(eta, response)) * (1 + 1e-12)
    length = np.ones(len(eta))
    for _ in range(_MAX_HALVINGS):
        worse = (
            np.vecdot(weight, family.log_likelihood(eta + length[:, None] * change, response))
            < floor
        )
        if not worse.any():
            return length
        length[worse] /= 2
    return np.where(worse, 0, length)
