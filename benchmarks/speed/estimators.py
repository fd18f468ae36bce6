"""Speed against a statsmodels loop on one core, and growth with size.

python -m benchmarks.speed.estimators [speed] [growth]
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.populations import Multicentre
from benchmarks.publish import machine, markdown, publish
from carcore import Plan, analyze
from carcore.catalog import THE_20
from carcore.estimation.batch import TrialBatch
from carcore.estimation.engine import Engine
from carcore.simulation import PaperModel, Scenario, simulate

MODEL = PaperModel(2, 7)


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def loop(batch: TrialBatch, trials: int) -> None:
    from benchmarks.speed.statsmodels_loop import fit_the_20

    with warnings.catch_warnings(action="ignore"):  # HC2 divides by zero at leverage 1
        for b in range(trials):
            fit_the_20(
                batch.outcome[b], batch.arm[b], batch.stratum[b], batch.covariates[b].T, 2 / 3
            )


def ours(batch: TrialBatch, variance: str) -> None:
    engine = Engine(batch.with_strata_by_size())
    for name in THE_20:
        engine.effects(name, 1, variance)["difference"].interval(0.95)


def analysis(n: int, estimators: tuple[str, ...] = THE_20, strata: int = 0) -> Callable[[], object]:
    frame = Scenario(Multicentre(strata) if strata else MODEL, n, (1, 2)).trial(1)
    plan = Plan("y", "arm", "control", ["stratum"], list(frame.columns[3:]), estimators=estimators)
    return partial(analyze, frame, plan)


def simulation(trials: int) -> Callable[[], object]:
    return partial(simulate, Scenario(MODEL, 200, (1, 2)), trials)


def measure(make: Callable[[], Callable[[], object]]) -> tuple[float, int]:
    """Seconds and peak MB; run in a process of its own."""
    with threadpool_limits(1):
        seconds = best_time(make(), 2)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def side_by_side(
    job: str, batch: TrialBatch, work: Callable[[], object]
) -> tuple[str, float, float]:
    """Best seconds per trial for each, timed in turns so that a busy spell slows both."""
    some = min(batch.size, 20)
    turns = [(best_time(partial(loop, batch, some), 1), best_time(work, 2)) for _ in range(8)]
    theirs, mine = np.min(turns, axis=0)
    return job, theirs / some, mine / batch.size


def growth() -> pd.DataFrame:
    adaptive = ("adaptive_mim",)
    jobs = {
        **{
            f"`analyze`, the 20, {n:,} patients": partial(analysis, n)
            for n in (10**4, 10**5, 10**6)
        },
        **{
            f"`analyze`, the 20, 100,000 patients, {k:,} strata": partial(
                analysis, 10**5, THE_20, k
            )
            for k in (100, 1000)
        },
        **{
            f"`adaptive_mim`, 100 strata, {n:,} patients": partial(analysis, n, adaptive, 100)
            for n in (10**4, 10**5)
        },
        **{
            f"`simulate`, the 20, {t:,} trials of 200": partial(simulation, t)
            for t in (2_000, 20_000)
        },
    }
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        rows = [(name, *pool.submit(measure, make).result()) for name, make in jobs.items()]
    return pd.DataFrame(rows, columns=["job", "seconds", "peak MB"])


def speed() -> None:
    small, large = (
        Scenario(MODEL, 200, (1, 2)).chunk(1, 0),
        Scenario(MODEL, 100_000, (1, 2)).chunk(1, 0),
    )
    with threadpool_limits(1):
        hundred_thousand = analysis(100_000)
        rows = [
            side_by_side(f"a trial of 200 in a batch, `{rule}`", small, partial(ours, small, rule))
            for rule in ("robust", "paper")
        ]
        rows.append(
            side_by_side("`analyze` on 100,000 patients, `robust`", large, hundred_thousand)
        )
    table = pd.DataFrame(
        [
            (job, 1000 * theirs, 1000 * mine, f"{np.floor(theirs / mine):.0f}×")
            for job, theirs, mine in rows
        ],
        columns=["job", "statsmodels, ms", "carcore, ms", "faster"],
    )
    publish("performance.md", "speed", markdown(table, 2), f"Measured on {machine()}.")


def main(parts: list[str]) -> None:
    if "growth" in parts:
        publish("performance.md", "growth", markdown(growth(), 2))
    if "speed" in parts:
        speed()


if __name__ == "__main__":
    main(sys.argv[1:] or ["growth", "speed"])
