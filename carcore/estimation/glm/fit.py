"""Logistic and Poisson regression on stratum, arm and regressors, for a batch.

Stratum intercepts are profiled out at each Newton step, so they need no dummy columns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, xlogy

from carcore.estimation.batch import Array, TrialBatch, divide, numbered_across_trials
from carcore.estimation.whitening import whiten

_MAX_STEPS = 60
_MAX_HALVINGS = 20
_SETTLED = 1e-9  # on predictions, which converge even where coefficients diverge
_LEAST_VARIANCE = 1e-14  # keeps a separated patient's information positive
_LARGEST_LOG_RATE = 100


@dataclass(frozen=True)
class Family:
    """A canonical link. Each function takes the linear predictor."""

    mean: Callable[[Array], Array]
    variance: Callable[[Array], Array]
    log_likelihood: Callable[[Array, Array], Array]  # up to a constant that keeps it negative


def _binomial_variance(eta: Array) -> Array:
    return expit(eta) * expit(-eta)


def _binomial_log_likelihood(eta: Array, y: Array) -> Array:
    return log_expit((2 * y - 1) * eta)


def _rate(eta: Array) -> Array:
    return np.exp(np.minimum(eta, _LARGEST_LOG_RATE))


def _poisson_log_likelihood(eta: Array, y: Array) -> Array:
    return y * eta - _rate(eta) - xlogy(y, y) + y - 1


BINOMIAL = Family(mean=expit, variance=_binomial_variance, log_likelihood=_binomial_log_likelihood)
POISSON = Family(mean=_rate, variance=_rate, log_likelihood=_poisson_log_likelihood)


@dataclass(frozen=True)
class GlmFit:
    eta: Array  # (B, n) the linear predictor under each patient's own arm
    arm_effects: Array  # (B, A) on that scale, 0 for control
    leverage: Array  # (B, n)

    def under_each_arm(self, batch: TrialBatch, family: Family) -> Array:
        """(B, A, n) mu_a, every patient's predicted mean under every arm; 0 for padding."""
        as_control = self.eta - np.take_along_axis(self.arm_effects, batch.arm, axis=1)
        predicted = family.mean(as_control[:, None] + self.arm_effects[..., None])
        return predicted * batch.present[:, None]


@dataclass(frozen=True)
class _NewtonStep:
    in_coefficients: Array  # (B, terms) the change in those of the arms and regressors
    in_eta: Array  # (B, n) the change in the linear predictor
    leverage: Array  # (B, n) before the step


def arm_membership(batch: TrialBatch) -> Array:
    """(B, A, n) 1(A = a), whether each patient is in each arm; false for padding."""
    return (batch.arm[:, None] == np.arange(batch.n_arms)[:, None]) & batch.present[:, None]


def fit_glm(
    batch: TrialBatch, regressors: Array, response: Array, weight: Array, family: Family = BINOMIAL
) -> GlmFit:
    """Fit response ~ stratum + arm + regressors by Newton's method.

    Each trial stops on its own, so its fit does not depend on the rest of the batch.
    """
    design = _design(batch, regressors)
    eta = np.zeros(response.shape)
    leverage = np.zeros(response.shape)
    coefficients = np.zeros(design.shape[:2])
    active = np.arange(batch.size)  # the trials that have not settled
    for _ in range(_MAX_STEPS):
        y = response[active]
        w = weight[active]
        previous = eta[active]
        stratum = numbered_across_trials(batch.stratum[active], batch.n_strata)
        step = _newton_step(design[active], stratum, previous, y, w, family)
        length = _step_length(previous, step.in_eta, y, w, family)[:, None]
        eta[active] += length * step.in_eta
        coefficients[active] += length * step.in_coefficients
        leverage[active] = step.leverage

        moved = np.abs(family.mean(eta[active]) - family.mean(previous)) * (w > 0)
        active = active[moved.max(1) > _SETTLED]
        if not len(active):
            break
    arm_effects = np.pad(coefficients[:, : batch.n_arms - 1], ((0, 0), (1, 0)))
    return GlmFit(eta, arm_effects, leverage)


def tells_arm_apart(batch: TrialBatch, regressors: Array, who: Array, arm: int) -> Array:
    """(B,) whether the (B, n) patients ``who`` identify the arm's coefficient on their own."""
    weight = who.astype(float)
    stratum = numbered_across_trials(batch.stratum, batch.n_strata)
    centred = _centred(_design(batch, regressors), stratum, weight)

    def rank(columns: Array) -> Array:
        return whiten((columns * weight[:, None]) @ columns.mT, weight.sum(1))[1]

    without_the_arm = centred.copy()
    without_the_arm[:, arm - 1] = 0
    return rank(centred) > rank(without_the_arm)


def _design(batch: TrialBatch, regressors: Array) -> Array:
    """(B, terms, n) a column for each arm after control, and then the regressors."""
    arm_dummies = batch.arm[:, None] == np.arange(1, batch.n_arms)[:, None]
    return np.concatenate([arm_dummies, regressors], axis=1, dtype=float)


def _stratum_total(values: Array, stratum: Array) -> Array:
    """(B, n) the total in each patient's stratum. ``stratum`` is numbered across the trials."""
    return np.bincount(stratum.ravel(), values.ravel())[stratum]


def _centred(design: Array, stratum: Array, weight: Array) -> Array:
    """Each column about its stratum's weighted mean, which takes the place of their intercepts."""
    inverse_total = divide(1.0, _stratum_total(weight, stratum))
    centred = np.empty_like(design)
    for j in range(design.shape[1]):
        mean = _stratum_total(design[:, j] * weight, stratum) * inverse_total
        centred[:, j] = design[:, j] - mean
    return centred


def _newton_step(
    design: Array, stratum: Array, eta: Array, response: Array, weight: Array, family: Family
) -> _NewtonStep:
    """One full step from ``eta``. ``stratum`` is numbered across the trials."""
    information = weight * np.maximum(family.variance(eta), _LEAST_VARIANCE)
    score = weight * (response - family.mean(eta))

    inverse_total = divide(1.0, _stratum_total(information, stratum))
    centred = _centred(design, stratum, information)
    factor, _ = whiten((centred * information[:, None]) @ centred.mT, information.sum(1))
    basis = factor @ centred
    whitened_step = np.matvec(basis, score)
    return _NewtonStep(
        in_coefficients=np.vecmat(whitened_step, factor),
        in_eta=_stratum_total(score, stratum) * inverse_total + np.vecmat(whitened_step, basis),
        leverage=information * (inverse_total + np.einsum("brn,brn->bn", basis, basis)),
    )


def _step_length(
    eta: Array, change: Array, response: Array, weight: Array, family: Family
) -> Array:
    """(B,) the share of the step to take: halved until the likelihood does not fall, or else 0."""

    def log_likelihood(predictor: Array) -> Array:
        return np.vecdot(weight, family.log_likelihood(predictor, response))

    floor = log_likelihood(eta) * (1 + 1e-12)  # it is negative, so this allows for rounding
    length = np.ones(len(eta))
    for _ in range(_MAX_HALVINGS):
        worse = log_likelihood(eta + length[:, None] * change) < floor
        if not worse.any():
            return length
        length[worse] /= 2
    return np.where(worse, 0, length)
