"""An event that a patient has or not, held as 1 or 0 and compared by its risk."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from carcore.catalog import LOGISTIC, THE_20
from carcore.errors import DataError, PlanError, counted, quoted
from carcore.estimation.batch import TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.outcomes.base import Outcome
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.matching import find_level
from carcore.table.values import levels_of, stray_error

_YES, _NO = re.compile(r"(?i)1|(\d_)?(y|yes|true)"), re.compile(r"(?i)0|(\d_)?(n|no|false)")


def binary_levels(column: Column) -> tuple[str, ...] | None:
    """The two values of a binary column."""
    if column.kind == "date" or column.series.iloc[:5000].nunique() > 20:
        return None
    names = column.levels.with_spellings_merged().names
    return names if len(names) == 2 else None


@dataclass(frozen=True, eq=False)
class Binary(Outcome):
    event: str  # the value that is counted
    counts_yes: bool  # it is the yes of a yes or no, so the column's name says what happened

    kind = "binary"
    estimators = THE_20 + LOGISTIC
    mean_range = 0.0, 1.0

    @classmethod
    def read(cls, column: Column, plan: Plan, notes: list[str]) -> Self:
        two = None if column.name in plan.numeric else binary_levels(column)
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
        event, others = levels.names[index], set(levels.names) - {levels.names[index]}
        counts_yes = bool(_YES.fullmatch(event)) and all(map(_NO.fullmatch, others))
        return cls(np.where(levels.codes < 0, np.nan, levels.codes == index), event, counts_yes)

    def summary(self) -> dict[str, float]:
        events, n = int(self.values.sum()), len(self.values)
        return {"events": events, "risk": events / n if n else np.nan}

    def engine(self, batch: TrialBatch) -> Engine:
        return Engine(batch, binary=True)

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        arm = engine.batch.arm[0]
        events, known = (
            np.bincount(arm, who).astype(int) for who in (self.values == 1, ~self.missing)
        )
        for name, had, n in zip(arms, events.tolist(), known.tolist(), strict=True):
            if min(had, n - had) < FEW_EVENTS:
                yield (
                    f'Arm "{name}" has {counted(had, "event")} in {counted(n, "patient")}. With '
                    f"under {FEW_EVENTS} events or non-events these large-sample intervals can be "
                    "too short; rely on the score interval and the randomization test."
                )
