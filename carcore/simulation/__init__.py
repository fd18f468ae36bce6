"""Simulated trials, scored with the same estimator code as a real one."""

from carcore.simulation.balance import imbalance_by_design
from carcore.simulation.models import PaperModel
from carcore.simulation.published import beside_the_paper
from carcore.simulation.resampling import planning_table, resample_trial
from carcore.simulation.run import Simulation, simulate
from carcore.simulation.scenario import Scenario

__all__ = [
    "PaperModel",
    "Scenario",
    "Simulation",
    "beside_the_paper",
    "imbalance_by_design",
    "planning_table",
    "resample_trial",
    "simulate",
]
