"""One module for each type of outcome. ``carapp.outcomes`` has its words and its figure."""

from carcore.errors import DataError
from carcore.outcomes.base import Outcome
from carcore.outcomes.binary import Binary, binary_levels
from carcore.outcomes.continuous import Continuous
from carcore.plan import Plan
from carcore.table import Column

__all__ = ["Binary", "Continuous", "Outcome", "binary_levels", "read_outcome"]


def read_outcome(column: Column, plan: Plan, notes: list[str]) -> Outcome:
    if column.kind == "empty":
        raise DataError(
            f'No patient has a value of the outcome "{column.name}". Check the column and the '
            "filters."
        )
    two_values = column.name not in plan.numeric and binary_levels(column)
    return (Binary if two_values or plan.event is not None else Continuous).read(
        column, plan, notes
    )
