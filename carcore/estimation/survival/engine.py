"""The engine for times to an event, and its pseudo-values: docs/outcomes.md, "Time to event"."""

from dataclasses import replace

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import (
    Array,
    TrialBatch,
    divide,
    numbered_across_trials,
)
from carcore.estimation.derived import DerivedEngine
from carcore.estimation.effect import Effect, Finding, is_impossible_risk_difference
from carcore.estimation.engine import Engine
from carcore.estimation.survival.logrank import LogRank
from carcore.estimation.survival.risk_sets import RiskSets


class SurvivalEngine(DerivedEngine):
    """``logrank_*`` give the hazard ratio. The paper's estimators see pseudo-values."""

    def __init__(self, batch: TrialBatch, horizon: float | None, ties: str = "breslow") -> None:
        super().__init__(batch)
        self._horizon = horizon
        self._ties = ties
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
            self._log_ranks[arm] = LogRank(self.fitter, arm, self._ties)
        return self._log_ranks[arm]

    def _engines_by_measure(self, complete_cases: bool) -> dict[str, Engine]:
        if complete_cases not in self._pseudo_value_engines:
            assert self._horizon is not None
            by_measure = self._pseudo_values(self._patients(complete_cases), self._horizon)
            self._pseudo_value_engines[complete_cases] = {
                measure: self._engine_of(z) for measure, z in by_measure.items()
            }
        return self._pseudo_value_engines[complete_cases]

    def _pseudo_values(self, patients: TrialBatch, horizon: float) -> dict[str, Array]:
        return _pseudo_values_by_arm(patients, horizon)


def _pseudo_values_by_arm(batch: TrialBatch, horizon: float) -> dict[str, Array]:
    """For each measure, (B, n) pseudo-values from the Kaplan-Meier curve of the patient's arm."""
    assert batch.had_event is not None
    who = batch.observed
    z = {measure: np.zeros(who.shape) for measure in ("rmst_difference", "survival_difference")}
    if who.any():
        curve = numbered_across_trials(batch.arm, batch.n_arms)
        by_measure = _pseudo_values(curve[who], batch.outcome[who], batch.had_event[who], horizon)
        for measure, values in by_measure.items():
            z[measure][who] = values
    return z


def _pseudo_values(group: Array, time: Array, event: Array, horizon: float) -> dict[str, Array]:
    """For each measure, infinitesimal-jackknife values from one curve per group.

    P_i = psi + n [sum_{t <= min(T_i, L)} k(t) d / R - delta_i 1(T_i <= L) k(T_i)],  k = W / (R - d)
    """
    event = event * (time <= horizon)
    sets = RiskSets(group, np.minimum(time, horizon), event)
    is_last = np.roll(sets.is_first, -1)
    next_time = np.where(is_last, horizon, np.roll(sets.time, -1))
    area_after = sets.from_here(sets.survival * (next_time - sets.time))
    # A group's first step gives its whole area, the curve being 1 until then, and its size.
    area = sets.so_far(sets.is_first * (sets.time + area_after))
    n = sets.so_far(sets.is_first * sets.at_risk)
    at_horizon = sets.at_end(sets.survival)

    def values(psi: Array, w: Array) -> Array:
        k = divide(w, sets.at_risk - sets.events)
        expected = sets.so_far(k * sets.events / sets.at_risk)
        return (psi + n * expected)[sets.step] - event * (n * k)[sets.step]

    return {
        "rmst_difference": values(psi=area, w=area_after),
        "survival_difference": values(psi=at_horizon, w=at_horizon),
    }
