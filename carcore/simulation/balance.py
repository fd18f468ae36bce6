"""How closely each design keeps the planned allocation."""

import numpy as np
import pandas as pd

from carcore.catalog import DESIGNS
from carcore.estimation.batch import Array
from carcore.estimation.designs import randomize
from carcore.simulation.scenario import Scenario


def imbalance_by_design(scenario: Scenario, replicates: int = 500, seed: int = 1) -> pd.DataFrame:
    """Randomize the same patients by each design, and see how far the arms stray from the ratio.

    Parameters
    ----------
    scenario : gives the population, the trial's size and the ratio; its design is not used
    replicates : how many trials to average over
    seed : of the random draws

    Returns
    -------
    A row per design, with the mean absolute surplus of control patients over their planned number:

    design : its name in a plan
    overall : in the whole trial
    margin : in a level of a stratifying factor
    stratum : in a stratum
    """
    rng = np.random.default_rng(seed)
    patients = scenario.population.draw(rng, replicates, scenario.n)
    groupings = {
        "overall": np.zeros_like(patients.stratum)[:, None],
        "margin": patients.factors,
        "stratum": patients.stratum[:, None],
    }
    planned_share = scenario.ratio[0] / sum(scenario.ratio)
    rows = []
    for design in DESIGNS:
        arm = randomize(design, rng, patients.stratum, patients.factors, scenario.ratio)
        surplus = (arm == 0) - planned_share
        imbalances = {name: _mean_imbalance(surplus, groups) for name, groups in groupings.items()}
        rows.append({"design": design, **imbalances})
    return pd.DataFrame(rows)


def _mean_imbalance(surplus: Array, groups: Array) -> float:
    """Sum the (B, n) surplus within each of the (B, factors, n) levels, and average its size."""
    sums = [np.where(groups == level, surplus[:, None], 0).sum(2) for level in np.unique(groups)]
    return float(np.abs(sums).mean())
