"""An event that a patient has or not, held as 1 or 0 and compared by its risk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from carcore.catalog import LOGISTIC, THE_20
from carcore.conventions.events import is_no, is_yes
from carcore.errors import DataError, PlanError, counted, quoted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.outcomes.base import Outcome, Source, members_by_arm
from carcore.outcomes.continuous import derived_numbers
from carcore.outcomes.ordinal import Ordinal
from carcore.plan import BOUNDS, Plan, counts_low_values
from carcore.table import Column, Levels
from carcore.table.matching import find_level
from carcore.table.short_floats import at_bounds
from carcore.table.values import levels_of, stray_error

_FIRST_ROWS, _TOO_MANY_SPELLINGS = 5000, 20  # a quick way out for a measurement


def binary_levels(column: Column) -> tuple[str, ...] | None:
    """The two values of a binary column."""
    if column.kind == "date" or column.series.iloc[:_FIRST_ROWS].nunique() > _TOO_MANY_SPELLINGS:
        return None
    names = column.levels.with_spellings_merged().names
    return names if len(names) == 2 else None


def _responders(source: Source, plan: Plan, notes: list[str]) -> Array:
    ((side, bound),) = plan.responder.items()
    if plan.benefit and counts_low_values(plan.responder):
        notes.append(
            f'"benefit" is about the event and not the values of "{plan.outcome}", so '
            f"{'more' if plan.benefit == 'higher' else 'fewer'} responders count as better."
        )
    if plan.order:
        values = Ordinal.read(source, plan, notes).values
        names = tuple(map(str, plan.order))
        cut: float = find_level(Levels(np.zeros(0, int), names, names), bound, "order")
    elif isinstance(bound, str):
        raise PlanError(f'"responder" is at "{bound}", which is no number. Give an "order" too.')
    else:  # within rounding, so that 5.3 - 1.3 counts as a change of 4
        cut = bound
        values = at_bounds(derived_numbers(source, plan, notes), [cut])
        values = np.where(np.isclose(values, cut, rtol=1e-12, atol=1e-12), cut, values)
    return np.where(np.isnan(values), np.nan, BOUNDS[side](values, cut))


def _require_two_values(column: Column, plan: Plan) -> None:
    if column.name not in plan.numeric and binary_levels(column):
        return
    if column.kind == "mixed":
        raise stray_error(column)
    if column.series.nunique() > 1:
        raise DataError(
            f'A binary outcome has two values, but "{column.name}" has '
            f'{quoted(column.levels.names)}. Remove "event", give a "responder" cut, or '
            "declare missing codes."
        )


def _default_event(column: str, levels: Levels, notes: list[str]) -> str:
    if levels.names not in (("0", "1"), ("False", "True")):
        choices = " or ".join(f'"{name}"' for name in levels.names)
        raise PlanError(
            f'The outcome "{column}" is binary. Name the value to count ("event"): {choices}.'
        )
    notes.append(
        f'The outcome "{column}" is binary, and {levels.names[1]} was counted as the event.'
    )
    return levels.names[1]


@dataclass(frozen=True, eq=False)
class Binary(Outcome):
    event: str  # the value that is counted
    counts_yes: bool  # it is the yes of a yes or no, so the column's name says what happened

    kind = "binary"
    model = "logistic"
    model_measures = "difference", "risk_ratio", "odds_ratio"

    @property
    def estimators(self) -> tuple[str, ...]:
        return THE_20 + LOGISTIC

    def model_for(self, measure: str) -> str | None:
        return None if measure == "difference" else self.model

    def mean_range(self, measure: str) -> tuple[float, float]:
        return 0.0, 1.0

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        if plan.responder:
            return cls(_responders(source, plan, notes), "response", True)
        column = source(plan.outcome)
        if len(plan.events) < 2:
            _require_two_values(column, plan)
        levels = levels_of(column, plan, notes)
        named = plan.events or [_default_event(column.name, levels, notes)]
        chosen = [find_level(levels, value, column.name) for value in named]
        event = " or ".join(levels.names[level] for level in chosen)
        others = [name for level, name in enumerate(levels.names) if level not in chosen]
        if len(chosen) > 1:
            notes.append(f'In "{column.name}", {quoted(others) or "nothing"} counted as no event.')
        values = np.where(levels.codes < 0, np.nan, np.isin(levels.codes, chosen))
        return cls(values, event, counts_yes=is_yes(event) and all(map(is_no, others)))

    def summary(self) -> dict[str, float]:
        events, n = int(self.values.sum()), len(self.values)
        return {"events": events, "risk": events / n if n else np.nan}

    def engine(self, batch: TrialBatch) -> Engine:
        return Engine(batch, binary=True)

    def counts(self, arm: Array) -> tuple[Array, Array]:
        """Each arm's events, and its patients with an outcome."""
        events = np.bincount(arm, self.values == 1).astype(int)
        return events, np.bincount(arm, ~self.missing).astype(int)

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        for name, members in members_by_arm(engine.batch, arms):
            had, n = int(self.values[members].sum()), int(members.sum())
            if min(had, n - had) < FEW_EVENTS:
                yield (
                    f'Arm "{name}" has {counted(had, "event")} in {counted(n, "patient")}. With '
                    f"under {FEW_EVENTS} events or non-events these large-sample intervals can be "
                    "too short; rely on the score interval and the randomization test."
                )
