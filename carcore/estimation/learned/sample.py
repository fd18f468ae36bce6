"""One trial's patients for a learner, in an order that owes nothing to the file's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import sparse

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.regressors import Regressors

_REFINEMENTS = 3
_DECIMALS = 9  # of a standardised value; sums in another order differ beyond that


@dataclass(frozen=True)
class LearningSample:
    """The patients with an outcome. Strata, arms and cells are numbered as they first appear."""

    patient: Array  # (n,) positions in the batch
    outcome: Array  # (n,)
    regressors: Array  # (n, q) the ``mim`` ones
    covariate: Array  # (q,) where each comes from
    stratum: Array  # (n,)
    arm: Array  # (n,)

    @property
    def n(self) -> int:
        return len(self.outcome)

    @cached_property
    def cell(self) -> Array:
        return pd.factorize(self.stratum * (self.arm.max() + 1) + self.arm)[0]

    def only(self, who: Array) -> "LearningSample":
        rows = "patient", "outcome", "regressors", "stratum", "arm"
        return replace(self, **{name: getattr(self, name)[who] for name in rows})

    def squared_errors(self, predicted: Array) -> Array:
        """(n, m) of m predictions, given an intercept for each cell."""
        return centred(self.outcome[:, None] - predicted, self.cell) ** 2

    def deal(self, rng: Generator, folds: int) -> Array:
        """(n,) each patient's fold, dealt like cards within the cells."""
        fold = np.empty(self.n, int)
        fold[np.lexsort((rng.random(self.n), self.cell))] = np.arange(self.n) % folds
        return fold


def learning_sample(batch: TrialBatch, regressors: Regressors, trial: int) -> LearningSample:
    who, width = np.flatnonzero(batch.observed[trial]), regressors.widths["mim"][trial]
    values, outcome = regressors.values[trial, :width][:, who].T, batch.outcome[trial, who]
    stratum, arm = batch.stratum[trial, who], batch.arm[trial, who]
    rows, columns = _canonical_order(values, outcome, stratum, arm)
    return LearningSample(
        patient=who[rows],
        outcome=outcome[rows],
        regressors=values[np.ix_(rows, columns)],
        covariate=regressors.covariate[trial, columns],
        stratum=pd.factorize(stratum[rows])[0],
        arm=pd.factorize(arm[rows])[0],
    )


def centred(values: Array, group: Array) -> Array:
    """(n,) or (n, m) values, less the means of their groups."""
    n = len(group)
    members = sparse.csc_array((np.ones(n), group, np.arange(n + 1)))
    return values - divide((members @ values).T, np.bincount(group)).T[group]


def _canonical_order(
    values: Array, outcome: Array, stratum: Array, arm: Array
) -> tuple[Array, Array]:
    """Sort rows and columns by fingerprints of their ranks, so that a seed fixes the folds.

    The outcome, and then the cell, only part those whose regressors leave them tied.
    """
    ranks = np.empty(values.shape, np.uint64)
    for column, each in enumerate(values.T):
        ranks[:, column] = _ranks(each.round(_DECIMALS))
    keys, row = [], np.zeros(len(outcome), np.uint64)
    for more in (row, _ranks(outcome), _ranks(stratum * (arm.max() + 1) + arm)):
        row = row + _scrambled(more)
        for _ in range(_REFINEMENTS):
            column_key = _scrambled(ranks + row[:, None]).sum(0)
            row = _scrambled(row + _scrambled(ranks + column_key).sum(1))
        keys.append((row, column_key))
    row_keys, column_keys = zip(*reversed(keys), strict=True)
    return np.lexsort(row_keys), np.lexsort(column_keys)


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1].astype(np.uint64)


def _scrambled(numbers: Array) -> Array:
    return pd.util.hash_array(numbers.ravel()).reshape(numbers.shape)
