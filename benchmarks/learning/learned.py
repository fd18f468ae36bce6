"""`lasso_mim` and `learned_mim` against the best of the 20."""

import pandas as pd

from benchmarks.learning.populations import Signal, curved, noise, sparse
from benchmarks.populations import Binary, Multicentre, ThreeArms
from benchmarks.publish import JOBS, markdown, publish, span
from carcore.catalog import LEARNED, THE_20
from carcore.simulation import Scenario, simulate

TRIALS = 1_000
TUNED_ON = {
    "60 covariates, 4 of which matter": Scenario(Signal(sparse, 60), 200),
    "curved outcome": Scenario(Signal(curved), 400),
    "6 covariates of noise": Scenario(Signal(noise), 100),
}
HELD_OUT = {
    "six centres, 2:1": Scenario(Multicentre(), 200, (1, 2)),
    "model 3, binary": Scenario(Binary(3), 200),
    "model 3, three arms, minimization": Scenario(ThreeArms(3), 180, (1, 1, 1), "minimization"),
    "more covariates (100) than patients": Scenario(Signal(sparse, 100), 80),
}


def score(name: str, scenario: Scenario, seed: int) -> list[dict[str, object]]:
    summary = simulate(scenario, TRIALS, seed, estimators=THE_20 + LEARNED, jobs=JOBS).summary
    rows = []
    for ours in summary[summary.estimator.isin(LEARNED)].to_dict("records"):
        rivals = summary[summary.estimator.isin(THE_20) & (summary.arm == ours["arm"])]
        rmse = rivals[rivals.available >= 0.5].set_index("estimator").rmse
        rows.append(
            {
                "population": name + f", arm {ours['arm']}" * (len(scenario.ratio) > 2),
                "n": scenario.n,
                "estimator": f"`{ours['estimator']}`",
                "coverage": ours["coverage"],
                "bias / SD": ours["bias"] / ours["sd"],
                "RMSE / `lin_none`": ours["rmse"] / rmse["lin_none"],
                "RMSE / best of the 20": ours["rmse"] / rmse.min(),
                "best": f"`{rmse.idxmin()}`",
            }
        )
    return rows


def report(name: str, scenarios: dict[str, Scenario], first_seed: int) -> None:
    settings = enumerate(scenarios.items(), first_seed)
    rows = pd.DataFrame([row for seed, each in settings for row in score(*each, seed)])
    headline = f"{TRIALS:,} trials a setting. Coverage is {span(rows.coverage)}."
    publish("learned.md", name, headline, markdown(rows))


def main() -> None:
    report("tuned on", TUNED_ON, 700)
    report("held out", HELD_OUT, 800)


if __name__ == "__main__":
    main()
