"""`adaptive_mim` against the best of the paper's 18 in each setting."""

from dataclasses import replace
from itertools import product

import pandas as pd

from benchmarks.populations import Multicentre
from benchmarks.publish import DOCS, JOBS, publish, ratio_text, span
from carapp.examples import EXAMPLES
from carcore import prepare
from carcore.catalog import PAPER_18
from carcore.simulation import PaperModel, Scenario, resample_trial, simulate
from carcore.simulation.source import Source

TRIALS = 5_000
SIZES, RATIOS = (100, 200, 1000), ((1, 1), (1, 2))


def score(
    name: str, population: Source, n: int, ratio: tuple[int, ...], seed: int
) -> dict[str, object]:
    # The rivals are judged on RMSE alone, so the cheapest variance will do for them.
    estimators = [*PAPER_18, "adaptive_mim"]
    run = simulate(
        Scenario(population, n, ratio),
        TRIALS,
        seed,
        estimators=estimators,
        variance="plugin",
        jobs=JOBS,
    )
    ours, rivals = run["adaptive_mim"], run.summary.iloc[:-1]
    best = rivals[rivals.available >= 0.5].sort_values("rmse").iloc[0]
    return {
        "population": name,
        "n": n,
        "allocation": ratio_text(ratio),
        "best of the 18": best.estimator,
        "RMSE ratio": ours.rmse / best.rmse,
        "bias / SD": ours.bias / ours.sd,
        "coverage": ours.coverage,
        "available": ours.available,
    }


def report(
    name: str, populations: dict[str, Source], sizes: tuple[int, ...], first_seed: int
) -> None:
    settings = enumerate(product(populations, sizes, RATIOS), first_seed)
    rows = pd.DataFrame(
        [score(each, populations[each], n, ratio, seed) for seed, (each, n, ratio) in settings]
    )
    headline = (
        f"Over these {len(rows)} settings the RMSE ratio is {span(rows['RMSE ratio'])}, the bias "
        f"at most {rows['bias / SD'].abs().max():.3f} SD, and coverage {span(rows.coverage)}."
    )
    file = f"results/adaptive_{name.replace(' ', '_')}.csv"
    rows.to_csv(DOCS / file, index=False, float_format="%.3f")
    publish("learned.md", name, f"{headline} [Each setting]({file}).")


def main() -> None:
    models = product((1, 2, 3), (5, 7))
    report(
        "paper models",
        {f"model {m}, {p} covariates": PaperModel(m, p) for m, p in models},
        SIZES,
        300,
    )
    table, plan = EXAMPLES["opt"].table(), EXAMPLES["opt"].plan
    covariates = [*plan.covariates, "Education", "Tobacco use"]
    birth_weight = replace(plan, outcome="Birth weight (g)", covariates=covariates)
    others: dict[str, Source] = {
        "OPT, pocket depth": resample_trial(prepare(table, plan)),
        "six centres": Multicentre(),
        "OPT, birth weight": resample_trial(prepare(table, birth_weight)),
    }
    report("other populations", others, SIZES, 400)
    hard: dict[str, Source] = {
        "covariates are noise": Multicentre(signal=0, variation=0),
        "strong shared slopes": Multicentre(signal=10, variation=0),
        "strong slopes by centre": Multicentre(n_strata=2, variation=20),
    }
    report("hard cases", hard, (60, 200), 500)


if __name__ == "__main__":
    main()
