"""Simulated trials, scored with the same estimator code as a real one."""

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
