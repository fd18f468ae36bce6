"""The mixed model: bias and coverage under dropout, and its time beside nlme's."""

import subprocess
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.publish import markdown, publish
from benchmarks.real_trials import allocate
from carapp.report import exports
from carapp.report.scripts.r_script import r_script
from carcore import Plan, analyze, limits

TRIALS, EFFECT = 1_000, 0.5


def trial(seed: int, n: int, visits: int) -> tuple[pd.DataFrame, Plan]:
    """Patients who did badly at the last visit are likelier to leave, above all in control."""
    rng = np.random.default_rng(seed)
    site, x = rng.integers(4, size=n), rng.standard_normal((3, n))
    arm, lags = allocate(rng, site), np.abs(np.subtract.outer(range(visits), range(visits)))
    y = rng.multivariate_normal(np.zeros(visits), 0.3 + 0.7 * 0.7**lags, n)
    y += (0.2 * site + 0.5 * x[0] + 0.4 * x[1])[:, None] + np.outer(
        EFFECT * arm, np.linspace(0.3, 1, visits)
    )
    leaves = rng.random((n, visits - 1)) < expit(-2.6 - 1.2 * y[:, :-1] + 0.6 * (1 - arm[:, None]))
    y[:, 1:][leaves.cumsum(1) > 0] = np.nan
    x[1:][rng.random((2, n)) < 0.15] = np.nan
    columns = [f"y{t + 1}" for t in range(visits)]
    frame = pd.DataFrame(y, columns=columns).assign(arm=arm, site=site, x1=x[0], x2=x[1], x3=x[2])
    plan = Plan(columns[-1], "arm", "0", ["site"], ["x1", "x2", "x3"], primary="mmrm_mim")
    return frame, Plan.from_dict(plan.to_dict() | {"visits": {"columns": columns}})


def coverage() -> pd.DataFrame:
    rows = []
    for seed in range(TRIALS):
        frame, plan = trial(seed, 300, 4)
        results = analyze(frame, replace(plan, estimators=["fisher_mim"]))
        rows += [
            (e.label, e.estimate - EFFECT, e.ci_low <= EFFECT <= e.ci_high, e.status != "ok")
            for e in results.main
        ]
    every = pd.DataFrame(rows, columns=["estimator", "bias", "coverage", "cautioned"])
    return every.groupby("estimator", sort=False).mean().reset_index()


def our_seconds(n: int) -> float:
    """With CR2 at every visit, for this estimator and for its benchmark."""
    frame, plan = trial(1, n, 6)
    start = time.process_time()
    analyze(frame, replace(plan, estimators=["mmrm_mim"]))
    return time.process_time() - start


def at_the_limit(n: int) -> list[object]:
    """Seconds and the peak of the memory that one analysis allocates."""
    frame, plan = trial(1, n, limits.VISITS)
    start = time.process_time()
    analyze(frame, plan)
    seconds = time.process_time() - start
    tracemalloc.start()
    analyze(frame, plan)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return [f"{n:,}", seconds, round(peak / 2**20)]


def publish_memory() -> None:
    rows = [at_the_limit(n) for n in (300, 3_000)]
    table = pd.DataFrame(rows, columns=["patients", "seconds", "peak MB"])
    publish("performance.md", "visits memory", markdown(table, 1))


def their_seconds(n: int) -> float:
    results = analyze(*trial(1, n, 6))
    timed = r_script(results).replace("\nmodel <- ", "\nstart <- proc.time()\nmodel <- ")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / exports.ANALYSIS_DATA_FILE).write_text(exports.analysis_data(results))
        (Path(folder) / "fit.R").write_text(timed + "cat((proc.time() - start)[[1]])\n")
        done = subprocess.run(
            ["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True, check=True
        )
    return float(done.stdout.split()[-1])


def main() -> None:
    publish_memory()
    publish("validation.md", "visits coverage", markdown(coverage()))
    ours, theirs = {n: our_seconds(n) for n in (1_000, 10_000, 100_000)}, their_seconds(1_000)
    rows = [
        [f"{n:,}", seconds, f"{theirs:.1f}" if n == 1_000 else ""] for n, seconds in ours.items()
    ]
    publish(
        "performance.md",
        "visits speed",
        markdown(pd.DataFrame(rows, columns=["patients", "`analyze`", "`nlme::gls`"]), 2),
    )


if __name__ == "__main__":
    main()
