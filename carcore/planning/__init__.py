"""Sample size and power for the next trial: docs/planning.md."""

from carcore.planning.assumptions import LARGEST_RATIO, MOST_COVARIATES, Assumptions
from carcore.planning.pilot import Pilot, read_pilot
from carcore.planning.power import (
    METHODS,
    MOST_PATIENTS,
    if_r2_is_lower,
    power_at,
    power_table,
    sample_size,
)

__all__ = [
    "LARGEST_RATIO",
    "METHODS",
    "MOST_COVARIATES",
    "MOST_PATIENTS",
    "Assumptions",
    "Pilot",
    "if_r2_is_lower",
    "power_at",
    "power_table",
    "read_pilot",
    "sample_size",
]
