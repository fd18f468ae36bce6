"""Which arms are compared, which is control, and their planned shares."""

from dataclasses import dataclass

import numpy as np

from carcore import limits
from carcore.conventions.arms import is_not_randomized, plain_control
from carcore.errors import DataError, PlanError, counted, quoted
from carcore.plan import Plan
from carcore.table.column import Column, Levels
from carcore.table.matching import find_level
from carcore.table.values import levels_of

NO_ARM, OTHER_ARM = -1, -2
_TINY_ARM = 4


@dataclass(frozen=True)
class Arms:
    names: tuple[str, ...]  # control first
    levels: Levels  # of the records, whether compared or not
    position: np.ndarray  # of each level and then of a gap: in names, or NO_ARM or OTHER_ARM
    allocation: np.ndarray | None

    @property
    def index(self) -> np.ndarray:
        """Each record's arm."""
        return self.position[self.levels.codes]

    def locate(self, value: str) -> int:
        """The arm that a code or a label stands for."""
        matches = self.levels.find(value)
        return int(self.position[matches[0]]) if matches else OTHER_ARM

    def of(self, column: Column) -> np.ndarray:
        """The arms of other cells of the treatment column."""
        arm_of_level = np.array([*map(self.locate, column.levels.values), NO_ARM])
        return arm_of_level[column.levels.codes]


def assign_arms(column: Column, plan: Plan, notes: list[str]) -> Arms:
    levels = levels_of(column, plan, notes)
    compared = _compared_levels(column.name, levels, plan)
    if plan.control is None:
        control = _control_by_name(column.name, levels, compared)
        notes.append(f'"{levels.names[control]}" was taken as the control arm.')
        compared = [control, *(level for level in compared if level != control)]
    for level in compared:
        if is_not_randomized(levels.names[level]) or levels.counts[level] < _TINY_ARM:
            notes.append(
                f'"{levels.names[level]}" ({counted(int(levels.counts[level]), "patient")}) is '
                'analysed as an arm. If it is not one, choose the arms to compare ("arms").'
            )
    position = np.full(len(levels.names) + 1, OTHER_ARM)
    position[compared] = np.arange(len(compared))
    position[-1] = NO_ARM
    names = tuple(levels.names[level] for level in compared)
    return Arms(names, levels, position, _allocation(levels, compared, plan))


def _compared_levels(column: str, levels: Levels, plan: Plan) -> list[int]:
    """The levels that are compared, with control first if the plan names it."""
    if not levels.names and plan.filters:
        raise DataError(
            f'Column "{column}" has no values among the rows kept. Check the treatment column '
            "and the filters. If the arm is on another row, add it as a baseline column "
            '("baseline").'
        )
    compared = [find_level(levels, arm, column) for arm in plan.arms]
    if not plan.arms:
        compared = list(range(len(levels.names)))
    if plan.control is not None:
        compared.insert(0, find_level(levels, plan.control, column))
    compared = list(dict.fromkeys(compared))
    if len(compared) < 2:
        held = f"only the arm {quoted([levels.names[compared[0]]])}" if compared else "no values"
        raise DataError(
            f'Column "{column}" has {held} among the rows and arms kept, and a comparison '
            "needs two. Check the treatment column, the arms and the filters."
        )
    if len(compared) > limits.ARMS:
        raise DataError(
            f'Column "{column}" has {len(compared)} values, and at most {limits.ARMS} arms can be '
            "compared. Check that it is the treatment column."
        )
    return compared


def _control_by_name(column: str, levels: Levels, compared: list[int]) -> int:
    names = [levels.names[level] for level in compared]
    control = plain_control(names)
    if control is None:
        raise PlanError(f'Name the control arm ("control"). Column "{column}" has {quoted(names)}.')
    return compared[names.index(control)]


def _allocation(levels: Levels, kept: list[int], plan: Plan) -> np.ndarray | None:
    if not plan.allocation:
        return None
    planned = {i: share for arm, share in plan.allocation.items() for i in levels.find(arm)}
    if lacking := [levels.names[i] for i in kept if i not in planned]:
        raise PlanError(
            f'"allocation" gives no share for {quoted(lacking)}; it names '
            f"{quoted(plan.allocation)}. Give one for every arm compared."
        )
    shares = np.array([planned[i] for i in kept], float)
    return shares / shares.sum()
