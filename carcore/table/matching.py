"""The level of a column that a plan's value means."""

from carcore.errors import PlanError, nearest, quoted
from carcore.table.column import Levels


def find_level(levels: Levels, wanted: object, column: str) -> int:
    """The position of the one level that ``wanted`` means. ``column`` is named in a refusal."""
    positions = levels.find(wanted)
    if len(positions) == 1:
        return positions[0]
    if positions:
        matches = quoted(levels.names[i] for i in positions)
        raise PlanError(f'"{wanted}" could mean {matches} in column "{column}". Write it exactly.')
    raise PlanError(f'Column "{column}" has no value "{wanted}". {nearest(wanted, levels.names)}')
