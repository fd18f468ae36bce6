"""Engines for outcomes that the paper's estimators see through a number Z for each patient.

docs/outcomes.md, "One idea". The arms' means of Z differ by the unadjusted measure.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
from scipy.special import logit

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.engine import Engine, T
from carcore.estimation.glm.poisson import Rates
from carcore.estimation.survival.logrank import LogRank
from carcore.estimation.survival.risk_sets import pseudo_values


class _DerivedEngine(Engine):
    def _derived(self, name: str, key: Hashable, build: Callable[[TrialBatch], T]) -> T:
        """Built once from the patients whom the estimator sees. ``key`` says what it is."""
        is_complete_case = ESTIMATORS[name].missing == "cc"
        return self.shared(("Z", key, is_complete_case), lambda: build(self._seen_by(name)))

    def _engine_of(self, z: Array) -> Engine:
        outcome = np.where(self.batch.observed, z, np.nan)
        return Engine(replace(self.batch, outcome=outcome, had_event=None, exposure=None))

    def _seen_by(self, name: str) -> TrialBatch:
        """Z draws on other patients' outcomes; for complete cases, on no one else's."""
        if ESTIMATORS[name].missing != "cc":
            return self.batch
        return replace(self.batch, present=self.batch.present & ~self.batch.gaps.any(1))


class LogEngine(Engine):
    """For an outcome that is already a logarithm."""

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        effect = super()._compute(name, arm, variance)["difference"]
        return {
            "geometric_mean_ratio": replace(effect, means=np.exp(np.minimum(effect.means, 700)))
        }


class OrdinalEngine(_DerivedEngine):
    """The outcome holds each patient's level, from 0."""

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        engine = self._derived(name, arm, lambda seen: self._engine_of(_placements(seen, arm)))
        effect = engine.effects(name, arm, variance)["difference"]
        possible = (effect.estimate > 1e-9) & (effect.estimate < 1 - 1e-9)
        theta = np.where(possible, effect.estimate, 0.5)
        on_logit = replace(
            effect,
            estimate=logit(theta),
            variance=effect.variance / (theta * (1 - theta)) ** 2,
            means=np.full_like(effect.means, np.nan),
            findings=effect.findings | {Finding.NO_OVERLAP: ~possible},
        )
        return {"win_odds": on_logit, "win_probability": on_logit}


def _placements(batch: TrialBatch, arm: int) -> Array:
    """Z = F_0(Y), and in control theta - 1 + F_1(Y). F is the share below, plus half at."""
    level = np.where(batch.observed, batch.outcome, 0).astype(np.int64)
    width = level.max() + 1
    flat = level + width * np.arange(batch.size)[:, None]

    def placement(of: int) -> Array:
        weight = batch.outcome_weight * (batch.arm == of)
        at = np.bincount(flat.ravel(), weight.ravel(), batch.size * width).reshape(-1, width)
        return divide(at.cumsum(1) - at / 2, at.sum(1, keepdims=True)).ravel()[flat]

    among_control = placement(0)
    theta = divide(batch.arm_totals(among_control), batch.arm_totals(1.0))[:, arm, None]
    return np.where(batch.arm == 0, theta - 1 + placement(arm), among_control)


class CountEngine(_DerivedEngine):
    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "poisson":
            return self.shared(name, lambda: Rates(self.fitter, estimator.missing)).effects(arm)
        engine = self._derived(name, "rate", lambda seen: self._engine_of(_log_rates(seen)))
        effect = engine.effects(name, arm, variance)["difference"]
        no_events = self._seen_by(name).arm_totals(self.batch.outcome) == 0
        findings = {Finding.NO_EVENTS: no_events & np.isin(range(self.batch.n_arms), [0, arm])}
        rates = np.exp(np.minimum(effect.means, 700))
        return {"rate_ratio": replace(effect, means=rates, findings=effect.findings | findings)}


def _log_rates(batch: TrialBatch) -> Array:
    """Z = log r_a + (Y - r_a E) / Ybar_a, with r_a = Ybar_a / Ebar_a."""
    exposure = np.asarray(batch.exposure)
    events, time, size = (
        np.take_along_axis(totals, batch.arm, axis=1)
        for totals in (
            batch.arm_totals(batch.outcome),
            batch.arm_totals(exposure),
            batch.arm_totals(1.0),
        )
    )
    rate = divide(events, time)
    log_rate = np.log(np.where(rate > 0, rate, 1))
    return log_rate + divide(size * (batch.outcome - rate * exposure), events)


class SurvivalEngine(_DerivedEngine):
    def __init__(self, batch: TrialBatch, horizon: float | None) -> None:
        super().__init__(batch)
        self._horizon = horizon

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "logrank":
            pair = self.shared(arm, lambda: LogRank(self.fitter, arm))
            return {"hazard_ratio": pair.effect(estimator.missing, variance)}
        engines = self._derived(name, "pseudo", self._pseudo)
        effects = {key: each.effects(name, arm)["difference"] for key, each in engines.items()}
        at_horizon = effects["survival_difference"]
        findings = at_horizon.findings | {
            Finding.IMPOSSIBLE_RISK: np.abs(at_horizon.estimate) > 1 + 1e-9
        }
        return effects | {"survival_difference": replace(at_horizon, findings=findings)}

    def _pseudo(self, seen: TrialBatch) -> dict[str, Engine]:
        assert self._horizon is not None and seen.had_event is not None
        who = seen.observed
        z = {measure: np.zeros(who.shape) for measure in ("rmst_difference", "survival_difference")}
        if who.any():
            curve = seen.arm + seen.n_arms * np.arange(seen.size)[:, None]
            flat = pseudo_values(curve[who], seen.outcome[who], seen.had_event[who], self._horizon)
            for measure, values in flat.items():
                z[measure][who] = values
        return {measure: self._engine_of(values) for measure, values in z.items()}
