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
    linear = _linear_fit(sample, arm)
    indicators = np.eye(arm.max() + 1)
    features = np.hstack([sample.regressors, indicators[arm]])
    forest = fit_forest(features, sample.stratum, linear.residuals, rng, _TREES)

    def predict_under(indicator: Array) -> Array:
        return forest.predict(np.hstack([sample.regressors, np.tile(indicator, (sample.n, 1))]))

    curved = np.array([predict_under(indicator) for indicator in indicators])
    curved -= curved.mean(1, keepdims=True)
    # The forest counts for as much as it predicts out of bag, which on noise is next to nothing.
    predicted = _as_assigned(curved, arm)
    squares = predicted @ predicted
    slope = predicted @ linear.residuals / squares if squares else 0
    curved *= max(0, slope)
    residuals = linear.residuals - _as_assigned(curved, arm)
    return OutcomeModel(linear.expected + curved, centred(residuals, arm))


def _linear_fit(sample: LearningSample, arm: Array) -> OutcomeModel:
    """Nested least-squares fits, each step shrunk until its variance is that of its signal alone.

    A step with d terms explains d σ² by chance, so it is scaled by √(1 - d σ² / its squares).
    """
    n_arms = arm.max() + 1
    most_terms = sample.n // _PATIENTS_PER_TERM
    strata = np.eye(sample.stratum.max() + 1)[sample.stratum]
    intercepts = n_arms + strata.shape[1]
    if intercepts + sample.regressors.shape[1] <= most_terms:
        shared = [strata, sample.regressors]
        offset = np.zeros(sample.n)
    else:
        shared = [strata] if intercepts <= most_terms else []
        # Too many regressors for least squares are left to the lasso, out of fold.
        offset = fit_ensemble(sample, with_trees=False).predicted.mean(1)
    steps = _steps(shared, n_arms, sample.n)

    outcome = sample.outcome - offset
    fits = []
    ranks = []
    for last in range(len(steps)):
        design = np.concatenate(steps[: last + 1], axis=2)  # (A, n, terms)
        assigned = _as_assigned(design, arm)
        inverse = np.linalg.pinv(assigned, rtol=1e-8)
        leverage = np.vecdot(assigned, inverse.T)
        fits.append(design @ (inverse @ outcome))
        ranks.append(leverage.sum())
    residuals = outcome - _as_assigned(fits[-1], arm)
    noise = residuals @ residuals / (sample.n - ranks[-1])

    expected = fits[0] + offset
    for change, terms in zip(np.diff(fits, axis=0), np.diff(ranks), strict=True):
        explained = _as_assigned(change, arm)
        squares = explained @ explained
        by_chance = max(terms, 0) * noise
        if squares > by_chance:
            expected = expected + np.sqrt(1 - by_chance / squares) * change
    # A residual of the last fit has variance (1 - h) σ². Where h = 1 it is 0, and stays so.
    return OutcomeModel(expected, residuals / np.sqrt(np.maximum(1 - leverage, 1e-6)))


def _steps(shared: list[Array], n_arms: int, n: int) -> list[Array]:
    """The (A, n, terms) columns that each step adds, for every patient under every arm.

    First come the arms, then each (n, terms) block that they share, and last, if there is room,
    the products of those blocks with the arms.
    """
    indicators = np.eye(n_arms)
    steps = [np.broadcast_to(indicators[:, None], (n_arms, n, n_arms))]
    steps += [np.broadcast_to(block, (n_arms, *block.shape)) for block in shared]
    products = n_arms * sum(block.shape[1] for block in shared)
    if shared and products <= min(n // _PATIENTS_PER_TERM, _MOST_INTERACTIONS):
        columns = np.hstack(shared)
        steps.append(np.array([np.kron(indicator, columns) for indicator in indicators]))
    return steps


def _as_assigned(under_each_arm: Array, arm: Array) -> Array:
    """From (A, n, ...) values, each patient's under the arm that they were in."""
    return under_each_arm[arm, np.arange(len(arm))]
