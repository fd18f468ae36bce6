"""The outcome as numbers; a binary one as 1 for the event."""

import numpy as np

from carcore.errors import DataError, PlanError, quoted
from carcore.plan import Plan
from carcore.preparation.arms import find_level
from carcore.table.column import Column
from carcore.table.values import levels_of, numbers_of, stray_error


def binary_levels(column: Column) -> tuple[str, ...] | None:
    """The two values of a binary column."""
    if column.kind == "date" or column.series.iloc[:5000].nunique() > 20:
        return None
    names = column.levels.with_spellings_merged().names
    return names if len(names) == 2 else None


def read_outcome(column: Column, plan: Plan, notes: list[str]) -> tuple[np.ndarray, str | None]:
    """The values, NaN where missing, and the event's name if the outcome is binary."""
    if column.kind == "empty":
        raise DataError(
            f'No patient has a value of the outcome "{column.name}". Check the column and the '
            "filters."
        )
    two = None if column.name in plan.numeric else binary_levels(column)
    if plan.event is None and two is None:
        if column.holds_numbers and column.kind == "categorical":
            notes.append(
                f'The outcome "{column.name}" has labelled codes, which were analysed as numbers.'
            )
        return numbers_of(column), None
    if two is None and column.kind == "mixed":
        raise stray_error(column)
    if two is None and column.series.nunique() > 1:
        raise DataError(
            f'"event" is for an outcome with two values, but "{column.name}" has '
            f'{quoted(column.levels.names)}. Remove "event", or declare missing codes.'
        )
    levels = levels_of(column, plan, notes)
    event = plan.event
    if event is None:
        if levels.names not in (("0", "1"), ("False", "True")):
            raise PlanError(
                f'The outcome "{column.name}" is binary. Name the value to count ("event"): '
                f'"{levels.names[0]}" or "{levels.names[1]}".'
            )
        event = levels.names[1]
        notes.append(
            f'The outcome "{column.name}" is binary, and {event} was counted as the event.'
        )
    index = find_level(levels, event, column.name)
    return np.where(levels.codes < 0, np.nan, levels.codes == index), levels.names[index]
