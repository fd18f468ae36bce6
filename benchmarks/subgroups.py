"""How often the interaction test rejects when the effect is the same in every subgroup."""

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.outcomes import CHUNK, draw
from benchmarks.publish import markdown, publish
from carcore.diagnostics.subgroups import interaction_p
from carcore.estimation.batch import Array, TrialBatch
from carcore.outcomes import Binary, Continuous, Outcome, TimeToEvent

TRIALS, _NONE = 4_000, np.zeros(0)
CASES: list[tuple[Outcome, str, str]] = [
    (Continuous(_NONE), "fisher_mim", "difference"),
    (Binary(_NONE, "1", True), "fisher_mim", "difference"),
    (Binary(_NONE, "1", True), "logistic_mim", "risk_ratio"),
    (TimeToEvent(_NONE, _NONE, "1", None), "logrank_mim", "hazard_ratio"),
]
SHARES = {"50/50": (0.5, 0.5), "75/25": (0.75, 0.25), "50/30/20": (0.5, 0.3, 0.2)}


def p_values(
    outcome: Outcome, estimator: str, measure: str, batch: TrialBatch, level: Array
) -> list[float]:
    effects = [
        outcome.engine(batch.only(level == each)).effects(estimator)[measure]
        for each in range(level.max() + 1)
    ]
    found = np.array([(each.estimate, each.variance, each.df) for each in effects])
    fitted = np.array([each.available for each in effects])
    return [interaction_p(*found[fitted[:, trial], :, trial].T) for trial in range(batch.size)]


def main() -> None:
    rows = []
    for (outcome, estimator, measure), n in product(CASES, (200, 1_000)):
        rng, tests = np.random.default_rng(n), {name: list[float]() for name in SHARES}
        for _ in range(TRIALS // CHUNK):
            batch = draw(outcome.kind, rng, CHUNK, n, (1, 1), "block")
            for name, shares in SHARES.items():
                level = rng.choice(len(shares), (CHUNK, n), p=shares)
                tests[name] += p_values(outcome, estimator, measure, batch, level)
        rejected = {name: (pd.Series(each).dropna() < 0.05).mean() for name, each in tests.items()}
        made = min(pd.Series(each).notna().mean() for each in tests.values())
        about = {"Outcome": outcome.kind.replace("_", " "), "Measure": f"`{measure}`", "n": n}
        rows.append(about | rejected | {"Testable": made})
    publish("validation.md", "interaction", markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
