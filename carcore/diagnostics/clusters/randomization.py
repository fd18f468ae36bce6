"""The randomization test of a cluster trial, which moves whole clusters between the arms."""

from collections.abc import Callable, Iterator

import numpy as np

from carcore.catalog import DESIGNS, ESTIMATORS
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.estimation.clusters.allocations import count_allocations, list_allocations
from carcore.estimation.clusters.effects import ClusterComparisons
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.designs import permute_within
from carcore.results import Results


class ClusterPermutations:
    """Every cluster that was randomized takes part, even one without an analysed patient."""

    def __init__(self, results: Results, replicates: int) -> None:
        trial = results.trial
        design = trial.plan.design
        if design not in (None, "simple", "block"):
            raise PlanError(
                f"Clusters that were allocated by {DESIGNS[str(design)]} cannot be permuted, and "
                "the test does not replay that design for clusters. Rely on the interval."
            )
        assert trial.clusters is not None and isinstance(trial.engine, ClusterEngine)
        self._results = results
        self._arm, self._stratum = trial.clusters.arm, trial.clusters.stratum
        self._summary = trial.engine.summary(ESTIMATORS[results.primary_estimator].missing)
        self._average_over = trial.engine.average_over
        allocations = count_allocations(self._arm, self._stratum)
        self.is_exact = allocations <= replicates
        self._replicates = min(allocations, replicates)

    @property
    def method(self) -> str:
        where = " within strata" if self._results.plan.strata else ""
        if self.is_exact:
            return f"in each of the {self._replicates:,} ways to allocate the clusters{where}"
        return f"by permuting whole clusters{where}"

    def observed(self) -> Array:
        """(A - 1,) the primary's estimates over their standard errors."""
        return self._statistics(self._arm[None])[:, 0]

    def null(self, seed: int, progress: Callable[[int], object] | None) -> Array:
        """(A - 1, replicates) the same under the other allocations; NaN without a result."""
        statistics = []
        done = 0
        for arms in self._allocations(seed):
            statistics.append(self._statistics(arms))
            done += len(arms)
            if progress:
                progress(done)
        return np.hstack(statistics)

    def _allocations(self, seed: int) -> Iterator[Array]:
        """(B, G) arms, as many at a time as are fitted together."""
        chunk_size = self._summary.chunk_size
        starts = range(0, self._replicates, chunk_size)
        if self.is_exact:
            listed = list_allocations(self._arm, self._stratum)
            yield from (listed[start : start + chunk_size] for start in starts)
            return
        rng = np.random.default_rng(seed)
        for start in starts:
            size = min(chunk_size, self._replicates - start)
            yield permute_within(rng, self._arm, self._stratum, size)

    def _statistics(self, arms: Array) -> Array:
        summary = self._summary
        n_clusters = summary.size.shape[1]  # any later ones have no analysed patient
        comparisons = ClusterComparisons(
            summary.reallocated(arms[:, :n_clusters]), self._average_over
        )
        effects = (
            comparisons.effect(arm, self._results.measure) for arm in range(1, summary.n_arms)
        )
        return np.array([effect.statistic for effect in effects])
