"""The saving that a pilot promises, against the true one."""

import numpy as np
import pandas as pd

from benchmarks.learning.populations import Signal, curved, linear, noise
from benchmarks.populations import Multicentre
from benchmarks.publish import JOBS, markdown, publish
from carcore import Plan, prepare
from carcore.planning import read_pilot, sample_size
from carcore.simulation import Scenario, planning_table, resample_trial, simulate
from carcore.simulation.source import Source

PILOTS, TRIALS, TRIALS_FOR_TRUTH, NEXT_TRIAL = 25, 300, 10_000, 400
POPULATIONS: dict[str, Source] = {
    "linear": Signal(linear),
    "non-linear": Signal(curved),
    "noise": Signal(noise),
    "six centres": Multicentre(),
}


def saving(population: Source, trials: int, seed: int) -> float:
    """Of the estimator that the study advises, in percent."""
    run = simulate(Scenario(population, NEXT_TRIAL), trials, seed, jobs=JOBS)
    return 100 * planning_table(run).patients_saved[0] / NEXT_TRIAL


def advised(population: Source, n: int, seed: int) -> tuple[float, float]:
    frame = Scenario(population, n).trial(seed)
    trial = prepare(frame, Plan("y", "arm", "control", ["stratum"], list(frame.columns[3:])))
    pilot = read_pilot(trial)
    assert pilot.sd
    sizes = sample_size(pilot.assumptions(effect=0.25 * pilot.sd)).set_index("method").n
    by_formula = 100 * (1 - sizes["adjusted"] / sizes["unadjusted"])
    return saving(resample_trial(trial, seed), TRIALS, seed), by_formula


def main() -> None:
    rows = []
    for name, population in POPULATIONS.items():
        truth = saving(population, TRIALS_FOR_TRUTH, 0)
        for n in (100, 400):
            savings = np.array([advised(population, n, n + seed) for seed in range(PILOTS)])
            study, formula = (f"{each.mean():z.0f} ({each.std(ddof=1):.0f})" for each in savings.T)
            rows.append((name, n, f"{truth:z.0f}", study, formula))
    columns = ["covariates", "pilot", "true saving, %", "resampling study", "filled-in formula"]
    about = f"Mean (SD) over {PILOTS} pilots of the saving advised, in percent."
    publish("validation.md", "saving", about, markdown(pd.DataFrame(rows, columns=columns)))


if __name__ == "__main__":
    main()
