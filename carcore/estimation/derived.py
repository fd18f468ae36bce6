"""Engines for outcomes that the paper's estimators see through a number Z for each patient.

docs/outcomes.md, "One idea". The arms' means of Z differ by the unadjusted measure.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logit

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.engine import Engine
from carcore.estimation.logrank import LogRank
from carcore.estimation.poisson import Rates
from carcore.estimation.risk_sets import pseudo_values


class _DerivedEngine(Engine):
    def _of_z(self, name: str, key: Hashable, derive: Callable[[TrialBatch], Array]) -> Engine:
        """The engine whose outcome is Z. ``key`` tells this outcome's several Z apart."""

        def build() -> Engine:
            z = np.where(self.batch.observed, derive(self._seen_by(name)), np.nan)
            return Engine(replace(self.batch, outcome=z, companion=None))

        return self.shared(("Z", key, ESTIMATORS[name].missing == "cc"), build)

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
        engine = self._of_z(name, arm, partial(_placements, arm=arm))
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
        effect = self._of_z(name, "rate", _log_rates).effects(name, arm, variance)["difference"]
        no_events = self._seen_by(name).arm_totals(self.batch.outcome) == 0
        findings = {Finding.NO_EVENTS: no_events & np.isin(range(self.batch.n_arms), [0, arm])}
        rates = np.exp(np.minimum(effect.means, 700))
        return {"rate_ratio": replace(effect, means=rates, findings=effect.findings | findings)}


def _log_rates(batch: TrialBatch) -> Array:
    """Z = log r_a + (Y - r_a E) / Ybar_a, with r_a = Ybar_a / Ebar_a."""
    exposure = np.asarray(batch.companion)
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
        effects = {}
        for measure in ("rmst_difference", "survival_difference"):
            engine = self._of_z(name, measure, partial(self._pseudo, measure=measure))
            effects[measure] = engine.effects(name, arm)["difference"]
        at_horizon = effects["survival_difference"]
        findings = at_horizon.findings | {
            Finding.IMPOSSIBLE_RISK: np.abs(at_horizon.estimate) > 1 + 1e-9
        }
        return effects | {"survival_difference": replace(at_horizon, findings=findings)}

    def _pseudo(self, batch: TrialBatch, measure: str) -> Array:
        assert self._horizon is not None and batch.companion is not None
        who, z = batch.observed, np.zeros(batch.outcome.shape)
        if who.any():
            curve = (batch.arm + batch.n_arms * np.arange(batch.size)[:, None])[who]
            z[who] = pseudo_values(curve, batch.outcome[who], batch.companion[who], self._horizon)[
                measure
            ]
        return z
