"""Simulated power of cluster trials, at the number of clusters that is advised."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.planning.power import CHUNK, TARGET, marked
from benchmarks.publish import markdown, publish, ratio_text, span
from carcore.estimation.batch import TrialBatch
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.planning import Assumptions, sample_size

TRIALS = 4_000
MEANS = Assumptions(effect=0.35, sd=1, covariates=0, cluster_size=20, cluster_cv=0.6, icc=0.05)
RISKS = replace(MEANS, effect=-0.15, sd=None, control_risk=0.35)
SETTINGS = [
    replace(MEANS, cluster_cv=0),
    MEANS,
    replace(MEANS, average_over="clusters"),
    replace(MEANS, covariates=1, r2=0.4, icc=0.1, dropout=0.2),
    replace(MEANS, ratio=(1, 2)),
    replace(MEANS, effect=0.6, ratio=(2, 1)),
    RISKS,
    replace(RISKS, ratio=(1, 2), average_over="clusters"),
    replace(RISKS, ratio=(2, 1)),
]


def draw(rng: Generator, given: Assumptions, clusters_by_arm: list[int], size: int) -> TrialBatch:
    """Gamma sizes, with a normal cluster effect or a beta risk, and one covariate of patients."""
    assert given.cluster_size and given.icc and given.effect
    cluster_arm = np.repeat([0, 1], clusters_by_arm)
    shape = (size, len(cluster_arm))
    sizes = np.full(shape, given.cluster_size)
    if given.cluster_cv:
        sizes = sizes * rng.gamma(given.cluster_cv**-2, given.cluster_cv**2, shape)
    ends = np.maximum(np.rint(sizes), 1).cumsum(1)
    place = np.arange(int(ends.max()))
    cluster = np.minimum([np.searchsorted(row, place, "right") for row in ends], shape[1] - 1)
    arm = cluster_arm[cluster]
    x, noise = rng.standard_normal((2, *cluster.shape))

    if given.control_risk:
        risk = given.control_risk + given.effect * cluster_arm
        precision = 1 / given.icc - 1
        own_risk = rng.beta(precision * risk, precision * (1 - risk), shape)
        outcome = 1.0 * (rng.random(cluster.shape) < np.take_along_axis(own_risk, cluster, 1))
    else:
        shared = np.take_along_axis(rng.standard_normal(shape), cluster, 1)
        residual = np.sqrt(given.icc) * shared + np.sqrt(1 - given.icc) * noise
        outcome = given.effect * arm + np.sqrt(given.r2) * x + np.sqrt(1 - given.r2) * residual
    present = (place < ends[:, -1:]) & (rng.random(cluster.shape) >= given.dropout)
    stratum = np.zeros_like(arm)
    return TrialBatch(
        outcome, arm, stratum, x[:, None], np.arange(1), present, 2, 1, cluster=cluster
    )


def simulated_power(
    given: Assumptions, clusters_by_arm: list[int], trials: int, seed: int
) -> float:
    rng = np.random.default_rng(seed)
    name = "cluster_mim" if given.covariates else "cluster_none"
    shown = []
    for _ in range(trials // CHUNK):
        batch = draw(rng, given, clusters_by_arm, CHUNK)
        engine = ClusterEngine(batch, ("difference",), given.average_over)
        shown.append(engine.effects(name)["difference"].p_value() < given.alpha)
    return float(np.mean(shown))


def describe(given: Assumptions) -> str:
    parts = [
        f"{given.outcome_type}, {given.effect:g}",
        f"ICC {given.icc}",
        f"CV {given.cluster_cv}",
    ]
    if given.r2:
        parts.append(f"R² {given.r2}")
    if given.dropout:
        parts.append(f"{given.dropout:.0%} dropout")
    if given.ratio != (1, 1):
        parts.append(ratio_text(given.ratio))
    return ", ".join(parts)


def main() -> None:
    rows = []
    powers = []
    for seed, given in enumerate(SETTINGS, 1):
        size = sample_size(given, TARGET).iloc[-1]
        by_arm = [size.clusters_control, size.clusters_treated]
        powers.append(round(100 * simulated_power(given, by_arm, TRIALS, seed), 1))
        stated = f"{100 * size.power:.1f}"
        rows.append((describe(given), given.average_over, sum(by_arm), stated, marked(powers[-1])))
    columns = ["clusters of 20", "average over", "clusters", "stated power", "simulated"]
    headline = (
        f"Power in percent, from {TRIALS:,} trials each, so with a Monte Carlo error of 0.6. It is "
        f"{span(pd.Series(powers), 1)}."
    )
    publish(
        "validation.md", "cluster power", headline, markdown(pd.DataFrame(rows, columns=columns))
    )


if __name__ == "__main__":
    main()
