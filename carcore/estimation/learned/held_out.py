"""``lasso_mim`` and ``learned_mim``: subtract a held-out prediction, then compare within strata.

docs/learned.md, "Method".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.learned.lasso import Lasso, fit_lasso
from carcore.estimation.learned.sample import LearningSample, centred, learning_sample
from carcore.estimation.learned.trees import Forest, fit_forest
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import linear_effect
from carcore.progress import LEARNING

REPEATS = 5
_FEWEST = 4  # patients; with fewer there is nothing to learn from, and no variance either


@dataclass(frozen=True)
class Ensemble:
    """One trial's learners, repeat by repeat, and the weight of each kind."""

    sample: LearningSample
    repeats: list[tuple[Lasso] | tuple[Lasso, Forest]]
    weights: Array  # (kinds,)
    predicted: Array  # (n, repeats)

    def predict(self, regressors: Array, repeat: int) -> Array:
        return self.weights @ [learner.predict(regressors) for learner in self.repeats[repeat]]


def fit_ensemble(sample: LearningSample, with_trees: bool, seed: int = 0) -> Ensemble:
    from scipy.optimize import nnls

    repeats: list[tuple[Lasso] | tuple[Lasso, Forest]] = []
    for repeat in range(REPEATS):
        LEARNING.report(repeat / REPEATS)
        rng = np.random.default_rng([seed, repeat])
        lasso = fit_lasso(sample, rng)
        if with_trees:
            outcome = centred(sample.outcome, sample.arm)
            repeats.append((lasso, fit_forest(sample.regressors, sample.stratum, outcome, rng)))
        else:
            repeats.append((lasso,))
    each = np.array([[one.predict(sample.regressors) for one in kinds] for kinds in repeats]).T
    weights = np.ones(1)
    if with_trees:
        # Never negative: without signal, a held-out prediction opposes the patient's own outcome.
        weights = nnls(centred(each.mean(2), sample.cell), centred(sample.outcome, sample.cell))[0]
    LEARNING.report(1.0)
    return Ensemble(sample, repeats, weights, weights @ each)


class LearnedFit:
    """Held-out predictions for every trial of a batch, and the effects that follow."""

    def __init__(self, fitter: Fitter, with_trees: bool, seed: int = 0) -> None:
        self._batch = batch = fitter.batch
        self._predicted = np.zeros((*batch.outcome.shape, REPEATS))
        self.ensemble: Ensemble | None = None  # the last trial's, which in an analysis is the one
        learnable = (batch.observed.sum(1) >= _FEWEST) & (fitter.regressors.widths["mim"] > 0)
        for trial in np.flatnonzero(learnable & (batch.weight is None)).tolist():
            sample = learning_sample(batch, fitter.regressors, trial)
            self.ensemble = fit_ensemble(sample, with_trees, seed)
            # Centred, so that the arms' adjusted means stay on the outcome's scale.
            self._predicted[trial, sample.patient] = centred(
                self.ensemble.predicted, sample.stratum
            )

    def effect(self, arm: int) -> Effect:
        effect = _strata_only(self._remainder, arm)
        weighted = np.full(self._batch.size, self._batch.weight is not None)
        return replace(effect, findings=effect.findings | {Finding.NOT_WEIGHTED: weighted})

    def fold_error(self, arm: int) -> Array:
        """(B,) the SD of the estimate over other folds and trees: SD of repeats / √repeats."""
        estimates = [
            _strata_only(_less(self._batch, self._predicted[..., repeat]), arm).estimate
            for repeat in range(REPEATS)
        ]
        return np.std(estimates, axis=0, ddof=1) / np.sqrt(REPEATS)

    @cached_property
    def _remainder(self) -> Fitter:
        return _less(self._batch, self._predicted.mean(2))


def _less(batch: TrialBatch, predicted: Array) -> Fitter:
    """The trials with the prediction taken from the outcome, and no covariates."""
    bare = replace(batch, covariates=batch.covariates[:, :0], source=batch.source[:0], fill=())
    return Fitter(replace(bare, outcome=batch.outcome - predicted))


def _strata_only(fitter: Fitter, arm: int) -> Effect:
    return linear_effect(fitter, ESTIMATORS["lin_none"], arm, "robust")
