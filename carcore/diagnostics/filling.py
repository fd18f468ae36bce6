"""A binary outcome refitted with its missing values filled in."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.outcomes import Binary
from carcore.results import Results

_GOLDEN = (5**0.5 - 1) / 2
_GRID, _CURVE = 9, 21  # counts tried


class Filling:
    """One comparison. Where a count is not given, an arm's missing have the arm's own risk."""

    def __init__(self, results: Results, arm: str) -> None:
        trial = self._trial = results.trial
        self._primary, self._arm = (
            results.get(results.primary_estimator, arm),
            trial.arms.index(arm),
        )
        batch = self._batch = trial.with_everyone()
        self._missing = trial.flow.no_outcome
        adjusted = [self._primary.control_mean, *(each.arm_mean for each in results.primaries)]
        self._risk = np.nan_to_num(adjusted, nan=self._primary.control_mean)
        self._assumed = np.rint(self._risk * self._missing).astype(int)
        self._turn = np.zeros(batch.arm.shape[1], int)
        for each in range(batch.n_arms):
            who = np.flatnonzero(~batch.observed[0] & (batch.arm[0] == each))
            who = who[np.lexsort([*batch.covariates[0][::-1, who], batch.stratum[0, who]])]
            # Stepping by the golden ratio spreads any number of events evenly over that order.
            self._turn[who] = ((np.arange(len(who)) + 1) * _GOLDEN % 1).argsort().argsort()
        self._points: dict[str, tuple[float, float, int]] = {}

    @classmethod
    def of(cls, results: Results, arm: str) -> "Filling":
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

    def refit(self, counts: Array) -> pd.DataFrame:
        """A row for each row of (B, A) events among the missing."""
        trial, one, parts = self._trial, self._batch, []
        back = MEASURES[self._primary.measure].from_scale
        for some in np.array_split(counts, -(-len(counts) // one.chunk_size)):
            filled = np.where(one.observed, one.outcome, self._turn < some[:, one.arm[0]])
            engine = trial.outcome.engine(replace(one.repeated(len(some)), outcome=filled))
            effects = engine.effects(self._primary.estimator, self._arm, trial.plan.variance)
            effect = effects[self._primary.measure]
            low, high = map(back, effect.interval(trial.plan.level))
            side = np.where(effect.available, trial.side(low, high), np.nan)
            parts.append(np.column_stack([back(effect.estimate), low, high, side]))
        return pd.DataFrame(np.vstack(parts), columns=["estimate", "ci_low", "ci_high", "side"])

    def _along(self, arm: int, events: Array | list[int]) -> pd.DataFrame:
        counts = np.tile(self._assumed, (len(events), 1))
        counts[:, arm] = events
        return self.refit(counts)

    def tipping_point(self, shifted: str) -> tuple[float, float, int]:
        """The shift in risk, the count of events that tips the result, and the count assumed."""
        if shifted not in self._points:
            arm = self._trial.arms.index(shifted)
            events, missing = self._nearest_change(arm), self._missing[arm]
            self._points[shifted] = events / missing - self._risk[arm], events, self._assumed[arm]
        return self._points[shifted]

    def _nearest_change(self, arm: int) -> float:
        def tips(events: int) -> bool:
            return bool(
                self._along(arm, [events]).side[0]
                != self._trial.side(self._primary.ci_low, self._primary.ci_high)
            )

        assumed, found = int(self._assumed[arm]), []
        if tips(assumed):
            return assumed
        for far in filter(tips, (0, int(self._missing[arm]))):
            near = assumed
            while abs(far - near) > 1:
                middle = (far + near) // 2
                near, far = (near, middle) if tips(middle) else (middle, far)
            found.append(far)
        return min(found, key=lambda events: abs(events - assumed), default=np.nan)

    def curve(self, shifted: str) -> pd.DataFrame:
        arm = self._trial.arms.index(shifted)
        events = _spread(self._missing[arm], _CURVE)
        table = self._along(arm, events).drop(columns="side")
        table.insert(0, "shift", events / max(self._missing[arm], 1) - self._risk[arm])
        return table

    @cached_property
    def grid(self) -> pd.DataFrame:
        pair = [self._arm, 0]
        pairs = np.array(list(product(*(_spread(self._missing[arm], _GRID) for arm in pair))))
        counts = np.tile(self._assumed, (len(pairs), 1))
        counts[:, pair] = pairs
        return pd.DataFrame(pairs, columns=["events_arm", "events_control"]).join(
            self.refit(counts)
        )


def _spread(most: int, points: int) -> Array:
    return np.unique(np.rint(np.linspace(0, most, points)).astype(int))
