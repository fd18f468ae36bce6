"""The analysis plan, and the checks on its keys."""

from carcore.plan.plan import PLAN_VERSION, Baseline, Plan, Value
from carcore.plan.read_options import ReadOptions

__all__ = ["PLAN_VERSION", "Baseline", "Plan", "ReadOptions", "Value"]
