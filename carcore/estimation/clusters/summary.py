"""Each cluster's size, means and cross-products, which are all that a cluster fit needs."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide, numbered_across_trials
from carcore.estimation.pairs import is_matched

_VALUES_PER_CHUNK = 400_000


@dataclass(frozen=True)
class ClusterSummary:
    """The G clusters of each trial. One without analysed patients has size 0, and drops out."""

    size: Array  # (B, G) m_g
    arm: Array  # (B, G)
    stratum: Array  # (B, G)
    mean: Array  # (B, G, 1 + q) of [Y, U]
    within: Array  # (B, G, 1 + q, 1 + q) cross-products of [Y, U] about those means
    n_arms: int
    n_strata: int

    @cached_property
    def counts(self) -> Array:
        """(B, K, A) how many clusters each arm of each stratum holds."""
        cell = self.stratum * self.n_arms + self.arm
        counts = total_by(cell, self.n_strata * self.n_arms, self.size > 0)
        return counts.astype(int).reshape(-1, self.n_strata, self.n_arms)

    @cached_property
    def matched(self) -> Array:
        """(B,) whether the strata are matched sets of clusters."""
        return is_matched(self.counts)

    @cached_property
    def fitted_stratum(self) -> Array:
        """(B, G) the strata that get an intercept. Matched sets get none of their own."""
        return np.where(self.matched[:, None], 0, self.stratum)

    @cached_property
    def unit(self) -> Array:
        """(B, G) each cluster's unit in the variance: itself, or its matched set."""
        return np.where(self.matched[:, None], self.stratum, np.arange(self.size.shape[1]))

    @property
    def chunk_size(self) -> int:
        """How many such trials to fit at once."""
        _, n_clusters, width = self.mean.shape
        values = n_clusters * ((width + self.n_arms) ** 2 + self.n_strata)
        return max(1, _VALUES_PER_CHUNK // values)

    def leading(self, widths: Array) -> "ClusterSummary":
        """The same clusters with only each trial's first ``widths`` regressors."""
        width = 1 + widths.max()
        used = (np.arange(width) <= widths[:, None])[:, None]
        within = self.within[..., :width, :width] * used[..., None] * used[..., None, :]
        return replace(self, mean=self.mean[..., :width] * used, within=within)

    def reallocated(self, arm: Array) -> "ClusterSummary":
        """One trial's clusters, as they would be under each of these (B, G) allocations."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        copies: Any = {
            name: np.broadcast_to(values, (len(arm), *values.shape[1:]))
            for name, values in arrays.items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, **copies | {"arm": arm})


def summarise_clusters(batch: TrialBatch, cluster: Array, regressors: Array) -> ClusterSummary:
    """Summarise the patients with an outcome, given (B, n) clusters and (B, q, n) regressors."""
    from scipy import sparse

    n_clusters = int(cluster.max()) + 1
    shape = (batch.size, n_clusters)
    who = batch.observed
    member_of = numbered_across_trials(cluster, n_clusters)[who]
    n = len(member_of)
    membership = sparse.csc_array(
        (np.ones(n), member_of, np.arange(n + 1)), shape=(batch.size * n_clusters, n)
    )
    size = np.bincount(member_of, minlength=membership.shape[0])

    values = np.column_stack([batch.outcome[who], regressors.mT[who]])
    mean = divide(membership @ values, size[:, None])
    values -= mean[member_of]
    within = np.stack([membership @ (values * column[:, None]) for column in values.T], axis=1)

    def of_cluster(by_patient: Array) -> Array:
        by_cluster = np.zeros(len(size), np.int64)
        by_cluster[member_of] = by_patient[who]
        return by_cluster.reshape(shape)

    return ClusterSummary(
        size=size.reshape(shape),
        arm=of_cluster(batch.arm),
        stratum=of_cluster(batch.stratum),
        mean=mean.reshape(*shape, -1),
        within=within.reshape(*shape, *within.shape[1:]),
        n_arms=batch.n_arms,
        n_strata=batch.n_strata,
    )


def total_by(group: Array, n_groups: int, values: Array) -> Array:
    """Sum (B, G, ...) values within (B, G) groups, giving (B, n_groups, ...)."""
    from scipy import sparse

    n = group.size
    membership = sparse.csc_array(
        (np.ones(n), numbered_across_trials(group, n_groups).ravel(), np.arange(n + 1)),
        shape=(len(group) * n_groups, n),
    )
    totals = membership @ values.reshape(n, -1)
    return np.asarray(totals).reshape(len(group), n_groups, *values.shape[2:])


def of_own_group(group: Array, by_group: Array) -> Array:
    """Give each cluster its group's value: (B, G) and (B, groups, ...) -> (B, G, ...)."""
    return by_group[np.arange(len(group))[:, None], group]
