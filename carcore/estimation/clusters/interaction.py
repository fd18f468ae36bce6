"""Whether an effect differs between subgroups that share clusters: docs/clusters.md."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from carcore.estimation.batch import Array, divide


def correlation_of_levels(scores: Sequence[Array], unit: Array) -> Array:
    """(k, k) correlations of k levels' estimates, from each one's scores by cluster.

    ``unit`` is each cluster's, in the whole trial. A level's scores end at its last cluster.
    """
    by_unit = np.array([np.bincount(unit[: len(row)], row, unit.max() + 1) for row in scores])
    cross = by_unit @ by_unit.T
    spread = np.sqrt(np.diag(cross))
    correlation = divide(cross, np.outer(spread, spread))
    np.fill_diagonal(correlation, 1)
    return correlation


def correlated_interaction_p(
    estimate: Array, variance: Array, df: Array, correlation: Array
) -> float:
    """The p-value of Hotelling's test that k correlated estimates share one effect.

    With Q the Wald statistic of their r = k - 1 differences, and nu the least of their degrees of
    freedom, Q (nu - r + 1) / (nu r) is F on r and nu - r + 1. It is NaN if the clusters are too
    few for so many levels.
    """
    r = len(estimate) - 1
    nu = df.min()
    se = np.sqrt(variance)
    contrasts = np.diff(np.eye(r + 1), axis=0)
    covariance = contrasts @ (correlation * np.outer(se, se)) @ contrasts.T
    if nu - r + 1 <= 0 or np.linalg.eigvalsh(covariance)[0] <= 1e-10 * variance.max():
        return np.nan
    differences = contrasts @ estimate
    q = differences @ np.linalg.solve(covariance, differences)
    return float(fdtrc(r, nu - r + 1, q * (nu - r + 1) / (nu * r)))
