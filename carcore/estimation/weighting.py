"""Inverse probability weights for outcomes that are missing at random."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.glm.fit import fit_glm
from carcore.estimation.regressors import build_regressors

EXTREME_WEIGHT = 10
_LEAST_CHANCE = 1e-12  # keeps a weight finite


def weight_by_observation(batch: TrialBatch) -> tuple[TrialBatch, Array]:
    """The weighted batch, and (B,) whether some patient's weight is extreme.

    Patients without an outcome count too: one who had next to no chance of being observed
    has nobody to stand for them.
    """
    regressors = build_regressors(batch).values
    has_outcome = batch.observed.astype(float)
    fit = fit_glm(batch, regressors, response=has_outcome, weight=batch.present.astype(float))
    chance = expit(fit.eta)
    extreme = ((chance < 1 / EXTREME_WEIGHT) & batch.present).any(1)
    weight = batch.observed / np.maximum(chance, _LEAST_CHANCE)
    return replace(batch, weight=weight), extreme
