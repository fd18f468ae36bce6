"""The analysis plan: its keys, the checks on them, and what follows from them."""

from carcore.plan.derived import (
    LABELS,
    LATER_CHOICES,
    ONE_COLUMN_KEYS,
    WORDS,
    design_columns,
    implied_type,
    keys_about,
    mapped_columns,
    rename_columns,
    reserved_columns,
)
from carcore.plan.files import PLAN_VERSION, unfinished_keys, unfinished_text
from carcore.plan.intercurrent import Intercurrent
from carcore.plan.keys import KEYS
from carcore.plan.parts import AVERAGE, Baseline, Per, Population, Subgroup, Visits
from carcore.plan.plan import FirstSeen, Plan
from carcore.plan.read_options import ReadOptions
from carcore.plan.values import BOUNDS, Filter, Value, counts_low_values

__all__ = [
    "AVERAGE",
    "BOUNDS",
    "KEYS",
    "LABELS",
    "LATER_CHOICES",
    "ONE_COLUMN_KEYS",
    "PLAN_VERSION",
    "WORDS",
    "Baseline",
    "Filter",
    "FirstSeen",
    "Intercurrent",
    "Per",
    "Plan",
    "Population",
    "ReadOptions",
    "Subgroup",
    "Value",
    "Visits",
    "counts_low_values",
    "design_columns",
    "implied_type",
    "keys_about",
    "mapped_columns",
    "rename_columns",
    "reserved_columns",
    "unfinished_keys",
    "unfinished_text",
]
