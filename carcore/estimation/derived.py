"""Engines for outcomes that the paper's estimators see through a number Z for each patient.

docs/outcomes.md, "One idea". The arms' means of Z differ by the unadjusted measure.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import (
    Array,
    TrialBatch,
    compared_arms,
    divide,
    numbered_across_trials,
)
from carcore.estimation.effect import Effect, Finding, from_logs, is_impossible_risk_difference
from carcore.estimation.engine import Engine
from carcore.estimation.glm.poisson import Rates
from carcore.estimation.survival.logrank import LogRank
from carcore.estimation.survival.risk_sets import pseudo_values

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


class CountEngine(DerivedEngine):
    """``poisson_*`` model the counts. The paper's estimators see each patient's log rate, Z."""

    def __init__(self, batch: TrialBatch) -> None:
        super().__init__(batch)
        self._poisson_fits: dict[str, Rates] = {}
        self._log_rate_engines: dict[bool, Engine] = {}

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "poisson":
            return self._poisson(estimator.missing).effects(arm)
        complete_cases = estimator.missing == "cc"
        effect = self._log_rate_engine(complete_cases).effects(name, arm, variance)["difference"]
        events = self._patients(complete_cases).arm_totals(self.batch.outcome)
        no_events = (events == 0) & compared_arms(arm, self.batch.n_arms)
        findings = effect.findings | {Finding.NO_EVENTS: no_events}
        return {"rate_ratio": replace(effect, means=from_logs(effect.means), findings=findings)}

    def _poisson(self, missing: str) -> Rates:
        if missing not in self._poisson_fits:
            self._poisson_fits[missing] = Rates(self.fitter, missing)
        return self._poisson_fits[missing]

    def _log_rate_engine(self, complete_cases: bool) -> Engine:
        if complete_cases not in self._log_rate_engines:
            z = _log_rates(self._patients(complete_cases))
            self._log_rate_engines[complete_cases] = self._engine_of(z)
        return self._log_rate_engines[complete_cases]


def _log_rates(batch: TrialBatch) -> Array:
    """(B, n) Z = log r_a + (Y - r_a E) / Ybar_a, with r_a = Ybar_a / Ebar_a."""

    def total_in_own_arm(values: Array | float) -> Array:
        return np.take_along_axis(batch.arm_totals(values), batch.arm, axis=1)

    exposure = np.asarray(batch.exposure)
    arm_events = total_in_own_arm(batch.outcome)
    arm_size = total_in_own_arm(1.0)
    rate = divide(arm_events, total_in_own_arm(exposure))
    log_rate = np.log(np.where(rate > 0, rate, 1))
    return log_rate + divide(arm_size * (batch.outcome - rate * exposure), arm_events)


class SurvivalEngine(DerivedEngine):
    """``logrank_*`` give the hazard ratio. The paper's estimators see pseudo-values."""

    def __init__(self, batch: TrialBatch, horizon: float | None) -> None:
        super().__init__(batch)
        self._horizon = horizon
        self._log_ranks: dict[int, LogRank] = {}
        self._pseudo_value_engines: dict[bool, dict[str, Engine]] = {}

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "logrank":
            return {"hazard_ratio": self._log_rank(arm).effect(estimator.missing, variance)}
        engines = self._engines_by_measure(complete_cases=estimator.missing == "cc")
        effects = {
            measure: engine.effects(name, arm, "robust")["difference"]
            for measure, engine in engines.items()
        }
        at_horizon = effects["survival_difference"]
        impossible = is_impossible_risk_difference(at_horizon.estimate)
        findings = at_horizon.findings | {Finding.IMPOSSIBLE_RISK: impossible}
        effects["survival_difference"] = replace(at_horizon, findings=findings)
        return effects

    def _log_rank(self, arm: int) -> LogRank:
        if arm not in self._log_ranks:
            self._log_ranks[arm] = LogRank(self.fitter, arm)
        return self._log_ranks[arm]

    def _engines_by_measure(self, complete_cases: bool) -> dict[str, Engine]:
        if complete_cases not in self._pseudo_value_engines:
            assert self._horizon is not None
            by_measure = _pseudo_values_by_arm(self._patients(complete_cases), self._horizon)
            self._pseudo_value_engines[complete_cases] = {
                measure: self._engine_of(z) for measure, z in by_measure.items()
            }
        return self._pseudo_value_engines[complete_cases]


def _pseudo_values_by_arm(batch: TrialBatch, horizon: float) -> dict[str, Array]:
    """For each measure, (B, n) pseudo-values from the Kaplan-Meier curve of the patient's arm."""
    assert batch.had_event is not None
    who = batch.observed
    z = {measure: np.zeros(who.shape) for measure in ("rmst_difference", "survival_difference")}
    if who.any():
        curve = numbered_across_trials(batch.arm, batch.n_arms)
        by_measure = pseudo_values(curve[who], batch.outcome[who], batch.had_event[who], horizon)
        for measure, values in by_measure.items():
            z[measure][who] = values
    return z
