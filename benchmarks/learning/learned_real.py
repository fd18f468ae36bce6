"""What `lasso_mim` and `learned_mim` gain on the real trials in ../shared, and at what cost."""

import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.learning.populations import Signal, sparse
from benchmarks.publish import machine, markdown, publish
from carapp.examples import EXAMPLES
from carcore import Plan, Table, analyze, diagnostics, read_table
from carcore.catalog import LEARNED
from carcore.simulation import Scenario

SHARED = Path(__file__).parents[3] / "shared"


def trials() -> dict[str, tuple[Table | pd.DataFrame, Plan]]:
    def shared(file: str, plan: Plan | str) -> tuple[Table, Plan]:
        if isinstance(plan, str):
            plan = Plan.load(SHARED / "reference" / "plans" / f"{plan}.json")
        return read_table(SHARED / "data" / "trials" / f"{file}.csv"), plan

    stroke = Plan(
        "dead_or_dependent_6m",
        "RXASP",
        "N",
        ["RCONSC"],
        ["AGE", "SEX", "RSBP", "RDELAY", "STYPE", "RATRIAL", "RASP3"],
    )
    indomethacin, wide = EXAMPLES["indomethacin"], Scenario(Signal(sparse, 997), 200).trial(1)
    return {
        "OPT, pocket depth": shared("opt", "opt_pocket_depth"),
        "OPT, birth weight": shared("opt", "opt_birthweight"),
        "ACTG 175": shared("actg175", "actg175_3to1"),
        "Indomethacin": (
            indomethacin.table(),
            replace(indomethacin.plan, pool_strata_smaller_than=30),
        ),
        "International Stroke Trial": shared("ist", stroke),
        "simulated, 1,000 regressors": (
            wide,
            Plan("y", "arm", "control", ["stratum"], list(wide.columns[3:])),
        ),
    }


def main() -> None:
    rows = []
    for title, (table, plan) in trials().items():
        row: dict[str, object] = {"trial": title}
        for name in LEARNED:
            start = time.process_time()
            results = analyze(table, replace(plan, estimators=["lin_none", "fisher_mim", name]))
            seconds = time.process_time() - start
            row["n"] = f"{results.trial.n:,}"
            for each in ("fisher_mim", name):
                saved = 1 - (results[each].se / results["lin_none"].se) ** 2
                row[f"`{each}`"] = f"{saved:z.1%}" if results[each].available else "unavailable"
        row["fold error / SE"] = f"{diagnostics.fold_error(results).share_of_se[0]:.2f}"
        rows.append(row | {"seconds": f"{seconds:.1f}"})
    about = (
        "The variance saved against `lin_none`. The last two columns are for an analysis with "
        f"`learned_mim`, on one core of {machine()}."
    )
    publish("learned.md", "real trials", about, markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
