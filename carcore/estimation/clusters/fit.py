"""Weighted least squares on cluster summaries: docs/clusters.md, "The fit".

The strata are taken out by centring. A cluster lies in one stratum, so its rows of Q = XL are 0
under every other, and only 1 + p of their terms are kept: its own stratum's, then the p whitened
arms and regressors. No matrix grows with the size of a cluster.
"""

from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.clusters.summary import ClusterSummary, of_own_group, total_by
from carcore.estimation.linear.cells import U, Y
from carcore.estimation.whitening import whiten

_UNSEEN = 1e-6  # how far a contrast may lie outside the row space of X, relative to its size


class ClusterFit:
    """The regression of Y on the strata, the arms after control and the regressors.

    A *contrast* is (B, 1 + p): a multiple of the overall mean, then one of each coefficient.
    """

    def __init__(self, clusters: ClusterSummary, average_over: str) -> None:
        self.clusters = clusters
        self._stratum = clusters.fitted_stratum
        self._n_strata = int(self._stratum.max()) + 1
        self._regressors = slice(clusters.n_arms - 1, None)  # their place among the p terms

        is_equal = average_over == "clusters"
        self._w = divide(1.0, clusters.size) if is_equal else np.ones(clusters.size.shape)
        self._cluster_weight = self._w * clusters.size
        self._total_weight = self._cluster_weight.sum(1)
        self._stratum_weight = of_own_group(self._stratum, self._by_stratum(self._cluster_weight))

        in_arm = clusters.arm[..., None] == np.arange(1, clusters.n_arms)
        means = np.concatenate([clusters.mean[..., :1], in_arm, clusters.mean[..., U]], axis=2)
        weighted = means * self._cluster_weight[..., None]
        self._overall = divide(weighted.sum(1), self._total_weight[:, None])
        stratum_totals = of_own_group(self._stratum, self._by_stratum(weighted))
        self._centred = means - divide(stratum_totals, self._stratum_weight[..., None])

        self._cross = self._cross_products()
        self._factor, terms = whiten(self._cross[:, U, U], self._total_weight)  # L'
        whitened = np.matvec(self._factor, self._cross[:, U, Y])
        self.coefficients = np.vecmat(whitened, self._factor)  # (B, p)
        self.rank = terms + np.count_nonzero(self._by_stratum(clusters.size), axis=1)
        self.outcome_squares = self._cross[:, Y, Y]  # about the strata's means
        self.residual_squares = self.outcome_squares - np.vecdot(whitened, whitened)

    def mean_contrast(self, arm: int) -> Array:
        """c_a, which selects an arm and holds the other columns at their weighted means."""
        n_arms = self.clusters.n_arms
        contrast = np.zeros(self._overall.shape)
        contrast[:, 0] = 1
        contrast[:, 1:n_arms] = (np.arange(1, n_arms) == arm) - self._overall[:, 1:n_arms]
        return contrast

    def slope_contrast(self, regressor: int) -> Array:
        """The contrast that selects one regressor's slope."""
        contrast = np.zeros(self._overall.shape)
        contrast[:, self.clusters.n_arms + regressor] = 1
        return contrast

    def value(self, contrast: Array) -> Array:
        """(B,) c'beta."""
        return contrast[:, 0] * self._overall[:, Y] + np.vecdot(contrast[:, 1:], self.coefficients)

    def identifies(self, contrast: Array) -> Array:
        """(B,) whether the contrast lies in the row space of X."""
        wanted = contrast[:, 1:]
        direction = np.vecmat(np.matvec(self._factor, wanted), self._factor)
        seen = np.matvec(self._cross[:, U, U], direction)
        return np.abs(wanted - seen).max(1) <= _UNSEEN * np.abs(wanted).max(1)

    def whitened(self, contrast: Array) -> Array:
        """(B, G, 1 + p) lambda = L'c, in each cluster's own terms."""
        share = divide(np.sqrt(self._stratum_weight), self._total_weight[:, None])
        terms = np.matvec(self._factor, contrast[:, 1:])
        return _joined(contrast[:, :1] * share, terms[:, None])

    @cached_property
    def sums(self) -> Array:
        """(B, G, 1 + p) s_g, the sum of w Q over each cluster."""
        return self._mean_q * self._cluster_weight[..., None]

    @cached_property
    def leverage(self) -> Array:
        """(B, G, 1 + p, 1 + p) B_g, the sum of w QQ' over each cluster."""
        leverage = self.sums[..., None] * self._mean_q[..., None, :]
        factor = self._factor[:, None, :, self._regressors]
        leverage[..., 1:, 1:] += factor @ self._weighted_within[..., U, U] @ factor.mT
        return leverage

    @cached_property
    def residual_sums(self) -> Array:
        """(B, G, 1 + p) r_g, the sum of w Q e over each cluster."""
        mean_residual = self._centred[..., Y] - np.matvec(self._centred[..., U], self.coefficients)
        sums = self.sums * mean_residual[..., None]
        within = self._weighted_within
        slopes = self.coefficients[:, None, self._regressors]
        regressors_by_residual = within[..., U, Y] - np.matvec(within[..., U, U], slopes)
        sums[..., 1:] += regressors_by_residual @ self._factor[..., self._regressors].mT
        return sums

    @cached_property
    def _mean_q(self) -> Array:
        of_stratum = np.sqrt(divide(1.0, self._stratum_weight))
        return _joined(of_stratum, self._centred[..., U] @ self._factor.mT)

    @cached_property
    def _weighted_within(self) -> Array:
        return self.clusters.within * self._w[..., None, None]

    def _cross_products(self) -> Array:
        """(B, 1 + p, 1 + p) those of [Y, arms, U]: between the clusters, plus within them."""
        cross = (self._centred * self._cluster_weight[..., None]).mT @ self._centred
        vary_within = np.r_[0, self.clusters.n_arms : cross.shape[1]]
        cross[:, vary_within[:, None], vary_within] += self._weighted_within.sum(1)
        return cross

    def _by_stratum(self, values: Array) -> Array:
        return total_by(self._stratum, self._n_strata, values)


def _joined(of_stratum: Array, terms: Array) -> Array:
    """(B, G, 1 + p) from each cluster's term for its stratum, and the other p."""
    terms = np.broadcast_to(terms, (*of_stratum.shape, terms.shape[-1]))
    return np.concatenate([of_stratum[..., None], terms], axis=2)
