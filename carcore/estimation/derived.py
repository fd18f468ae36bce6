"""Engines for outcomes that the paper's estimators see through a number Z for each patient.

docs/outcomes.md, "One idea". The arms' means of Z differ by the unadjusted measure. Counts and
times to an event have models of their own too, so their engines are in ``glm`` and ``survival``.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import (
    Array,
    TrialBatch,
    divide,
    numbered_across_trials,
)
from carcore.estimation.effect import Effect, Finding, from_logs
from carcore.estimation.engine import Engine

_CERTAIN = 1e-9  # a win probability this close to 0 or 1 means that the arms do not overlap


class DerivedEngine(Engine):
    """The base of engines whose Z draws on other patients' outcomes.

    A complete-case estimator must draw on complete cases alone, so it gets a Z of its own.
    """

    def _patients(self, complete_cases: bool) -> TrialBatch:
        """The trials from which Z is worked out."""
        if not complete_cases:
            return self.batch
        has_gap = self.batch.gaps.any(1)
        return replace(self.batch, present=self.batch.present & ~has_gap)

    def _engine_of(self, z: Array) -> Engine:
        """An engine for the same trials, with Z as a continuous outcome."""
        outcome = np.where(self.batch.observed, z, np.nan)
        return Engine(replace(self.batch, outcome=outcome, had_event=None, exposure=None))


class LogEngine(Engine):
    """For an outcome that is already a logarithm."""

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        effect = super()._compute(name, arm, variance)["difference"]
        return {"geometric_mean_ratio": replace(effect, means=from_logs(effect.means))}


class OrdinalEngine(DerivedEngine):
    """For an outcome that holds each patient's level, from 0."""

    def __init__(self, batch: TrialBatch) -> None:
        super().__init__(batch)
        self._placement_engines: dict[tuple[int, bool], Engine] = {}

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        engine = self._placement_engine(arm, complete_cases=ESTIMATORS[name].missing == "cc")
        effect = engine.effects(name, arm, variance)["difference"]
        overlap = (effect.estimate > _CERTAIN) & (effect.estimate < 1 - _CERTAIN)
        theta = np.where(overlap, effect.estimate, 0.5)
        on_logit = replace(
            effect,
            estimate=logit(theta),
            variance=effect.variance / (theta * (1 - theta)) ** 2,
            means=np.full_like(effect.means, np.nan),
            findings=effect.findings | {Finding.NO_OVERLAP: ~overlap},
        )
        return {"win_odds": on_logit, "win_probability": on_logit}

    def _placement_engine(self, arm: int, complete_cases: bool) -> Engine:
        key = (arm, complete_cases)
        if key not in self._placement_engines:
            z = _placements(self._patients(complete_cases), arm)
            self._placement_engines[key] = self._engine_of(z)
        return self._placement_engines[key]


def _placements(batch: TrialBatch, arm: int) -> Array:
    """(B, n) Z = F_0(Y), and in control theta - 1 + F_1(Y). Theta is the win probability."""
    f_0 = _placement_in(batch, 0)
    f_1 = _placement_in(batch, arm)
    theta = divide(batch.arm_totals(f_0), batch.arm_totals(1.0))[:, arm, None]
    return np.where(batch.arm == 0, theta - 1 + f_1, f_0)


def _placement_in(batch: TrialBatch, arm: int) -> Array:
    """(B, n) F_a(Y): the arm's share below each patient's level, plus half its share at it."""
    level = np.where(batch.observed, batch.outcome, 0).astype(np.int64)
    n_levels = level.max() + 1
    level = numbered_across_trials(level, n_levels)
    weight = batch.outcome_weight * (batch.arm == arm)
    at_level = np.bincount(level.ravel(), weight.ravel(), batch.size * n_levels)
    at_level = at_level.reshape(-1, n_levels)
    share = divide(at_level.cumsum(1) - at_level / 2, at_level.sum(1, keepdims=True))
    return share.ravel()[level]
