"""Whether gaps in covariates go with the arm or with the outcome, allowing for the clusters."""

from dataclasses import replace

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.clusters.effects import ClusterComparisons
from carcore.estimation.clusters.summary import ClusterSummary, summarise_clusters
from carcore.estimation.effect import critical_value

_ROUNDING = 1e-12


def gaps_by_arm(batch: TrialBatch, clusters: ClusterSummary, level: float) -> Array:
    """Compare the arms of one trial in the share of patients who lack each covariate.

    Returns (3, covariates, A - 1): each arm's share less control's, and its limits with
    Bonferroni's allowance. The limits are NaN where a cluster alone would decide them.
    """
    gaps = batch.gaps[0]
    cluster = np.asarray(batch.cluster)[0]
    incomplete = np.flatnonzero(gaps.any(1))
    n_tests = max(1, len(incomplete) * (batch.n_arms - 1))
    table = np.zeros((3, len(gaps), batch.n_arms - 1))
    for covariate in incomplete:
        lacking = np.bincount(cluster, gaps[covariate])
        table[:, covariate] = shares_by_arm(clusters, lacking, 1 - (1 - level) / n_tests)
    return table


def shares_by_arm(clusters: ClusterSummary, counts: Array, level: float) -> Array:
    """(3, A - 1) each arm's share less control's, and its limits, from one trial's (G,) counts."""
    crude = clusters.leading(np.zeros(1, int))
    of_shares = replace(
        crude,
        stratum=crude.stratum * clusters.matched[:, None],  # only matched sets are kept, as units
        mean=divide(counts, clusters.size)[..., None],
        within=np.zeros_like(crude.within),
    )
    comparisons = ClusterComparisons(of_shares, "participants")
    fit = comparisons.fit
    contrasts = (fit.mean_contrast(arm) - fit.mean_contrast(0) for arm in range(1, crude.n_arms))
    return np.column_stack([_interval(comparisons, contrast, level) for contrast in contrasts])


def gap_against_no_gap(batch: TrialBatch, has_gap: Array, level: float) -> Array:
    """The mean outcome with a gap less that without, within arm and stratum, and its limits."""
    clusters = summarise_clusters(batch, np.asarray(batch.cluster), has_gap[None, None])
    comparisons = ClusterComparisons(clusters, "participants")
    interval = _interval(comparisons, comparisons.fit.slope_contrast(0), level)
    return interval if np.isfinite(interval).all() else np.full(3, np.nan)


def _interval(comparisons: ClusterComparisons, contrast: Array, level: float) -> Array:
    """One trial's estimate of a contrast, and its lower and upper limits."""
    estimate = comparisons.fit.value(contrast)[0]
    is_identified = comparisons.fit.identifies(contrast)[0]
    if not is_identified or comparisons.variance.rests_on_one_unit(contrast)[0]:
        return np.array([estimate, np.nan, np.nan])
    spread = comparisons.variance.of(contrast)
    half_width = (critical_value(spread.df, level) * np.sqrt(spread.variance))[0]
    half_width = max(half_width, _ROUNDING)  # or equal shares in every cluster might seem to differ
    return np.array([estimate, estimate - half_width, estimate + half_width])
