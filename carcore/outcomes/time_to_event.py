"""A time until an event or until censoring, compared by its hazard or up to a horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from carcore.catalog import LOGRANK, THE_20
from carcore.errors import DataError
from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.engine import Engine
from carcore.estimation.survival.engine import SurvivalEngine
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.outcomes.base import Outcome, Source, at_positions, few_events
from carcore.outcomes.follow_up import read_status, read_times
from carcore.plan import Plan

_CLEARLY_APART = 1.96  # standard errors, on each side of a crossing
_FEWEST_AT_RISK = 10


@dataclass(frozen=True, eq=False)
class TimeToEvent(Outcome):
    had_event: Array  # (n,) 1 if the time ended in the event, and 0 if it is censored
    event: str  # the status that is one
    horizon: float | None

    kind = "time_to_event"
    model = "logrank"
    model_measures = ("hazard_ratio",)

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        times = read_times(source, plan, notes)
        status = read_status(source(str(plan.status)), times, plan, notes)
        event = " or ".join(status.events)
        return cls(times, status.had_event, event, plan.horizon, doubts=status.doubts)

    @property
    def linear_measures(self) -> tuple[str, ...]:
        return ("rmst_difference", "survival_difference") if self.horizon else ()

    @property
    def estimators(self) -> tuple[str, ...]:
        return LOGRANK + THE_20 if self.horizon else LOGRANK

    def mean_range(self, measure: str) -> tuple[float, float]:
        return 0.0, (self.horizon if self.horizon and measure == "rmst_difference" else 1.0)

    def take(self, who: Array) -> Self:
        return replace(super().take(who), had_event=at_positions(self.had_event, who))

    def batch_arrays(self) -> dict[str, Any]:
        return {"had_event": self.had_event[None]}

    def engine(self, batch: TrialBatch) -> Engine:
        return SurvivalEngine(batch, self.horizon)

    def _risk_sets(self) -> RiskSets:
        known = ~self.missing
        return RiskSets(np.zeros(known.sum(), int), self.values[known], self.had_event[known])

    def curve(self) -> pd.DataFrame:
        """Kaplan-Meier: time, at_risk, events, survival and se, a row per distinct time."""
        sets = self._risk_sets()
        counts = {"at_risk": sets.at_risk.astype(int), "events": sets.events.astype(int)}
        return pd.DataFrame(
            {"time": sets.time, **counts, "survival": sets.survival, "se": np.sqrt(sets.greenwood)}
        )

    def score(self) -> Array:
        """The event, less the cumulative hazard of the whole trial at that time."""
        sets = self._risk_sets()
        score = np.where(self.missing, np.nan, self.had_event)
        score[~self.missing] -= sets.so_far(sets.events / sets.at_risk)[sets.step]
        return score

    def summary(self) -> dict[str, float]:
        """As in R, the median is the middle of a stretch at one half; NaN if not reached."""
        if not len(self.values):
            return {"events": 0, "median": np.nan}
        curve = self.curve()
        reached = curve.time[curve.survival <= 0.5 + 1e-9].min()
        passed = curve.time[curve.survival <= 0.5 - 1e-9].min()
        return {
            "events": int(curve.events.sum()),
            "median": reached if np.isnan(passed) else (reached + passed) / 2,
        }

    def check(self, arm: Array, arms: Sequence[str]) -> None:
        if not self.horizon:
            return
        ends = [self.take(np.flatnonzero(arm == a)).curve().iloc[-1] for a in range(len(arms))]
        open_ends = [(end.time, name) for end, name in zip(ends, arms, strict=True) if end.survival]
        if open_ends and (shortest := min(open_ends))[0] < self.horizon:
            raise DataError(
                f"The horizon, {self.horizon:g}, lies beyond follow-up: the last time in arm "
                f'"{shortest[1]}" is {shortest[0]:g}. Choose a horizon up to that.'
            )

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        return few_events(engine.batch.arm_totals(np.asarray(engine.batch.had_event))[0], arms)

    def measure_cautions(self, measure: str, arm: Array, compared: int) -> Iterator[str]:
        control = self.take(np.flatnonzero(arm == 0))
        treated = self.take(np.flatnonzero(arm == compared))
        if measure == "hazard_ratio":
            if _cross(control.curve(), treated.curve()):
                yield (
                    "The survival curves cross, so no one hazard ratio describes the trial, and "
                    "this average depends on follow-up. Look at the curves, and at a restricted "
                    'mean ("horizon").'
                )
        elif (
            min((group.values >= self.horizon).sum() for group in (control, treated))
            < _FEWEST_AT_RISK
        ):
            yield (
                f"Under {_FEWEST_AT_RISK} patients of an arm are still followed at the horizon, so "
                "the interval can be too short. An earlier horizon is safer."
            )


def _cross(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether each curve is clearly above the other at some time when both are well followed."""
    times = np.union1d(first.time, second.time)
    one, other = (
        curve.set_index("time")
        .reindex(times, method="ffill")
        .fillna({"survival": 1, "se": 0, "at_risk": curve.at_risk[0]})
        for curve in (first, second)
    )
    followed = (one.at_risk >= _FEWEST_AT_RISK) & (other.at_risk >= _FEWEST_AT_RISK)
    z = divide(
        (one.survival - other.survival).to_numpy(), np.hypot(one.se.to_numpy(), other.se.to_numpy())
    )[followed]
    return bool((z > _CLEARLY_APART).any() and (z < -_CLEARLY_APART).any())
