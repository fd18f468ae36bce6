"""The engine for ``cluster_*``, and the rule that says which of them is primary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.clusters.correlation import (
    covariates_p_value,
    intracluster_correlation,
    with_arms_only,
)
from carcore.estimation.clusters.effects import ClusterComparisons
from carcore.estimation.clusters.summary import ClusterSummary, summarise_clusters
from carcore.estimation.effect import Effect
from carcore.estimation.engine import Engine
from carcore.estimation.primary_rule import PATIENTS_PER_TERM
from carcore.estimation.whitening import whiten

CLUSTERS_FOR_INDICATORS = 30  # if a cluster-level covariate has gaps


@dataclass(frozen=True)
class ClusterChoice:
    """The recommended handling of gaps in each trial, and what led to it. Arrays are (B,)."""

    gaps: Array  # none, imp or mim
    n_needed: Array  # for missing indicators
    too_few_patients: Array
    too_few_clusters: Array


class ClusterEngine(Engine):
    """For a continuous or binary outcome, in a batch that has each patient's ``cluster``."""

    def __init__(self, batch: TrialBatch, measures: tuple[str, ...], average_over: str) -> None:
        super().__init__(batch, binary="risk_ratio" in measures)
        assert batch.cluster is not None
        self.average_over = average_over
        self.clusters = summarise_clusters(batch, batch.cluster, self.fitter.regressors.values)
        self._measures = measures
        self._comparisons: dict[bytes, ClusterComparisons] = {}
        self._adjusted_iccs: dict[str, Array] = {}

    def summary(self, missing: str) -> ClusterSummary:
        """The clusters, with the regressors of one way of handling gaps."""
        return self.clusters.leading(self.fitter.regressors.widths[missing])

    def comparisons(self, missing: str) -> ClusterComparisons:
        """Ways of handling gaps that have the same regressors share one fit."""
        widths = self.fitter.regressors.widths[missing].tobytes()
        if widths not in self._comparisons:
            self._comparisons[widths] = ClusterComparisons(self.summary(missing), self.average_over)
        return self._comparisons[widths]

    @cached_property
    def icc(self) -> Array:
        """(B,) the intracluster correlation, allowing only for the arms."""
        return intracluster_correlation(with_arms_only(self.clusters))

    def adjusted_icc(self, missing: str) -> Array:
        """(B,) the intracluster correlation that one estimator's terms leave."""
        if missing not in self._adjusted_iccs:
            self._adjusted_iccs[missing] = intracluster_correlation(self.summary(missing))
        return self._adjusted_iccs[missing]

    def covariates_p_value(self, missing: str) -> Array:
        """(B,) the p-value for the null that an estimator's covariates explain nothing."""
        return covariates_p_value(self.summary("none"), self.summary(missing))

    def choose_primary(self, is_cluster_level: Array) -> ClusterChoice:
        """Apply the rule in docs/clusters.md, given a flag for each covariate."""
        regressors = self.fitter.regressors
        counts = self.clusters.counts
        n = self.clusters.size.sum(1)
        u = regressors.leading("mim")
        _, rank = whiten(u @ u.mT, n)
        n_needed = PATIENTS_PER_TERM * (rank + counts.any(2).sum(1))
        too_few_patients = n < n_needed
        clusters_have_gaps = self.batch.gaps[:, is_cluster_level].any((1, 2))
        too_few_clusters = clusters_have_gaps & (counts.sum((1, 2)) < CLUSTERS_FOR_INDICATORS)
        no_covariates = regressors.widths["mim"] == regressors.widths["none"]
        gaps = np.select(
            [no_covariates, too_few_patients | too_few_clusters], ["none", "imp"], "mim"
        )
        return ClusterChoice(gaps, n_needed, too_few_patients, too_few_clusters)

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        assert estimator.regression == "cluster", "the others take patients as independent"
        comparisons = self.comparisons(estimator.missing)
        return {measure: comparisons.effect(arm, measure) for measure in self._measures}
