"""How closely each design keeps the planned allocation."""

import numpy as np
import pandas as pd

from carcore.catalog import DESIGNS
from carcore.estimation.designs import randomize
from carcore.simulation.scenario import Scenario


def imbalance_by_design(scenario: Scenario, replicates: int = 500, seed: int = 1) -> pd.DataFrame:
    """Mean absolute surplus of control patients over their planned number, by design.

    The columns look at the whole trial, at each level of each factor, and at each stratum.
    """
    rng = np.random.default_rng(seed)
    patients = scenario.population.draw(rng, replicates, scenario.n)
    groupings = {
        "overall": np.zeros_like(patients.stratum)[:, None],
        "margin": patients.factors,
        "stratum": patients.stratum[:, None],
    }
    ratio, rows = scenario.ratio, []
    for design in DESIGNS:
        arm = randomize(design, rng, patients.stratum, patients.factors, ratio)
        surplus = ((arm == 0) - ratio[0] / sum(ratio))[:, None]
        row: dict[str, object] = {"design": design}
        for name, groups in groupings.items():
            sums = [(surplus * (groups == level)).sum(2) for level in np.unique(groups)]
            row[name] = np.abs(sums).mean()
        rows.append(row)
    return pd.DataFrame(rows)
