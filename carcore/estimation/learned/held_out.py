"""``lasso_mim`` and ``learned_mim``: subtract a held-out prediction, then compare within strata.

docs/learned.md, "Method".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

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

Learners = tuple[Lasso] | tuple[Lasso, Forest]  # those of one repeat


@dataclass(frozen=True)
class Ensemble:
    """One trial's learners, repeat by repeat, and the weight of each kind."""

    sample: LearningSample
    repeats: list[Learners]
    weights: Array  # (kinds,)
    predicted: Array  # (n, repeats)

    def predict(self, regressors: Array, repeat: int) -> Array:
        """(n,) one repeat's held-out predictions, were these the sample's regressors."""
        return self.weights @ [learner.predict(regressors) for learner in self.repeats[repeat]]


def fit_ensemble(sample: LearningSample, with_trees: bool, seed: int = 0) -> Ensemble:
    """Fit the learners anew for each repeat, and weight the lasso against the trees."""
    from scipy.optimize import nnls

    repeats = []
    for repeat in range(REPEATS):
        LEARNING.report(repeat / REPEATS)
        repeats.append(_fit_learners(sample, with_trees, np.random.default_rng([seed, repeat])))
    by_repeat = [
        [learner.predict(sample.regressors) for learner in learners] for learners in repeats
    ]
    predicted: Array = np.array(by_repeat).T  # (n, kinds, repeats)
    weights = np.ones(1)
    if with_trees:
        # Never negative: without signal, a held-out prediction opposes the patient's own outcome.
        by_kind = centred(predicted.mean(2), sample.cell)
        weights, _ = nnls(by_kind, centred(sample.outcome, sample.cell))
    LEARNING.report(1.0)
    return Ensemble(sample, repeats, weights, weights @ predicted)


def _fit_learners(sample: LearningSample, with_trees: bool, rng: Generator) -> Learners:
    lasso = fit_lasso(sample, rng)
    if not with_trees:
        return (lasso,)
    outcome = centred(sample.outcome, sample.arm)
    return lasso, fit_forest(sample.regressors, sample.stratum, outcome, rng)


class LearnedFit:
    """Held-out predictions for every trial of a batch, and the effects that follow."""

    def __init__(self, fitter: Fitter, with_trees: bool, seed: int = 0) -> None:
        batch = fitter.batch
        self._batch = batch
        self._predicted = np.zeros((*batch.outcome.shape, REPEATS))
        self.ensemble: Ensemble | None = None  # the last trial's, which in an analysis is the one
        if batch.weight is not None:  # the learners do not weight, so there will be no result
            return
        learnable = (batch.observed.sum(1) >= _FEWEST) & (fitter.regressors.widths["mim"] > 0)
        for trial in np.flatnonzero(learnable).tolist():
            sample = learning_sample(batch, fitter.regressors, trial)
            self.ensemble = fit_ensemble(sample, with_trees, seed)
            # Centred, so that the arms' adjusted means stay on the outcome's scale.
            predicted = centred(self.ensemble.predicted, sample.stratum)
            self._predicted[trial, sample.patient] = predicted

    def effect(self, arm: int) -> Effect:
        """Compare ``arm`` with control on what the mean prediction leaves of the outcome."""
        effect = _compare_within_strata(self._remainder, arm)
        weighted = np.full(self._batch.size, self._batch.weight is not None)
        return replace(effect, findings=effect.findings | {Finding.NOT_WEIGHTED: weighted})

    def fold_error(self, arm: int) -> Array:
        """(B,) the SD of the estimate over other folds and trees: SD of repeats / √repeats."""
        estimates = []
        for repeat in range(REPEATS):
            remainder = Fitter(_less(self._batch, self._predicted[..., repeat]))
            estimates.append(_compare_within_strata(remainder, arm).estimate)
        return np.std(estimates, axis=0, ddof=1) / np.sqrt(REPEATS)

    @property
    def remainder(self) -> TrialBatch:
        """The trials, with the mean prediction taken from the outcome."""
        return _less(self._batch, self._predicted.mean(2))

    @cached_property
    def _remainder(self) -> Fitter:
        return Fitter(self.remainder)


def remainder_learned_without_arm(batch: TrialBatch, with_trees: bool) -> TrialBatch:
    """The trials, less predictions that are the same whichever arms the patients are in."""
    as_one_arm = replace(batch, arm=np.zeros_like(batch.arm))
    return replace(LearnedFit(Fitter(as_one_arm), with_trees).remainder, arm=batch.arm)


def _less(batch: TrialBatch, predicted: Array) -> TrialBatch:
    """The trials with the prediction taken from the outcome, and no covariates."""
    bare = replace(batch, covariates=batch.covariates[:, :0], source=batch.source[:0], fill=())
    return replace(bare, outcome=batch.outcome - predicted)


def _compare_within_strata(fitter: Fitter, arm: int) -> Effect:
    return linear_effect(fitter, ESTIMATORS["lin_none"], arm, "robust")
