"""A number of events over some exposure, compared by its rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import stdtr

from carcore.catalog import POISSON, THE_20
from carcore.errors import DataError, counted, quoted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.glm.engine import CountEngine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.outcomes.base import (
    Outcome,
    Source,
    at_positions,
    few_events,
    members_by_arm,
    refuse_cells,
)
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.values import numbers_of

_FEW_EFFECTIVE_EVENTS = 12
_EXPOSURE_DIFFERS = 0.01  # a p-value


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
        yield from few_events(engine.batch, self.values[None], arms)
        for name, members in members_by_arm(engine.batch, arms):
            counts = self.values[members]
            effective = _effective_events(counts, self.exposure[members])
            if counts.sum() >= FEW_EVENTS and effective < min(
                _FEW_EFFECTIVE_EVENTS, counts.sum() / 2
            ):
                many_have_none = (counts == 0).sum() >= FEW_EVENTS
                or_any = ", or compare who had any event" if many_have_none else ""
                yield (
                    f'The {counts.sum():,.0f} events of arm "{name}" gather in few patients, and '
                    f"tell only as much as {effective:.0f} independent events. The interval can "
                    f"then be too short; check with the randomization test{or_any}."
                )

    def measure_cautions(
        self, measure: str, engine: Engine, compared: int, arms: Sequence[str]
    ) -> Iterator[str]:
        arm = np.where(self.missing, -1, engine.batch.arm[0])
        control, treated = self.exposure[arm == 0], self.exposure[arm == compared]
        if _welch_p(control, treated) < _EXPOSURE_DIFFERS:
            change = treated.mean() / control.mean() - 1
            length = f"{abs(change):.1%} {'longer' if change > 0 else 'shorter'}"
            yield (
                f'The mean time at risk is {length} in arm "{arms[compared]}" than in control '
                f"(p < {_EXPOSURE_DIFFERS}). If events lead patients to leave, the rates can "
                "differ though no patient's rate does. Compare the time to the first event as well."
            )


def _effective_events(counts: Array, exposure: Array) -> float:
    """1 / var(log rate): the number of Poisson events that would fix the rate as closely."""
    if not counts.any():
        return 0.0
    residuals = counts - exposure * counts.sum() / exposure.sum()
    return float(counts.sum() ** 2 / (residuals @ residuals)) if residuals.any() else np.inf


def _welch_p(first: Array, second: Array) -> float:
    """The two-sided p-value of Welch's test of two means; 1 if there is nothing to test."""
    if min(len(first), len(second)) < 2:
        return 1.0
    sizes = np.array([len(first), len(second)])
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes
    if variances.sum() <= (1e-9 * first.mean()) ** 2:  # each arm has one fixed time
        return 1.0
    df = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return float(2 * stdtr(df, -abs(first.mean() - second.mean()) / np.sqrt(variances.sum())))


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
