"""Ordered levels, held as 0, 1, 2... and compared by who wins a random pair."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from carcore.conventions.events import leading_numbers
from carcore.errors import PlanError, counted, quoted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.derived import OrdinalEngine
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.outcomes.base import CENTILES, Outcome, Source, members_by_arm, refuse_cells
from carcore.plan import Plan
from carcore.table import PLAIN_NUMBER, Column
from carcore.table.values import numbers_of

_MOST_NAMED_LEVELS = 12  # numbers with more values are summarised by their centiles


@dataclass(frozen=True, eq=False)
class Ordinal(Outcome):
    levels: tuple[str, ...]  # lowest first; empty for numbers with many values
    numbers: Array  # each level's own number, or for words its position from 0

    kind = "ordinal"

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        column = source(plan.outcome)
        if plan.order:
            return cls._in_order(column, [str(level) for level in plan.order])
        if column.kind != "mixed" and column.strays.any():
            order = certain_order(column)
            if order is None:
                raise PlanError(
                    f'"{column.name}" holds {quoted(column.levels.names, 12)}. Give their "order", '
                    "lowest first."
                )
            notes.append(
                f'The levels of "{column.name}" were taken in the order of their numbers or their '
                f"factor, lowest first: {quoted(order, 12)}."
            )
            return cls._in_order(column, order)
        position, numbers = pd.factorize(numbers_of(column), sort=True)
        names: tuple[str, ...] = ()
        if len(numbers) <= _MOST_NAMED_LEVELS:
            names = tuple(_name(column, position == level) for level in range(len(numbers)))
        return cls(np.where(position < 0, np.nan, position), names, np.asarray(numbers))

    @classmethod
    def _in_order(cls, column: Column, order: list[str]) -> Self:
        values = np.full(len(column.rows), np.nan)
        names = []
        for position, level in enumerate(order):
            cells = column.matches([level]) & ~column.missing
            if (cells & ~np.isnan(values)).any():
                raise PlanError(f'"order" lists the level "{level}" twice. Keep one.')
            values[cells] = position
            names.append(_name(column, cells) if cells.any() else level)
        stray = np.isnan(values) & ~column.missing
        unknown = quoted(column.levels.names[i] for i in np.unique(column.levels.codes[stray]))
        remedy = 'Add it to "order", or declare it a missing code.'
        refuse_cells(column, stray, f'has {unknown}, which "order" lacks,', remedy)
        are_numbers = all(re.fullmatch(PLAIN_NUMBER, level) for level in order)
        numbers = np.array(order if are_numbers else range(len(order)), float)
        return cls(values, tuple(names), numbers)

    @property
    def linear_measures(self) -> tuple[str, ...]:
        return "win_odds", "win_probability"

    def engine(self, batch: TrialBatch) -> Engine:
        return OrdinalEngine(batch)

    def score(self) -> Array:
        """The share of patients below, counting ties as half."""
        return (pd.Series(self.values).rank().to_numpy() - 0.5) / (~self.missing).sum()

    def summary(self) -> dict[str, float]:
        """Centiles, and for named levels the count at each."""
        level = self.values.astype(int)
        counts = np.bincount(level, minlength=len(self.levels)).tolist()
        centiles = dict.fromkeys(CENTILES, np.nan)
        if len(level):  # by position, since the plan's order need not be that of the numbers
            at_centiles = np.quantile(level, list(CENTILES.values()), method="lower")
            centiles = dict(zip(CENTILES, self.numbers[at_centiles].tolist(), strict=True))
        return centiles | {f"at {name}": n for name, n in zip(self.levels, counts, strict=False)}

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        """At a floor or a ceiling, the few patients off it are like a rare event."""
        at_level = np.bincount(self.values[~self.missing].astype(int))
        commonest = int(at_level.argmax())
        if 2 * at_level[commonest] <= at_level.sum():
            return
        level = self.levels[commonest] if self.levels else f"{self.numbers[commonest]:g}"
        for name, members in members_by_arm(engine.batch, arms):
            elsewhere = int((self.values[members] != commonest).sum())
            if elsewhere < FEW_EVENTS:
                yield (
                    f'Arm "{name}" has {counted(elsewhere, "patient")} at a level other than '
                    f'"{level}". With under {FEW_EVENTS} the interval can be too short; check with '
                    'the randomization test, or cut the scale there ("responder") and rely on the '
                    "score interval."
                )


def certain_order(column: Column) -> list[str] | None:
    """The levels of an ordered factor, or of names such as "1_Death", lowest first."""
    names = column.levels.with_spellings_merged().names
    if getattr(column.series.dtype, "ordered", False):
        return list(names)
    if numbers := leading_numbers(names):
        return [name for _, name in sorted(zip(numbers, names, strict=True))]
    return None


def is_a_scale(column: Column) -> bool:
    """Whether the column holds words in a certain order, and so can only be ordinal."""
    return (
        column.kind == "categorical" and bool(column.strays.any()) and bool(certain_order(column))
    )


def _name(column: Column, cells: Array) -> str:
    return column.levels.names[column.levels.codes[cells.argmax()]]
