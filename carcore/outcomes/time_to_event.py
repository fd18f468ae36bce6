"""A time until an event or until censoring, compared by its hazard or up to a horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from carcore.catalog import LOGRANK, THE_20
from carcore.errors import DataError, counted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.effect import NEGLIGIBLE_VARIANCE
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.estimation.survival import checks
from carcore.estimation.survival.engine import SurvivalEngine
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.outcomes.base import Outcome, Source, at_positions, few_events
from carcore.outcomes.follow_up import Status, read_status, read_times
from carcore.plan import Plan

_CENSORING_DIFFERS = 2.81  # standard errors, for a two-sided p of 0.005


@dataclass(frozen=True, eq=False)
class TimeToEvent(Outcome):
    had_event: Array  # (n,) 1 if the time ended in the event, and 0 if it is censored
    event: str  # the status that is one
    horizon: float | None
    ties: str = "breslow"

    kind = "time_to_event"
    model = "logrank"
    model_measures = ("hazard_ratio",)

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        times = read_times(source, plan, notes)
        status = read_status(source(str(plan.status)), times, plan, notes)
        event = " or ".join(status.events)
        ties = plan.ties or "breslow"
        further = cls._further_fields(status)
        return cls(times, status.had_event, event, plan.horizon, ties, **further)

    @classmethod
    def _further_fields(cls, status: Status) -> dict[str, Any]:
        return {"doubts": status.doubts}

    @property
    def had_any_event(self) -> Array:
        """(n,) 0 if the time is censored, and otherwise 1."""
        return self.had_event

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
        return SurvivalEngine(batch, self.horizon, self.ties)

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
        any_event = replace(self, had_event=self.had_any_event)
        ends = [any_event.take(np.flatnonzero(arm == a)).curve().iloc[-1] for a in range(len(arms))]
        open_ends = [(end.time, name) for end, name in zip(ends, arms, strict=True) if end.survival]
        if open_ends and (shortest := min(open_ends))[0] < self.horizon:
            raise DataError(
                f"The horizon, {self.horizon:g}, lies beyond follow-up: the last time in arm "
                f'"{shortest[1]}" is {shortest[0]:g}. Choose a horizon up to that.'
            )

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        return few_events(engine.batch, np.asarray(engine.batch.had_event), arms)

    def measure_cautions(
        self, measure: str, engine: Engine, compared: int, arms: Sequence[str]
    ) -> Iterator[str]:
        arm = engine.batch.arm[0]
        control = self.take(np.flatnonzero(arm == 0))
        treated = self.take(np.flatnonzero(arm == compared))
        if measure == "hazard_ratio":
            if crossing := checks.find_crossing(control.curve(), treated.curve()):
                yield self._crossing_caution(crossing, arms[compared])
        else:
            yield from control._few_events_by_horizon(arms[0])
            yield from treated._few_events_by_horizon(arms[compared])
            followed = min((group.values >= self.horizon).sum() for group in (control, treated))
            if followed < checks.FEWEST_AT_RISK:
                yield (
                    f"Under {checks.FEWEST_AT_RISK} patients of an arm are still followed at the "
                    "horizon, so the interval can be too short. An earlier horizon is safer."
                )
        z = self._censoring_contrast(measure, engine, compared)
        if abs(z) > _CENSORING_DIFFERS:
            flattered, other = (arms[compared], arms[0]) if z > 0 else (arms[0], arms[compared])
            yield (
                f"Censoring removes more patients at high risk, or fewer at low risk, from arm "
                f'"{flattered}" than from "{other}" (p < 0.005), which understates its events. '
                "Adjusting does not repair that. Find out why they left, and as a check take the "
                "hazard ratio with groups of the most prognostic covariate among the strata."
            )

    def _crossing_caution(self, crossing: checks.Crossing, name: str) -> str:
        return _survival_curves_cross(crossing, name)

    def _few_events_by_horizon(self, name: str) -> Iterator[str]:
        """A caution on one arm's patients, unless too few events in all have drawn one."""
        events = int(self.had_event[self.values <= self.horizon].sum())
        if events < FEW_EVENTS <= self.had_event.sum():
            yield (
                f'Arm "{name}" has {counted(events, "event")} up to the horizon. With under '
                f"{FEW_EVENTS} the interval can be too short; a later horizon is safer."
            )

    def _censoring_contrast(self, measure: str, engine: Engine, compared: int) -> float:
        """A z for how much more censoring takes those at high risk from this arm than from control.

        The hazard ratio compares within strata, and the other measures' curves pool them.
        """
        arm, stratum = engine.batch.arm[0], engine.batch.stratum[0]
        columns = engine.fitter.regressors.leading("mim")[0]
        risk = checks.prognosis(self.score(), columns, stratum)
        if measure == "hazard_ratio":
            group, horizon = stratum, np.inf
        else:
            group, horizon = np.zeros_like(stratum), self.horizon or np.inf
        weight = checks.share_of_events_to_come(self.values, self.had_event, horizon)
        by_patient = self.values, self.had_any_event, group, risk, weight
        excess_0, variance_0 = checks.censored_excess(*(x[arm == 0] for x in by_patient))
        excess_1, variance_1 = checks.censored_excess(*(x[arm == compared] for x in by_patient))
        variance = variance_0 + variance_1
        return (excess_1 - excess_0) / np.sqrt(variance) if variance > NEGLIGIBLE_VARIANCE else 0.0


def _survival_curves_cross(crossing: checks.Crossing, name: str) -> str:
    above = f"up to {100 * crossing.lead:.0f} points above"
    below = f"up to {100 * crossing.lag:.0f} points below"
    first, later = (above, below) if crossing.leads_first else (below, above)
    return (
        f'The survival curves cross: that of arm "{name}" lies {first} control\'s, and later '
        f"{later} it. No one hazard ratio describes that, and this average depends on follow-up. "
        'Look at the curves, and at the restricted mean up to a horizon ("horizon").'
    )
