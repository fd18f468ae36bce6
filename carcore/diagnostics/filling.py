"""A binary outcome refitted with its missing values filled in."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.estimation.batch import Array, TrialBatch
from carcore.outcomes import Binary
from carcore.results import Results

_GOLDEN = (5**0.5 - 1) / 2
_GRID_POINTS = 9  # counts of events tried in each arm
_CURVE_POINTS = 21


@dataclass(frozen=True)
class TippingCount:
    """How many events among one arm's missing outcomes would change the conclusion."""

    shift: float  # the risk among the missing that this means, less the arm's own
    events: float  # NaN if no count does it
    assumed: int  # the count at the arm's own risk


class Filling:
    """One arm's comparison with control, for any counts of events among the missing outcomes.

    Where a count is not given, an arm's missing patients have the arm's own adjusted risk.
    """

    def __init__(self, results: Results, arm: str) -> None:
        self._trial = results.trial
        self._arm = self._trial.arms.index(arm)
        self._primary = results.get(results.primary_estimator, arm)
        self._batch = self._trial.with_everyone()
        self._turn = _turns_to_have_an_event(self._batch)
        self._tipping_points: dict[str, TippingCount] = {}

        # These have an entry for each arm.
        control_risk = self._primary.control_mean
        risks = [control_risk, *(primary.arm_mean for primary in results.primaries)]
        self._risk = np.nan_to_num(risks, nan=control_risk)
        self._missing = self._trial.flow.no_outcome
        self._assumed = np.rint(self._risk * self._missing).astype(int)

    @classmethod
    def of(cls, results: Results, arm: str) -> "Filling":
        """The filling for this comparison. The trial remembers it, because refitting is slow."""
        plan = results.plan
        if not isinstance(results.trial.outcome, Binary):
            raise PlanError(
                f'Counts of events need a binary outcome, and "{plan.outcome}" is not one.'
            )
        key = (
            "filling",
            arm,
            results.primary_estimator,
            results.measure,
            plan.variance,
            plan.level,
            results.trial.boundary,
        )
        return results.trial.remember(key, lambda: cls(results, arm))

    def tipping_point(self, shifted_arm: str) -> TippingCount:
        if shifted_arm not in self._tipping_points:
            arm = self._trial.arms.index(shifted_arm)
            events = self._nearest_count_that_tips(arm)
            shift = events / self._missing[arm] - self._risk[arm]
            self._tipping_points[shifted_arm] = TippingCount(shift, events, self._assumed[arm])
        return self._tipping_points[shifted_arm]

    def curve(self, shifted_arm: str) -> pd.DataFrame:
        """The table of ``tipping_curve``, from no events among one arm's missing to all."""
        arm = self._trial.arms.index(shifted_arm)
        events = _evenly_spaced_counts(self._missing[arm], _CURVE_POINTS)
        table = self._refit_varying(arm, events).drop(columns="side")
        table.insert(0, "shift", events / max(self._missing[arm], 1) - self._risk[arm])
        return table

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The table of ``tipping_grid``."""
        in_arm = _evenly_spaced_counts(self._missing[self._arm], _GRID_POINTS)
        in_control = _evenly_spaced_counts(self._missing[0], _GRID_POINTS)
        pairs = np.array(list(product(in_arm, in_control)))
        counts = np.tile(self._assumed, (len(pairs), 1))
        counts[:, [self._arm, 0]] = pairs
        table = pd.DataFrame(pairs, columns=["events_arm", "events_control"])
        return table.join(self._refit(counts))

    def _refit(self, counts: Array) -> pd.DataFrame:
        """The estimate, its interval and its side, for (B, A) counts of events in the missing."""
        trial, batch, primary = self._trial, self._batch, self._primary
        from_scale = MEASURES[primary.measure].from_scale
        parts = []
        for chunk in np.array_split(counts, math.ceil(len(counts) / batch.chunk_size)):
            has_event = self._turn < chunk[:, batch.arm[0]]
            filled = np.where(batch.observed, batch.outcome, has_event)
            engine = trial.outcome.engine(replace(batch.repeated(len(chunk)), outcome=filled))
            effects = engine.effects(primary.estimator, self._arm, trial.plan.variance)
            effect = effects[primary.measure]
            low, high = map(from_scale, effect.interval(trial.plan.level))
            side = np.where(effect.available, trial.side(low, high), np.nan)
            parts.append(np.column_stack([from_scale(effect.estimate), low, high, side]))
        return pd.DataFrame(np.vstack(parts), columns=["estimate", "ci_low", "ci_high", "side"])

    def _refit_varying(self, arm: int, events: Array | list[int]) -> pd.DataFrame:
        """Refit for these counts in one arm, with the other arms at their assumed counts."""
        counts = np.tile(self._assumed, (len(events), 1))
        counts[:, arm] = events
        return self._refit(counts)

    def _tips(self, arm: int, events: int) -> bool:
        """Whether this count puts the interval on another side than the primary's."""
        primary_side = self._trial.side(self._primary.ci_low, self._primary.ci_high)
        return bool(self._refit_varying(arm, [events]).side[0] != primary_side)

    def _nearest_count_that_tips(self, arm: int) -> float:
        """Search down to no events and up to all. NaN if neither extreme tips the result."""
        assumed = int(self._assumed[arm])
        if self._tips(arm, assumed):
            return assumed
        counts = [
            self._bisect(arm, assumed, extreme)
            for extreme in (0, int(self._missing[arm]))
            if self._tips(arm, extreme)
        ]
        return min(counts, key=lambda events: abs(events - assumed), default=np.nan)

    def _bisect(self, arm: int, holds: int, tips: int) -> int:
        """The first count that tips, on the way from one that does not to one that does."""
        while abs(tips - holds) > 1:
            middle = (tips + holds) // 2
            if self._tips(arm, middle):
                tips = middle
            else:
                holds = middle
        return tips


def _turns_to_have_an_event(batch: TrialBatch) -> Array:
    """(n,) ranks among each arm's missing outcomes: a count of k gives events to those under k.

    Patients are sorted by stratum and covariates. Stepping by the golden ratio then spreads any
    number of events evenly over that order.
    """
    turn = np.zeros(batch.arm.shape[1], int)
    for arm in range(batch.n_arms):
        who = np.flatnonzero(~batch.observed[0] & (batch.arm[0] == arm))
        sort_keys = [*batch.covariates[0][::-1, who], batch.stratum[0, who]]  # the last key leads
        steps = (np.arange(len(who)) + 1) * _GOLDEN % 1
        turn[who[np.lexsort(sort_keys)]] = steps.argsort().argsort()
    return turn


def _evenly_spaced_counts(most: int, points: int) -> Array:
    """Up to ``points`` distinct whole numbers from 0 to ``most``."""
    return np.unique(np.rint(np.linspace(0, most, points)).astype(int))
