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
        """(n,) each patient's cell."""
        return pd.factorize(self.stratum * (self.arm.max() + 1) + self.arm)[0]

    def only(self, who: Array) -> "LearningSample":
        """The sample formed by some of its patients."""
        return replace(
            self,
            patient=self.patient[who],
            outcome=self.outcome[who],
            regressors=self.regressors[who],
            stratum=self.stratum[who],
            arm=self.arm[who],
        )

    def squared_errors(self, predicted: Array) -> Array:
        """(n, m) the squared errors of m predictions, given an intercept for each cell."""
        return centred(self.outcome[:, None] - predicted, self.cell) ** 2

    def deal(self, rng: Generator, folds: int) -> Array:
        """(n,) each patient's fold, dealt like cards within the cells."""
        fold = np.empty(self.n, int)
        shuffled_within_cells = np.lexsort((rng.random(self.n), self.cell))
        fold[shuffled_within_cells] = np.arange(self.n) % folds
        return fold


def learning_sample(batch: TrialBatch, regressors: Regressors, trial: int) -> LearningSample:
    """One trial's patients with an outcome, their rows and columns sorted by their contents."""
    who = np.flatnonzero(batch.observed[trial])
    q = regressors.widths["mim"][trial]
    values = regressors.values[trial, :q][:, who].T
    outcome = batch.outcome[trial, who]
    stratum = batch.stratum[trial, who]
    arm = batch.arm[trial, who]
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
    membership = sparse.csc_array((np.ones(n), group, np.arange(n + 1)))  # (groups, n)
    totals = membership @ values
    means = divide(totals.T, np.bincount(group)).T
    return values - means[group]


def _canonical_order(
    values: Array, outcome: Array, stratum: Array, arm: Array
) -> tuple[Array, Array]:
    """Sort rows and columns by fingerprints of their ranks, so that a seed fixes the folds.

    The outcome, and then the cell, only part those whose regressors leave them tied.
    """
    ranks = np.empty(values.shape, np.uint64)
    for column, column_values in enumerate(values.T):
        ranks[:, column] = _ranks(column_values.round(_DECIMALS))
    nothing = np.zeros(len(outcome), np.uint64)
    cell = stratum * (arm.max() + 1) + arm

    row_keys = []
    column_keys = []
    row_key = nothing
    for tie_breaker in (nothing, _ranks(outcome), _ranks(cell)):
        row_key = row_key + _scrambled(tie_breaker)
        # A sum of hashes owes nothing to order. Columns' keys draw on the rows', and so back.
        for _ in range(_REFINEMENTS):
            column_key = _scrambled(ranks + row_key[:, None]).sum(0)
            row_key = _scrambled(row_key + _scrambled(ranks + column_key).sum(1))
        row_keys.append(row_key)
        column_keys.append(column_key)
    # lexsort goes by its last key first.
    return np.lexsort(row_keys[::-1]), np.lexsort(column_keys[::-1])


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1].astype(np.uint64)


def _scrambled(numbers: Array) -> Array:
    return pd.util.hash_array(numbers.ravel()).reshape(numbers.shape)
