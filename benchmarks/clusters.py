"""Coverage of the cluster estimators, and their time and memory on a million patients.

python -m benchmarks.clusters [coverage] [speed]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit
from threadpoolctl import threadpool_limits

from benchmarks.publish import machine, markdown, publish
from carcore import Plan, analyze
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.clusters.engine import ClusterEngine

TRIALS = 4_000
TARGET = 0.935, 0.97
_TRIALS_AT_ONCE = 100
_MEAN_SIZE = 20
_IS_CLUSTER_LEVEL = np.array([False, False, True])
_AVERAGES = ("participants", "clusters")
_MEASURES = {
    "continuous": {"difference": "mean"},
    "binary": {"difference": "risk difference", "risk_ratio": "risk ratio"},
}


@dataclass(frozen=True)
class Design:
    """Clusters whose effect grows with their size, so that the two averages differ."""

    n_clusters: int
    cv: float  # of the sizes, which are gamma
    is_matched: bool

    def sizes(self, rng: Generator, shape: tuple[int, ...]) -> Array:
        return np.maximum(np.rint(rng.gamma(self.cv**-2, _MEAN_SIZE * self.cv**2, shape)), 2)

    def draw(self, rng: Generator, trials: int, kind: str) -> TrialBatch:
        """Two strata or matched pairs. Three covariates: complete, with gaps, and cluster-level."""
        shape = (trials, self.n_clusters)
        size = self.sizes(rng, shape)
        level = np.sort(rng.standard_normal(shape), axis=1)  # what the design balances
        stratum_size = 2 if self.is_matched else self.n_clusters // 2
        stratum = np.arange(self.n_clusters) // stratum_size
        in_strata = np.broadcast_to(np.arange(self.n_clusters) % 2, shape)
        arm = rng.permuted(in_strata.reshape(trials, -1, stratum_size), axis=2).reshape(shape)
        of_cluster = rng.standard_normal(shape)
        cluster_part = _cluster_part(rng, size, arm, level, of_cluster)

        ends = size.cumsum(1)
        place = np.arange(int(ends.max()))
        cluster = np.minimum((place[:, None] >= ends[:, None]).sum(2), self.n_clusters - 1)

        def by_patient(values: Array) -> Array:
            return np.take_along_axis(values, cluster, axis=1)

        x, gappy = rng.standard_normal((2, *cluster.shape))
        outcome = _outcome(rng, by_patient(cluster_part), x, gappy, kind)
        gappy[rng.random(gappy.shape) < 0.2] = np.nan
        of_cluster[rng.random(shape) < 0.1] = np.nan
        return TrialBatch(
            outcome=outcome,
            arm=by_patient(arm),
            stratum=stratum[cluster],
            covariates=np.stack([x, gappy, by_patient(of_cluster)], axis=1),
            source=np.arange(3),
            present=place < ends[:, -1:],
            n_arms=2,
            n_strata=int(stratum.max()) + 1,
            cluster=cluster,
        )

    def true_means(self, kind: str, average_over: str) -> Array:
        """Control's and the arm's, from one patient in each of four million clusters."""
        means = []
        for arm in (0, 1):
            rng = np.random.default_rng(0)
            size = self.sizes(rng, (4_000_000,))
            level, of_cluster, x, gappy = rng.standard_normal((4, len(size)))
            cluster_part = _cluster_part(rng, size, np.full(len(size), arm), level, of_cluster)
            weights = size if average_over == "participants" else None
            means.append(np.average(_outcome(rng, cluster_part, x, gappy, kind), weights=weights))
        return np.array(means)


def _cluster_part(rng: Generator, size: Array, arm: Array, level: Array, covariate: Array) -> Array:
    relative_size = np.log(size / _MEAN_SIZE)
    effect = 0.3 + 0.25 * relative_size + 0.1 * rng.standard_normal(size.shape)
    baseline = 0.2 * level + 0.15 * covariate - 0.1 * relative_size
    return baseline + 0.25 * rng.standard_normal(size.shape) + arm * effect


def _outcome(rng: Generator, cluster_part: Array, x: Array, gappy: Array, kind: str) -> Array:
    signal = cluster_part + 0.5 * x + 0.3 * gappy
    if kind == "continuous":
        return signal + rng.standard_normal(signal.shape)
    return (rng.random(signal.shape) < expit(1.7 * signal - 0.8)).astype(float)


def _covers(engine: ClusterEngine, measure: str, truth: float) -> Array:
    """1 or 0 for each trial's recommended primary, and NaN where it has no result."""
    gaps = engine.choose_primary(_IS_CLUSTER_LEVEL).gaps
    covers = np.full(len(gaps), np.nan)
    for missing in np.unique(gaps):
        effect = engine.effects(f"cluster_{missing}")[measure]
        low, high = effect.interval(0.95)
        chosen = (gaps == missing) & effect.available
        covers[chosen] = ((low <= truth) & (truth <= high))[chosen]
    return covers


def _coverage(design: Design, kind: str, truths: dict[str, Array]) -> dict[str, Array]:
    """For each average and measure, whether each trial's interval holds the truth."""
    rng = np.random.default_rng([26, design.n_clusters, round(10 * design.cv), len(kind)])
    parts: dict[str, list[Array]] = {}
    for _ in range(TRIALS // _TRIALS_AT_ONCE):
        batch = design.draw(rng, _TRIALS_AT_ONCE, kind)
        for average_over, means in truths.items():
            engine = ClusterEngine(batch, tuple(_MEASURES[kind]), average_over)
            for measure in _MEASURES[kind]:
                truth = np.diff(np.log(means) if measure == "risk_ratio" else means)[0]
                name = f"{_MEASURES[kind][measure]}, {average_over}"
                parts.setdefault(name, []).append(_covers(engine, measure, truth))
    return {name: np.concatenate(covers) for name, covers in parts.items()}


def coverage() -> None:
    rows, unavailable = [], []
    for cv, is_matched in ((0.4, False), (0.9, False), (0.6, True)):
        truths = {
            kind: {average: Design(0, cv, False).true_means(kind, average) for average in _AVERAGES}
            for kind in _MEASURES
        }
        for n_clusters in (12, 20, 32, 60):
            row: dict[str, object] = {
                "design": f"{'pairs' if is_matched else 'two strata'}, CV {cv}",
                "clusters": n_clusters,
            }
            for kind in _MEASURES:
                design = Design(n_clusters, cv, is_matched)
                for name, covers in _coverage(design, kind, truths[kind]).items():
                    row[name] = 100 * np.nanmean(covers)
                    unavailable.append(np.isnan(covers).mean())
            rows.append(row)
    table = pd.DataFrame(rows)
    shares = table.iloc[:, 2:].to_numpy() / 100
    low, high = TARGET
    summary = (
        f"Coverage ran from {shares.min():.1%} to {shares.max():.1%}, over {TRIALS:,} trials a "
        f"row. Against a target of {low:.1%} to {high:.0%}, {(shares < low).sum()} of the "
        f"{shares.size} figures are below and {(shares > high).sum()} above. At most "
        f"{max(unavailable):.1%} of a setting's trials had no result."
    )
    publish("validation.md", "cluster coverage", markdown(table, 1), summary)


def _time_a_million(n_strata: int) -> tuple[float, int]:
    """Processor seconds from a data frame to every result, and the process's peak MB."""
    rng = np.random.default_rng(1)
    n, n_clusters = 1_000_000, 1_000
    cluster = rng.choice(n_clusters, n, p=rng.dirichlet(np.full(n_clusters, 3)))
    names = [f"x{number}" for number in range(6)]
    frame = pd.DataFrame(rng.standard_normal((n, 6)), columns=names)
    frame["y"] = frame.sum(axis=1) + rng.standard_normal(n_clusters)[cluster] + rng.normal(size=n)
    frame[names[:2]] = frame[names[:2]].mask(rng.random((n, 2)) < 0.1)
    frame["beds"] = np.where(rng.random(n) < 0.01, np.nan, rng.gamma(4, 50, n_clusters)[cluster])
    frame = frame.assign(clinic=cluster, arm=cluster % 2, site=cluster // 2 % n_strata)
    plan = Plan("y", "arm", "0", ["site"], [*names, "beds"], cluster="clinic")
    with threadpool_limits(1):
        start = time.process_time()
        assert analyze(frame, plan).primary.available
        seconds = time.process_time() - start
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def speed() -> None:
    rows = []
    for design, n_strata in (("10 strata", 10), ("250 strata", 250), ("500 matched pairs", 500)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # for a peak of its own
            rows.append((design, *pool.submit(_time_a_million, n_strata).result()))
    table = pd.DataFrame(rows, columns=["design", "seconds", "peak MB"])
    publish("performance.md", "cluster speed", markdown(table, 1), f"One core of {machine()}.")


if __name__ == "__main__":
    STUDIES = {"coverage": coverage, "speed": speed}
    for chosen in sys.argv[1:] or STUDIES:
        STUDIES[chosen]()
