"""The fit from which a trial is resampled: docs/planning.md, "The resampling study"."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array
from carcore.estimation.learned.held_out import fit_ensemble
from carcore.estimation.learned.sample import LearningSample, centred
from carcore.estimation.learned.trees import fit_forest

_TREES = 200
_PATIENTS_PER_TERM = 2
_MOST_INTERACTIONS = 500


@dataclass(frozen=True)
class OutcomeModel:
    expected: Array  # (A, n) under each arm
    residuals: Array  # (n,)


def fit_outcomes(sample: LearningSample, arm: Array, rng: Generator) -> OutcomeModel:
    """A linear fit, then a forest for what it leaves. ``arm`` is as the trial numbers it."""
    linear = _linear(sample, arm)
    own, arms = (arm, np.arange(sample.n)), np.eye(arm.max() + 1)
    features = np.hstack([sample.regressors, arms[arm]])
    forest = fit_forest(features, sample.stratum, linear.residuals, rng, _TREES)
    curved = np.array(
        [
            forest.predict(np.hstack([sample.regressors, np.tile(each, (sample.n, 1))]))
            for each in arms
        ]
    )
    curved -= curved.mean(1, keepdims=True)
    # The forest counts for as much as it predicts out of bag, which on noise is next to nothing.
    curved *= max(0, curved[own] @ linear.residuals / (curved[own] @ curved[own] or 1.0))
    return OutcomeModel(linear.expected + curved, centred(linear.residuals - curved[own], arm))


def _linear(sample: LearningSample, arm: Array) -> OutcomeModel:
    """Nested least-squares fits, each step shrunk until its variance is that of its signal alone.

    A step with d terms explains d σ² by chance, so it is scaled by √(1 - d σ² / its squares).
    """
    n, n_arms = sample.n, arm.max() + 1
    own, room = (arm, np.arange(n)), n // _PATIENTS_PER_TERM
    strata = np.eye(sample.stratum.max() + 1)[sample.stratum]
    fits_slopes = n_arms + strata.shape[1] + sample.regressors.shape[1] <= room
    # Too many regressors for least squares are left to the lasso, out of fold.
    offset = 0 if fits_slopes else fit_ensemble(sample, with_trees=False).predicted.mean(1)
    shared = [strata, sample.regressors] if fits_slopes else [strata]
    if n_arms + strata.shape[1] > room:
        shared = []
    steps = [np.broadcast_to(np.eye(n_arms)[:, None], (n_arms, n, n_arms))]
    steps += [np.broadcast_to(block, (n_arms, *block.shape)) for block in shared]
    if shared and n_arms * sum(block.shape[1] for block in shared) <= min(room, _MOST_INTERACTIONS):
        steps.append(np.array([np.kron(each, np.hstack(shared)) for each in np.eye(n_arms)]))

    fits, ranks, outcome = [], [], sample.outcome - offset
    for last in range(len(steps)):
        design = np.concatenate(steps[: last + 1], axis=2)  # (A, n, terms)
        inverse = np.linalg.pinv(design[own], rtol=1e-8)
        leverage = np.vecdot(design[own], inverse.T)
        fits.append(design @ (inverse @ outcome))
        ranks.append(leverage.sum())
    residuals = outcome - fits[-1][own]
    noise = residuals @ residuals / (n - ranks[-1])
    expected = fits[0] + offset
    for step, terms in zip(np.diff(fits, axis=0), np.diff(ranks), strict=True):
        if (squares := step[own] @ step[own]) > max(terms, 0) * noise:
            expected = expected + np.sqrt(1 - max(terms, 0) * noise / squares) * step
    # A residual has variance (1 - h) σ². Where h = 1 it is 0, and stays so.
    return OutcomeModel(expected, residuals / np.sqrt(np.maximum(1 - leverage, 1e-6)))
