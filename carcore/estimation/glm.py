"""Logistic regression on stratum, arm and regressors, for a batch.

Stratum intercepts are profiled out at each Newton step, so they need no dummy columns.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.whitening import whiten

_MAX_STEPS = 60
_MAX_HALVINGS = 20
_SETTLED = 1e-9  # on probabilities, which converge even where coefficients diverge


@dataclass(frozen=True)
class LogisticFit:
    logit: Array  # (B, n) under each patient's own arm
    arm_effects: Array  # (B, A) on the logit scale, 0 for control
    leverage: Array  # (B, n)


def fit_logistic(
    batch: TrialBatch, regressors: Array, response: Array, weight: Array
) -> LogisticFit:
    """Each trial stops on its own, so its fit does not depend on the rest of the batch."""
    dummies = batch.arm[:, None] == np.arange(1, batch.n_arms)[:, None]
    design = np.concatenate([dummies, regressors], axis=1, dtype=float)
    logit, leverage = np.zeros(response.shape), np.zeros(response.shape)
    coefficients = np.zeros(design.shape[:2])
    active = np.arange(batch.size)
    for _ in range(_MAX_STEPS):
        y, w, current = response[active], weight[active], logit[active]
        step, change, leverage[active] = _newton_step(
            design[active], batch.stratum[active], batch.n_strata, current, y, w
        )
        length = _step_length(current, change, y, w)[:, None]
        logit[active] += length * change
        coefficients[active] += length * step
        moved = np.abs(expit(logit[active]) - expit(current)) * (w > 0)
        active = active[moved.max(1) > _SETTLED]
        if not len(active):
            break
    arm_effects = np.pad(coefficients[:, : batch.n_arms - 1], ((0, 0), (1, 0)))
    return LogisticFit(logit, arm_effects, leverage)


def _newton_step(
    design: Array, stratum: Array, n_strata: int, logit: Array, response: Array, weight: Array
) -> tuple[Array, Array, Array]:
    """The change in the coefficients and in the logits, and the leverages before it."""
    group = stratum + n_strata * np.arange(len(stratum))[:, None]

    def stratum_total(values: Array) -> Array:
        return np.bincount(group.ravel(), values.ravel())[group]

    risk = expit(logit)
    information = weight * np.maximum(risk * (1 - risk), 1e-14)
    score = weight * (response - risk)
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


def _step_length(logit: Array, change: Array, response: Array, weight: Array) -> Array:
    """(B,) halved until the likelihood does not fall."""
    signs = 2 * response - 1
    floor = np.vecdot(weight, log_expit(signs * logit)) * (1 + 1e-12)
    length = np.ones(len(logit))
    for _ in range(_MAX_HALVINGS):
        worse = np.vecdot(weight, log_expit(signs * (logit + length[:, None] * change))) < floor
        if not worse.any():
            return length
        length[worse] /= 2
    return np.where(worse, 0, length)
