"""What differs in the recommendation and the cautions when clusters or pairs were randomized."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carcore.catalog import ESTIMATORS, MEASURES, Estimator
from carcore.errors import counted
from carcore.estimation import proportions
from carcore.estimation.batch import Array
from carcore.estimation.clusters import gaps
from carcore.estimation.clusters.effects import FEWEST_DF
from carcore.estimation.clusters.engine import CLUSTERS_FOR_INDICATORS, ClusterChoice, ClusterEngine
from carcore.estimation.effect import Finding
from carcore.preparation import Trial
from carcore.results import Recommendation

_CLUSTERS_PER_TERM = 5  # for each covariate that describes whole clusters

CLUSTER_FINDINGS = {
    Finding.ONE_CLUSTER: (
        "Arm {arms} has under two clusters with an outcome, so the effect of the arm cannot be "
        "told from that of a cluster."
    ),
    Finding.CLUSTERS_CONFOUNDED: (
        "The arm cannot be told apart from the strata and the covariates that describe whole "
        "clusters. {fewer}"
    ),
    Finding.RESTS_ON_ONE_CLUSTER: (
        "Part of the estimate rests on one cluster, or one matched set, that the fit passes "
        "through exactly, so it has no standard error. {fewer}"
    ),
    Finding.RISK_OUT_OF_RANGE: (
        "An adjusted risk lies outside 0 to 1, so this ratio does not exist. Use the risk "
        "difference, or fewer covariates."
    ),
    Finding.FEW_CLUSTERS: (
        f"A few clusters decide this result: it has under {FEWEST_DF} degrees of freedom. Look at "
        "each cluster's outcome, and check with the randomization test."
    ),
    Finding.SMALL_CLUSTER_ARM: (
        "Arm {arms} has few clusters, and far fewer than the other. If their outcomes also vary "
        "more, the interval is too short. Look at each cluster's outcome."
    ),
}


def recommend_for_clusters(trial: Trial, engine: ClusterEngine) -> Recommendation:
    assert trial.clusters is not None
    is_cluster_level = [name in trial.clusters.cluster_level for name in trial.plan.covariates]
    choice = engine.choose_primary(np.array(is_cluster_level, bool))
    estimator = Estimator("cluster", str(choice.gaps[0]))
    n_clusters = int(engine.clusters.counts.sum())
    reasons = [
        f'Whole clusters ("{trial.label(str(trial.plan.cluster))}") were randomized, so the '
        f"interval rests on the {n_clusters:,} clusters and not on the {trial.n:,} patients."
    ]
    if engine.clusters.matched[0]:
        reasons.append(
            "The strata hold about one cluster of each arm, as matched sets do. They are the units "
            "of the variance, and get no intercepts, which would weight them unequally."
        )
    reasons.append(_why_this_adjustment(trial, choice, n_clusters))
    n_terms = sum(
        max(1, covariate.width - 1)
        for covariate, describes_clusters in zip(trial.covariates, is_cluster_level, strict=True)
        if describes_clusters
    )
    if n_terms > 1 and n_clusters < _CLUSTERS_PER_TERM * n_terms:
        reasons.append(
            f"The covariates that describe whole clusters take {counted(n_terms, 'term')}, and "
            "each costs a cluster's worth of information. Use fewer of them."
        )
    return Recommendation(estimator.id, tuple(reasons))


def _why_this_adjustment(trial: Trial, choice: ClusterChoice, n_clusters: int) -> str:
    if not trial.covariates:
        return "No covariates are mapped, so none is adjusted for."
    if choice.gaps[0] == "none":
        return "No covariate varies, so none can be adjusted for."
    if not trial.batch.gaps.any():
        return "No analysed patient has a gap, so the ways of handling gaps give the same result."
    if choice.too_few_patients[0]:
        return (
            f"With {trial.n:,} outcomes, fewer than the {choice.n_needed[0]:,} that missing "
            "indicators would need, gaps are filled with one value."
        )
    if choice.too_few_clusters[0]:
        return (
            f"A covariate is missing for whole clusters. With {n_clusters} of them, fewer than the "
            f"{CLUSTERS_FOR_INDICATORS} that its missing indicator would need, gaps are filled "
            "with one value."
        )
    return (
        "Missing indicators keep the patients with gaps and use the fact that a value is missing; "
        "the trial is large enough for them."
    )


def cluster_columns(trial: Trial, estimator: str) -> dict[str, Any]:
    """The attributes of an ``Estimate`` that only a cluster trial has."""
    engine = trial.engine
    if not isinstance(engine, ClusterEngine):
        return {}
    return {
        "clusters": int(engine.clusters.counts.sum()),
        "icc": float(engine.icc[0]),
        "icc_adjusted": float(engine.adjusted_icc(ESTIMATORS[estimator].missing)[0]),
    }


def gaps_between_arms(trial: Trial, level: float = 0.95) -> tuple[Array, Array, Array]:
    """Each arm's share with a gap less control's, and its limits, all (covariates, A - 1)."""
    if not isinstance(trial.engine, ClusterEngine):
        return proportions.gaps_by_arm(trial.batch, level)
    difference, low, high = gaps.gaps_by_arm(trial.batch, trial.engine.clusters, level)
    return difference, low, high


def recommend_for_pairs(trial: Trial, model: str, measure: str) -> Recommendation:
    """For a model that fits each arm apart, and so has one patient in each matched set."""
    reasons = [
        "The strata hold about one patient of each arm, as matched pairs do, so the "
        f"{MEASURES[measure].name.lower()} is adjusted for them alone."
    ]
    if trial.covariates:
        instead = "the rate ratio" if model == "poisson" else 'a measure up to a "horizon"'
        reasons.append(f"To adjust for the covariates too, choose {instead}.")
    return Recommendation(f"{model}_none", tuple(reasons))


def pair_cautions(trial: Trial, estimator: str) -> Iterator[str]:
    """The cautions on an estimator that does not suit matched sets of patients."""
    if trial.is_paired and ESTIMATORS[estimator].regression == "poisson":
        yield (
            "In matched sets a Poisson fit has about one patient for each intercept, so this "
            "interval is far too wide. Take the rate ratio from ANCOVA."
        )
