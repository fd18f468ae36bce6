"""Extra trees with out-of-bag predictions: docs/learned.md, "Method"."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array

TREES = 80
_LEAF = 3  # the fewest patients in one
_MOST_PER_TREE = 3_000  # patients
_OUTCOME_STEP = 2.0**-12  # in SDs; the trees see the outcome rounded to this
_MOST_STRATA = 20  # that get a column each: the largest ones


@dataclass(frozen=True)
class Forest:
    """Fitted trees, which predict only for the patients of their own sample."""

    trees: list[tuple[Any, Array]]  # each with the patients that it saw
    strata: Array  # (n, columns) 0/1

    def predict(self, regressors: Array) -> Array:
        """(n,) each patient's mean over the trees that never saw them."""
        features = _features(regressors, self.strata)
        total = np.zeros(len(features))
        count = np.zeros(len(features))
        for tree, seen in self.trees:
            unseen = np.ones(len(features))
            unseen[seen] = 0
            total += unseen * tree.predict(features)[:, 0]
            count += unseen
        return total / count


def fit_forest(
    regressors: Array, stratum: Array, outcome: Array, rng: Generator, trees: int = TREES
) -> Forest:
    """Trees grow in pairs on separate halves, so that everyone is out of bag for half or more."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    largest = np.argsort(-np.bincount(stratum), kind="stable")[:_MOST_STRATA]
    forest = Forest([], stratum[:, None] == largest)
    features = _features(regressors, forest.strata)
    n = len(outcome)
    # Whole numbers add exactly. Otherwise rounding, which units change, would settle tied splits.
    unit = _OUTCOME_STEP * (outcome.std() or 1.0)
    steps = np.round(outcome / unit)
    state = np.random.RandomState(rng.integers(2**32))
    with config_context(skip_parameter_validation=True):
        for _ in range(trees // 2):
            drawn = rng.choice(n, min(n, 2 * _MOST_PER_TREE), replace=False)
            for seen in np.array_split(drawn, 2):
                tree = ExtraTreeRegressor(min_samples_leaf=_LEAF, random_state=state)
                tree.fit(features[seen], steps[seen], check_input=False)
                tree.tree_.value[:] *= unit
                forest.trees.append((tree.tree_, seen))
    return forest


def _features(regressors: Array, strata: Array) -> Array:
    return np.ascontiguousarray(np.hstack([regressors, strata]), np.float32)
