"""The clusters of a trial: how many there are, how large, and how each fared."""

import numpy as np
import pandas as pd

from carcore.errors import PlanError
from carcore.estimation.batch import divide
from carcore.estimation.clusters.gaps import shares_by_arm
from carcore.estimation.clusters.summary import ClusterSummary
from carcore.preparation import Trial
from carcore.preparation.roles.clusters import Clusters


def cluster_counts(trial: Trial) -> pd.DataFrame:
    """Count each arm's clusters, from allocation to analysis.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its plan must name a ``cluster``

    Returns
    -------
    A row per arm, control first:

    arm : its name
    randomized : its clusters in the data
    in_population : those of them with a patient in the population
    analysed : those with a patient who has an outcome
    patients : the patients with an outcome
    smallest, median, largest : the sizes of the analysed clusters, in such patients
    cv : the standard deviation of those sizes over their mean
    """
    clusters = _clusters_of(trial)
    sizes = _analysed_sizes(trial, clusters)
    rows = []
    for index, arm in enumerate(trial.arms):
        in_arm = clusters.arm == index
        analysed = pd.Series(sizes[in_arm & (sizes > 0)])
        rows.append(
            {
                "arm": arm,
                "randomized": int(in_arm.sum()),
                "in_population": np.count_nonzero(clusters.in_population[in_arm]),
                "analysed": len(analysed),
                "patients": analysed.sum(),
                "smallest": analysed.min(),
                "median": analysed.median(),
                "largest": analysed.max(),
                "cv": analysed.std() / analysed.mean(),
            }
        )
    return pd.DataFrame(rows)


def cluster_outcomes(trial: Trial) -> pd.DataFrame:
    """Each analysed cluster's mean outcome, unadjusted.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its plan must name a ``cluster``

    Returns
    -------
    A row per cluster with an outcome:

    cluster, arm : their names
    n : its patients with an outcome
    mean : their mean; the risk of a binary outcome, and a geometric mean after a log transform
    """
    clusters = _clusters_of(trial)
    sizes = _analysed_sizes(trial, clusters)
    totals = np.bincount(clusters.of_patient[trial.positions], trial.outcome.values, len(sizes))
    means = divide(totals, sizes)
    if trial.measure == "geometric_mean_ratio":
        means = np.exp(means)
    arms = [trial.arms[arm] for arm in clusters.arm]
    table = pd.DataFrame({"cluster": clusters.names, "arm": arms, "n": sizes, "mean": means})
    return table[sizes > 0].reset_index(drop=True)


def dropout_between_arms(trial: Trial, level: float) -> np.ndarray:
    """(3, A - 1) each arm's share without an outcome less control's, and cluster-robust limits."""
    clusters = _clusters_of(trial)
    n_clusters = len(clusters.names)
    everyone = ClusterSummary(
        size=clusters.in_population[None],
        arm=clusters.arm[None],
        stratum=clusters.stratum[None],
        mean=np.zeros((1, n_clusters, 1)),
        within=np.zeros((1, n_clusters, 1, 1)),
        n_arms=len(trial.arms),
        n_strata=int(clusters.stratum.max()) + 1,
    )
    return shares_by_arm(everyone, clusters.in_population - _analysed_sizes(trial, clusters), level)


def _clusters_of(trial: Trial) -> Clusters:
    if trial.clusters is None:
        raise PlanError('This table is for a cluster trial. Name what was randomized ("cluster").')
    return trial.clusters


def _analysed_sizes(trial: Trial, clusters: Clusters) -> np.ndarray:
    return np.bincount(clusters.of_patient[trial.positions], minlength=len(clusters.names))
