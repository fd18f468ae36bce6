"""Reading against pandas: python -m benchmarks.speed.reading [opt.rda]

The optional file is the OPT trial with all its 171 columns, from the R package medicaldata.
"""

import io
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.publish import DOCS, machine, markdown, publish
from carcore import Plan, analyze, read_table

SHAPES = ((20_000, 100, ""), (200_000, 12, ""), (1_000, 2_000, "NA"))
OPT_PLAN = DOCS.parent / "tests/reference/plans/opt_birthweight.json"


def export(rows: int, columns: int) -> pd.DataFrame:
    """An id and an arm; then, of each ten columns, one of words, two of counts, seven measured."""
    rng = np.random.default_rng(1)
    data = {
        "id": pd.Series([f"P{row:06}" for row in range(rows)]),
        "arm": pd.Series(rng.choice(["Placebo", "Drug"], rows)),
    }
    for index in range(columns - 2):
        if index % 10 == 9:
            values = pd.Series(rng.choice(["Never", "Former", "Current"], rows))
        elif index % 10 > 6:
            values = pd.Series(rng.poisson(20, rows), dtype="Int64")
        else:
            values = pd.Series(rng.normal(100, 15, rows).round(2))
        data[f"x{index}"] = values.mask(rng.random(rows) < 0.05)
    return pd.DataFrame(data)


def least_seconds(*jobs: Callable[[], object], repeats: int) -> list[float]:
    """Processor time. The jobs take turns, so that a busy spell slows them alike."""
    times = np.empty((repeats, len(jobs)))
    for repeat, index in np.ndindex(times.shape):
        start = time.process_time()
        jobs[index]()
        times[repeat, index] = time.process_time() - start
    return times.min(0).tolist()


def against_pandas(rows: int, columns: int, gap: str) -> tuple[str, float, float, str]:
    content = export(rows, columns).to_csv(index=False, na_rep=gap).encode()
    theirs, ours = least_seconds(
        lambda: pd.read_csv(io.BytesIO(content)), partial(read_table, content), repeats=5
    )
    shape = f"{rows:,} × {columns:,}, gaps {f'as `{gap}`' if gap else 'blank'}"
    return shape, theirs, ours, f"{ours / theirs:.1f}×"


def unmapped_cost(name: str, frame: pd.DataFrame, plan: Plan) -> tuple[str, float, float, str]:
    mapped = frame[[plan.outcome, plan.treatment, *plan.strata, *plan.covariates]]
    few, every = least_seconds(
        partial(analyze, mapped, plan), partial(analyze, frame, plan), repeats=20
    )
    shape = f"{name}, {len(frame):,} × {frame.shape[1]}, {mapped.shape[1]} mapped"
    return shape, 1000 * few, 1000 * every, f"{every / few - 1:.0%}"


def main() -> None:
    import rdata

    plan = Plan("x0", "arm", "Placebo", ["x9"], ["x1", "x2", "x7", "x19"])
    frames = [("Made up", export(1_000, 300), plan)]
    for path in sys.argv[1:]:
        (opt,) = rdata.read_rda(path, default_encoding="utf-8").values()
        frames.append(("OPT", opt, Plan.load(OPT_PLAN)))
    with threadpool_limits(1):
        reading = [against_pandas(*shape) for shape in SHAPES]
        unmapped = [unmapped_cost(*each) for each in frames]
    reading_names = ["CSV file", "pandas, s", "`read_table`, s", "ratio"]
    unmapped_names = ["data frame", "mapped columns, ms", "all columns, ms", "added"]
    publish(
        "performance.md",
        "reading",
        markdown(pd.DataFrame(reading, columns=reading_names), 2),
        markdown(pd.DataFrame(unmapped, columns=unmapped_names), 1),
        f"Measured on {machine()}.",
    )


if __name__ == "__main__":
    main()
