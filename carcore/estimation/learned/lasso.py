"""The cross-fitted lasso: docs/learned.md, "Method"."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array
from carcore.estimation.learned.sample import LearningSample, centred

FOLDS = 10
_PENALTIES = 14
_SMALLEST_PENALTY = 0.01  # of the one that keeps no regressor
_SMALLEST_WHEN_WIDE = 0.04  # below it the fit nears interpolation, slowly and to no use
_WIDE = 4  # patients per regressor, or fewer


@dataclass(frozen=True)
class Lasso:
    """The lasso's slopes for each fold of a sample, at the chosen penalty."""

    fold: Array  # (n,)
    slopes: Array  # (folds, q), each fitted without that fold
    stratum: Array  # (n,)

    def predict(self, regressors: Array) -> Array:
        """(n,) each patient's prediction, from the slopes that never saw them."""
        return np.vecdot(centred(regressors, self.stratum), self.slopes[self.fold])


def fit_lasso(sample: LearningSample, rng: Generator) -> Lasso:
    """Deal the folds once, and take the penalty with the least out-of-fold error."""
    n, q = sample.regressors.shape
    fold = sample.deal(rng, FOLDS)
    data = np.column_stack([sample.outcome, sample.regressors])
    within = centred(data, sample.cell)
    # The largest penalty is the one that just keeps no regressor.
    largest = np.abs(within[:, 0] @ within[:, 1:]).max(initial=0) / n
    if largest <= 1e-12 * np.abs(sample.outcome).max():
        return Lasso(fold, np.zeros((FOLDS, q)), sample.stratum)

    smallest = _SMALLEST_PENALTY if n > _WIDE * q else _SMALLEST_WHEN_WIDE
    penalties = largest * np.geomspace(1, smallest, _PENALTIES)
    paths = np.zeros((FOLDS, q, 1 + _PENALTIES))  # the first is no adjustment at all
    predicted = np.zeros((n, 1 + _PENALTIES))
    regressors = centred(sample.regressors, sample.stratum)
    for number in np.unique(fold):
        held_out = fold == number
        # Centred anew: in a small cell, the mean of all would give away the held-out outcome.
        training = centred(data[~held_out], sample.cell[~held_out])
        paths[number, :, 1:] = _path(training, penalties)
        predicted[held_out] = regressors[held_out] @ paths[number]
    best = sample.squared_errors(predicted).sum(0).argmin()
    return Lasso(fold, paths[..., best], sample.stratum)


def _path(data: Array, penalties: Array) -> Array:
    """(q, penalties) slopes that minimise |Y - U b|² / 2n + penalty |b|, for data [Y, U]."""
    from sklearn import config_context
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    outcome = np.ascontiguousarray(data[:, 0])
    regressors = np.asfortranarray(data[:, 1:])
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        # Slopes that are not quite the best still make a valid held-out prediction.
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, slopes, _ = lasso_path(
            regressors,
            outcome,
            alphas=penalties,
            precompute=np.ascontiguousarray(regressors.T @ regressors),
            Xy=outcome @ regressors,
            check_input=False,
        )
    return slopes
