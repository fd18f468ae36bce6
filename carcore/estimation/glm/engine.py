"""The engine for counts of events: docs/outcomes.md, "One idea" and "Counts"."""

from dataclasses import replace

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import (
    Array,
    TrialBatch,
    compared_arms,
    divide,
)
from carcore.estimation.derived import DerivedEngine
from carcore.estimation.effect import Effect, Finding, from_logs
from carcore.estimation.engine import Engine
from carcore.estimation.glm.poisson import Rates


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
