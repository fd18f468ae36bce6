"""The level of a column that a plan's value means."""

from carcore.errors import PlanError, nearest, quoted
from carcore.table.column import Levels


def find_level(levels: Levels, wanted: object, column: str) -> int:
    found = levels.find(wanted)
    if len(found) == 1:
        return found[0]
    if found:
        matches = quoted(levels.names[i] for i in found)
        raise PlanError(f'"{wanted}" could mean {matches} in column "{column}". Write it exactly.')
    raise PlanError(f'Column "{column}" has no value "{wanted}". {nearest(wanted, levels.names)}')
