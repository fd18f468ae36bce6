"""Simulated trials, scored with the same estimator code as a real one.

>>> scenario = Scenario(PaperModel(1, 5), n=200)
>>> run = simulate(scenario, replicates=50, estimators=["fisher_mim"])
>>> beside_the_paper(scenario, run.summary).estimator.tolist()
['fisher_mim']
>>> imbalance_by_design(scenario, replicates=20).design.tolist()
['simple', 'block', 'minimization', 'biased_coin']

From a trial's own patients:

>>> from carcore import Plan, prepare, read_table
>>> plan = Plan("Final pocket depth (mm)", "Arm", covariates=["Baseline pocket depth (mm)"])
>>> population = resample_trial(prepare(read_table("carapp/examples/opt.csv"), plan))
>>> run = simulate(Scenario(population, n=200), estimators=["fisher_none", "fisher_mim"])
>>> planning_table(run).estimator.tolist()
['fisher_mim', 'fisher_none']
"""

from carcore.simulation.balance import imbalance_by_design
from carcore.simulation.models import MODELS, MOST_COVARIATES, PaperModel
from carcore.simulation.published import COEFFICIENT_CAVEAT, beside_the_paper
from carcore.simulation.resampling import (
    check_resampling,
    planned_ratio,
    planning_table,
    resample_trial,
)
from carcore.simulation.run import Simulation, simulate
from carcore.simulation.scenario import Scenario

__all__ = [
    "COEFFICIENT_CAVEAT",
    "MODELS",
    "MOST_COVARIATES",
    "PaperModel",
    "Scenario",
    "Simulation",
    "beside_the_paper",
    "check_resampling",
    "imbalance_by_design",
    "planned_ratio",
    "planning_table",
    "resample_trial",
    "simulate",
]
