"""Coverage with three arms, binary outcomes and missing outcomes."""

from itertools import product

import pandas as pd

from benchmarks.populations import Binary, MissingAtRandom, ThreeArms
from benchmarks.publish import JOBS, markdown, publish, span
from carcore.catalog import LOGISTIC
from carcore.simulation import Scenario, simulate

TRIALS = 5_000
COMMON = ["recommended", "fisher_mim", "lin_mim", "tom_mim"]


def main() -> None:
    three, binary = ThreeArms(1), Binary(2)
    coverage, missing = [], []
    for seed, (n, design) in enumerate(product((200, 1000), ("block", "minimization")), 200):
        arms = simulate(
            Scenario(three, n, (1, 1, 1), design),
            TRIALS,
            seed,
            estimators=[*COMMON, "adaptive_mim"],
            jobs=JOBS,
        ).summary
        events = simulate(
            Scenario(binary, n, (1, 1), design),
            TRIALS,
            seed,
            estimators=[*COMMON, *LOGISTIC],
            jobs=JOBS,
        ).summary
        is_logistic = events.estimator.isin(LOGISTIC)
        row = {
            "n": n,
            "design": design,
            "three arms": span(arms.coverage),
            "linear risk difference": span(events.coverage[~is_logistic]),
        }
        for measure, rows in events[is_logistic].groupby("measure", sort=False):
            row[f"logistic {measure}".replace("_", " ")] = span(rows.coverage)
        coverage.append(row)
        for method in ("drop", "weight"):
            scenario = Scenario(MissingAtRandom(1), n, (1, 1), design, method)
            run = simulate(scenario, TRIALS, seed, estimators=COMMON, jobs=JOBS).summary
            missing.append(
                {
                    "n": n,
                    "design": design,
                    "missing_outcome": method,
                    "bias": span(run.bias),
                    "its Monte Carlo error": run.bias_mcse.max(),
                    "coverage": span(run.coverage),
                }
            )
    publish("validation.md", "extensions", markdown(pd.DataFrame(coverage)))
    publish("validation.md", "missing outcomes", markdown(pd.DataFrame(missing)))


if __name__ == "__main__":
    main()
