"""One module for each type of outcome. ``carapp.outcomes`` has its words and its figure."""

from collections.abc import Mapping
from typing import Any

from carcore.catalog import CLUSTER, CMI, ESTIMATORS, LEARNED, MODELS
from carcore.errors import DataError
from carcore.outcomes.base import Outcome, Source
from carcore.outcomes.binary import Binary, binary_levels
from carcore.outcomes.competing import CompetingRisks
from carcore.outcomes.continuous import Continuous
from carcore.outcomes.count import Count
from carcore.outcomes.ordinal import Ordinal, certain_order, is_a_scale
from carcore.outcomes.repeated import Repeated
from carcore.outcomes.time_to_event import TimeToEvent
from carcore.plan import Plan, implied_type

__all__ = [
    "TYPES",
    "Binary",
    "CompetingRisks",
    "Continuous",
    "Count",
    "Ordinal",
    "Outcome",
    "Repeated",
    "TimeToEvent",
    "binary_levels",
    "certain_order",
    "could_take",
    "is_a_scale",
    "read_outcome",
]

_ALL: tuple[type[Outcome], ...] = Continuous, Binary, Ordinal, Count, TimeToEvent
TYPES = {outcome_type.kind: outcome_type for outcome_type in _ALL}


def read_outcome(source: Source, plan: Plan, notes: list[str]) -> Outcome:
    column = source(plan.outcome)
    if column.kind == "empty":
        raise DataError(
            f'No patient has a value of the outcome "{column.name}". Check the column and the '
            "filters."
        )
    if plan.competing:
        return CompetingRisks.read(source, plan, notes)
    if plan.kind:
        return TYPES[plan.kind].read(source, plan, notes)
    has_two_values = column.name not in plan.numeric and binary_levels(column) is not None
    if has_two_values or plan.event is not None:
        return Binary.read(source, plan, notes)
    if is_a_scale(column):
        return Ordinal.read(source, plan, notes)
    return Continuous.read(source, plan, notes)


def could_take(keys: Mapping[str, Any], estimator: str) -> bool:
    """Whether a plan's keys leave room for an estimator, before any data are seen."""
    if keys.get("cluster") or estimator in CLUSTER:
        return bool(keys.get("cluster")) and estimator in CLUSTER
    kind = "binary" if keys.get("responder") else implied_type(keys)
    if estimator in CMI:
        return bool(keys.get("intercurrent")) and kind in (None, "continuous")
    if needed := MODELS.get(ESTIMATORS[estimator].regression):
        if keys.get("visits"):
            return needed == "repeated"
        return needed == (kind or "binary")  # an outcome of no stated type may have two values
    if estimator in LEARNED:
        return kind in (None, "continuous", "binary") and not keys.get("visits")
    return kind != "time_to_event" or bool(keys.get("horizon"))
