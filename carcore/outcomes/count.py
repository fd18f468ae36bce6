"""A number of events over some exposure, compared by its rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from carcore.catalog import POISSON, THE_20
from carcore.errors import DataError, counted, quoted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.glm.engine import CountEngine
from carcore.outcomes.base import Outcome, Source, at_positions, few_events, refuse_cells
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.values import numbers_of


@dataclass(frozen=True, eq=False)
class Count(Outcome):
    exposure: Array  # (n,) time at risk, in the unit that rates are quoted for

    kind = "count"
    model = "poisson"
    model_measures = "rate_ratio", "rate_difference"

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        column = source(plan.outcome)
        counts = numbers_of(column)
        refuse_cells(column, counts < 0, "is negative", "Correct it, or declare it a missing code.")
        if (counts % 1 > 0).any():
            notes.append(
                f'The count "{column.name}" has fractions, which were analysed as they are.'
            )
        exposure = np.ones(len(counts))
        if plan.exposure:
            exposure = _exposure(source(plan.exposure), counts, notes)
        return cls(counts, exposure / plan.per.amount if plan.per else exposure)

    @property
    def linear_measures(self) -> tuple[str, ...]:
        return ("rate_ratio",)

    @property
    def estimators(self) -> tuple[str, ...]:
        return POISSON + THE_20

    def take(self, who: Array) -> Self:
        return replace(super().take(who), exposure=at_positions(self.exposure, who))

    def batch_arrays(self) -> dict[str, Any]:
        return {"exposure": self.exposure[None]}

    def check(self, arm: Array, arms: Sequence[str]) -> None:
        at_risk = np.bincount(arm, np.where(self.missing, 0, self.exposure))
        if empty := [name for name, time in zip(arms, at_risk, strict=True) if not time]:
            raise DataError(f"Arm {quoted(empty)} has no time at risk. Check the exposure column.")

    def engine(self, batch: TrialBatch) -> Engine:
        return CountEngine(batch)

    def score(self) -> Array:
        """Events beyond those expected at the whole trial's rate."""
        rate = self.take(np.flatnonzero(~self.missing)).summary()["rate"]
        return self.values - rate * self.exposure

    def summary(self) -> dict[str, float]:
        events = float(self.values.sum())
        exposure = float(self.exposure.sum())
        return {
            "events": events,
            "exposure": exposure,
            "rate": events / exposure if exposure else np.nan,
        }

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        return few_events(np.bincount(engine.batch.arm[0], np.nan_to_num(self.values)), arms)


def _exposure(column: Column, counts: Array, notes: list[str]) -> Array:
    exposure = numbers_of(column)
    has_count = ~np.isnan(counts)
    remedy = "Give the time at risk, or make that patient's count missing."
    refuse_cells(column, has_count & np.isnan(exposure), "is missing beside a count", remedy)
    refuse_cells(column, (counts > 0) & (exposure == 0), "is zero beside events", remedy)
    remedy = "Give the time at risk itself, and not its logarithm as in an offset."
    refuse_cells(column, has_count & (exposure < 0), "is negative", remedy)
    if never_at_risk := int((has_count & (exposure == 0)).sum()):
        notes.append(
            f'{counted(never_at_risk, "patient")} had no time at risk ("{column.name}") and no '
            "events, and so add to neither side of a rate."
        )
    return exposure
