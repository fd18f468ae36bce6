"""Sample size and power for the next trial: docs/planning.md.

>>> given = Assumptions(effect=0.5, sd=1, r2=0.4, covariates=3, missing=0.1)
>>> sample_size(given, power=0.8).n.tolist()
[128, 112, 128, 90]
>>> power_at(given, [90, 128]).round(2).tolist()
[0.8, 0.93]
>>> by_method, if_lower = power_table(given, 90), if_r2_is_lower(given, 90)

With the spread, R² and gaps of an earlier trial:

>>> from carcore import Plan, prepare, read_table
>>> plan = Plan("Final pocket depth (mm)", "Arm", covariates=["Baseline pocket depth (mm)"])
>>> pilot = read_pilot(prepare(read_table("carapp/examples/opt.csv"), plan))
>>> sizes = sample_size(pilot.assumptions(effect=-0.2))
"""

from carcore.planning.analyses import METHODS, analysis_of
from carcore.planning.assumptions import Assumptions
from carcore.planning.checks import LARGEST_RATIO, MOST_COVARIATES, MOST_TREATED_ARMS, TIME_UNITS
from carcore.planning.outcomes import events_per_patient
from carcore.planning.pilot import Pilot, read_pilot
from carcore.planning.power import (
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
    "MOST_TREATED_ARMS",
    "TIME_UNITS",
    "Assumptions",
    "Pilot",
    "analysis_of",
    "events_per_patient",
    "if_r2_is_lower",
    "power_at",
    "power_table",
    "read_pilot",
    "sample_size",
]
