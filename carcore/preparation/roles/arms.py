"""Which arms are compared, which is control, and their planned shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carcore import limits
from carcore.errors import DataError, PlanError, counted, quoted
from carcore.plan import Plan
from carcore.table.column import Column, Levels
from carcore.table.matching import find_level
from carcore.table.values import levels_of

NO_ARM, OTHER_ARM = -1, -2
NOT_RANDOMIZED = re.compile(r"(?i)scr(ee)?n.?fail(ure|ed)?|not.?(assigned|randomi[sz]ed|treated)")
_PLAIN_CONTROL = re.compile(r"(?i)[\W\d_]*(placebo|control|usual care)( group| arm)?\W*")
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
        found = self.levels.find(value)
        return int(self.position[found[0]]) if found else OTHER_ARM

    def of(self, column: Column) -> np.ndarray:
        """The arms of other cells of the treatment column."""
        return np.array([*map(self.locate, column.levels.values), NO_ARM])[column.levels.codes]


def assign_arms(column: Column, plan: Plan, notes: list[str]) -> Arms:
    levels = levels_of(column, plan, notes)
    if not levels.names and plan.filters:
        raise DataError(
            f'Column "{column.name}" has no values among the rows kept. Check the treatment column '
            "and the filters. If the arm is on another row, add it as a baseline column "
            '("baseline").'
        )
    chosen = [find_level(levels, arm, column.name) for arm in plan.arms] or range(len(levels.names))
    control = None if plan.control is None else find_level(levels, plan.control, column.name)
    kept = list(dict.fromkeys([*([] if control is None else [control]), *chosen]))
    names = [levels.names[i] for i in kept]
    if len(kept) < 2:
        found = f"only the arm {quoted(names)}" if kept else "no values"
        raise DataError(
            f'Column "{column.name}" has {found} among the rows and arms kept, and a comparison '
            "needs two. Check the treatment column, the arms and the filters."
        )
    if len(kept) > limits.ARMS:
        raise DataError(
            f'Column "{column.name}" has {len(kept)} values, and at most {limits.ARMS} arms can be '
            "compared. Check that it is the treatment column."
        )
    if control is None:
        if (name := plain_control(names)) is None:
            raise PlanError(
                f'Name the control arm ("control"). Column "{column.name}" has {quoted(names)}.'
            )
        notes.append(f'"{name}" was taken as the control arm.')
        kept.insert(0, kept.pop(names.index(name)))
    for level in kept:
        if NOT_RANDOMIZED.fullmatch(levels.names[level]) or levels.counts[level] < _TINY_ARM:
            notes.append(
                f'"{levels.names[level]}" ({counted(int(levels.counts[level]), "patient")}) is '
                'analysed as an arm. If it is not one, choose the arms to compare ("arms").'
            )
    position = np.full(len(levels.names) + 1, OTHER_ARM)
    position[kept], position[-1] = np.arange(len(kept)), NO_ARM
    allocation = _allocation(levels, kept, plan)
    return Arms(tuple(levels.names[i] for i in kept), levels, position, allocation)


def plain_control(names: Sequence[str]) -> str | None:
    """The control arm, where its name leaves no doubt."""
    if sorted(names) == ["0", "1"]:
        return "0"
    found = [name for name in names if _PLAIN_CONTROL.fullmatch(name)]
    return found[0] if len(found) == 1 else None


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
