"""The analysis plan, and the checks on its keys."""

from carcore.plan.endpoints import Subgroup
from carcore.plan.outcome_keys import OUTCOME_KEYS, counts_low_values, implied_type
from carcore.plan.plan import PLAN_VERSION, WORDS, Baseline, Filter, FirstSeen, Plan, Value
from carcore.plan.read_options import ReadOptions
from carcore.plan.values import BOUNDS
from carcore.plan.visits import AVERAGE, Visits

__all__ = [
    "AVERAGE",
    "BOUNDS",
    "OUTCOME_KEYS",
    "PLAN_VERSION",
    "WORDS",
    "Baseline",
    "Filter",
    "FirstSeen",
    "Plan",
    "ReadOptions",
    "Subgroup",
    "Value",
    "Visits",
    "counts_low_values",
    "implied_type",
]
