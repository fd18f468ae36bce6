"""Try each limit from both sides, under a cap on memory and time (Linux)."""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.publish import markdown, publish
from carcore import Plan, limits

MEMORY, SECONDS = 6 * 2**30, 120


def trial(path: Path, rows: int, covariates: int = 2, strata: int = 4, spare: int = 0) -> Plan:
    rng, names = np.random.default_rng(1), [f"x{j}" for j in range(covariates + spare)]
    frame = pd.DataFrame(rng.normal(size=(rows, 1 + len(names))).round(4), columns=["y", *names])
    frame.assign(arm=rng.integers(2, size=rows), site=np.arange(rows) % strata).to_csv(
        path, index=False
    )
    return Plan("y", "arm", "0", ["site"], names[:covariates])


def oversized(path: Path) -> Plan:
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    return Plan("y", "arm")


def unpacks_too_far(path: Path) -> Plan:
    with gzip.open(path, "wb", 1) as file:
        for _ in range(1025):
            file.write(b"1,0\n" * 2**18)
    return Plan("y", "arm")


CASES: dict[str, Callable[[Path], Plan]] = {
    "2,000,000 rows in a file of 190 MB": partial(trial, rows=limits.ROWS, covariates=5, spare=7),
    "2,000,001 rows": partial(trial, rows=limits.ROWS + 1),
    "a byte over 200 MB": oversized,
    "gzip of just over 1 GB": unpacks_too_far,
    "5,000 columns, 1,000 rows": partial(trial, rows=1000, spare=limits.COLUMNS - 5),
    "5,001 columns": partial(trial, rows=1000, spare=limits.COLUMNS - 4),
    "200 regressors, 20,000 rows": partial(trial, rows=20_000, covariates=limits.REGRESSORS),
    "201 regressors": partial(trial, rows=20_000, covariates=limits.REGRESSORS + 1),
    "1,000 strata, 20,000 rows": partial(trial, rows=20_000, strata=limits.STRATA),
    "1,001 strata": partial(trial, rows=20_000, strata=limits.STRATA + 1),
    "1,000 strata and 200 regressors": partial(
        trial, rows=20_000, covariates=limits.REGRESSORS, strata=limits.STRATA
    ),
}


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


def attempt(make: Callable[[Path], Plan], folder: Path) -> tuple[str, float, int]:
    data, plan = folder / "trial.csv", folder / "plan.json"
    with ProcessPoolExecutor(1) as pool:  # or the command would inherit this process's peak
        plan.write_text(pool.submit(make, data).result().to_json())
    command = [sys.executable, "-m", "carapp", "analyze", str(data), f"--plan={plan}"]
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=cap
    ) as child:
        message = child.stderr.read() if child.stderr else b""
        _, status, usage = os.wait4(child.pid, 0)
    outcome = "analysed" if status == 0 else "refused" if b"limit" in message else "FAILED"
    return outcome, time.perf_counter() - start, usage.ru_maxrss // 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [(name, *attempt(make, Path(folder))) for name, make in CASES.items()]
    publish(
        "performance.md",
        "limits",
        markdown(pd.DataFrame(rows, columns=["input", "outcome", "seconds", "peak MB"]), 1),
    )


if __name__ == "__main__":
    main()
