"""The analysis plan, and the checks on its keys."""

from carcore.plan.plan import BOUNDS, PLAN_VERSION, Baseline, Filter, Plan, Value
from carcore.plan.read_options import ReadOptions

__all__ = ["BOUNDS", "PLAN_VERSION", "Baseline", "Filter", "Plan", "ReadOptions", "Value"]
