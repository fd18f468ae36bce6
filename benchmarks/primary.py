"""Coverage of the recommended primary estimator, by trial size."""

from itertools import product

import pandas as pd

from benchmarks.publish import JOBS, least_share, markdown, publish, ratio_text, span
from carcore.simulation import PaperModel, Scenario, simulate

TRIALS = 10_000


def main() -> None:
    rows = []
    settings = product((60, 100, 200, 500, 2000), ((1, 1), (1, 2)), (1, 2, 3), (5, 7))
    for seed, (n, ratio, model, covariates) in enumerate(settings, 100):
        scenario = Scenario(PaperModel(model, covariates), n, ratio)
        run = simulate(scenario, TRIALS, seed, estimators=["recommended"], jobs=JOBS)
        rows.append(run.summary.assign(n=n, allocation=ratio_text(ratio)))
    every = pd.concat(rows, ignore_index=True)
    table = every.pivot_table("coverage", "n", "allocation", aggfunc=span).reset_index()
    publish(
        "validation.md",
        "primary",
        markdown(table),
        f"It was available in {least_share(every.available.min())} of the trials of each setting.",
    )


if __name__ == "__main__":
    main()
