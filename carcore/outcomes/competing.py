"""A time until an event that another can rule out, compared by its incidence or its hazard."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.survival.checks import Crossing
from carcore.estimation.survival.competing import INCIDENCE_MEASURES, CompetingRisksEngine
from carcore.estimation.survival.incidence import Incidence
from carcore.outcomes.base import at_positions
from carcore.outcomes.follow_up import Status
from carcore.outcomes.time_to_event import TimeToEvent


@dataclass(frozen=True, eq=False, kw_only=True)
class CompetingRisks(TimeToEvent):
    """``curve`` and ``score`` stay cause-specific: they treat a competing event as censoring."""

    had_competing: Array  # (n,) 1 if the time ended in a competing event
    competing: tuple[str, ...]  # the statuses that are one

    @classmethod
    def _further_fields(cls, status: Status) -> dict[str, Any]:
        competing = {"had_competing": status.had_competing, "competing": status.competing}
        return super()._further_fields(status) | competing

    @property
    def linear_measures(self) -> tuple[str, ...]:
        return INCIDENCE_MEASURES if self.horizon else ()

    @property
    def measures(self) -> tuple[str, ...]:
        return self.linear_measures + self.model_measures

    @property
    def had_any_event(self) -> Array:
        return self.had_event + self.had_competing

    def mean_range(self, measure: str) -> tuple[float, float]:
        return 0.0, (self.horizon if self.horizon and measure == "rmtl_difference" else 1.0)

    def take(self, who: Array) -> Self:
        return replace(super().take(who), had_competing=at_positions(self.had_competing, who))

    def batch_arrays(self) -> dict[str, Any]:
        return super().batch_arrays() | {"had_competing": self.had_competing[None]}

    def engine(self, batch: TrialBatch) -> Engine:
        return CompetingRisksEngine(batch, self.horizon, self.ties)

    def incidence_curves(self) -> pd.DataFrame:
        """Aalen-Johansen's curves of both events, with a row per distinct time."""
        known = ~self.missing
        one_group = np.zeros(known.sum(), int)
        time, event, other = self.values[known], self.had_event[known], self.had_competing[known]
        of_event = Incidence(one_group, time, event, other)
        of_competing = Incidence(one_group, time, other, event)
        return pd.DataFrame(
            {
                "time": of_event.sets.time,
                "at_risk": of_event.sets.at_risk.astype(int),
                "events": of_event.events.astype(int),
                "incidence": of_event.curve,
                "se": np.sqrt(of_event.variance),
                "competing_events": of_competing.events.astype(int),
                "competing_incidence": of_competing.curve,
                "competing_se": np.sqrt(of_competing.variance),
            }
        )

    def summary(self) -> dict[str, float]:
        """The median is the time by which half have had the event itself; NaN if not reached."""
        if not len(self.values):
            return {"events": 0, "median": np.nan, "competing": 0}
        curves = self.incidence_curves()
        return {
            "events": int(curves.events.sum()),
            "median": curves.time[curves.incidence >= 0.5 - 1e-9].min(),
            "competing": int(curves.competing_events.sum()),
        }

    def _crossing_caution(self, crossing: Crossing, name: str) -> str:
        first, later = ("below", "above") if crossing.leads_first else ("above", "below")
        return (
            f'The cumulative hazards of the event cross: that of arm "{name}" lies {first} '
            f"control's, and later {later} it. No one hazard ratio describes that, and this "
            "average depends on follow-up. Look at the incidence curves, and at the time lost up "
            'to a horizon ("horizon").'
        )
