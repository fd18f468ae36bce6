"""How the outcome varies within and between clusters: docs/clusters.md, "The ICC"."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from carcore.estimation.batch import Array, divide
from carcore.estimation.clusters.fit import ClusterFit
from carcore.estimation.clusters.summary import ClusterSummary
from carcore.estimation.linear.cells import U, Y
from carcore.estimation.whitening import whiten

_ROUNDING = 1e-12  # of a sum of squares, or of a count of patients


@dataclass(frozen=True)
class _Residuals:
    squares: Array  # (B,)
    df: Array  # (B,)


def intracluster_correlation(clusters: ClusterSummary) -> Array:
    """(B,) the ICC that the arms, strata and regressors leave. It may be negative.

    sigma_w^2 = RSS_1 / d_1,    sigma_b^2 = (RSS - (n - p) sigma_w^2) / (n - sum_g |s_g|^2)

    It is NaN if either variance cannot be estimated, as with clusters of one patient.
    """
    fit = ClusterFit(clusters, "participants")
    n = clusters.size.sum(1)
    within = _within_clusters(clusters)
    within_variance = divide(within.squares, within.df)
    between_weight = n - (fit.sums**2).sum((1, 2))
    excess = fit.residual_squares - (n - fit.rank) * within_variance
    between_variance = divide(excess, between_weight)
    total = between_variance + within_variance
    exists = (within.df > 0) & (between_weight > np.sqrt(_ROUNDING) * n) & (total > 0)
    exists &= fit.residual_squares > _ROUNDING * fit.outcome_squares
    return np.where(exists, divide(between_variance, total), np.nan)


def with_arms_only(clusters: ClusterSummary) -> ClusterSummary:
    """The same clusters without strata or regressors, for the usual ANOVA value of the ICC."""
    no_regressors = clusters.leading(np.zeros(len(clusters.size), int))
    return replace(no_regressors, stratum=np.zeros_like(clusters.stratum))


def covariates_p_value(reduced: ClusterSummary, full: ClusterSummary) -> Array:
    """(B,) the p-value for the null that the further regressors of ``full`` explain nothing.

    One F test looks within the clusters and one between their means, with Bonferroni's allowance.
    """
    within = _f_test(_within_clusters(reduced), _within_clusters(full))
    between = _f_test(_between_clusters(reduced), _between_clusters(full))
    return np.minimum(1, 2 * np.minimum(within, between))


def _within_clusters(clusters: ClusterSummary) -> _Residuals:
    """RSS_1 and d_1, from a fit with an intercept for each cluster."""
    cross = clusters.within.sum(1)
    n = clusters.size.sum(1)
    factor, rank = whiten(cross[:, U, U], n)
    explained = (np.matvec(factor, cross[:, U, Y]) ** 2).sum(1)
    n_clusters = np.count_nonzero(clusters.size, axis=1)
    return _Residuals(np.maximum(cross[:, Y, Y] - explained, 0), n - n_clusters - rank)


def _between_clusters(clusters: ClusterSummary) -> _Residuals:
    """Those of a fit to the clusters' means."""
    fit = ClusterFit(replace(clusters, within=np.zeros_like(clusters.within)), "clusters")
    n_clusters = np.count_nonzero(clusters.size, axis=1)
    return _Residuals(np.maximum(fit.residual_squares, 0), n_clusters - fit.rank)


def _f_test(reduced: _Residuals, full: _Residuals) -> Array:
    n_terms = reduced.df - full.df
    explained = np.maximum(reduced.squares - full.squares, 0)
    unexplained = np.maximum(full.squares, _ROUNDING * reduced.squares)  # positive in an exact fit
    statistic = divide(explained * full.df, unexplained * n_terms)
    return fdtrc(np.maximum(n_terms, 1), np.maximum(full.df, 1), statistic)
