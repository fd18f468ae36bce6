"""The analysis plan, and the checks on its keys."""

from carcore.plan.plan import BOUNDS, PLAN_VERSION, WORDS, Baseline, Filter, FirstSeen, Plan, Value
from carcore.plan.read_options import ReadOptions

__all__ = [
    "BOUNDS",
    "PLAN_VERSION",
    "WORDS",
    "Baseline",
    "Filter",
    "FirstSeen",
    "Plan",
    "ReadOptions",
    "Value",
]
