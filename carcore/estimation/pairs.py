"""Matched designs, and the ratios of a binary outcome in one: docs/clusters.md, "Matched pairs"."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, compared_arms, divide
from carcore.estimation.derived import DerivedEngine
from carcore.estimation.effect import Effect, Finding, from_logs
from carcore.estimation.engine import Engine

_MATCHED_BELOW = 1.5  # patients or clusters, for each arm of a stratum
_RATIOS = ("risk_ratio", "odds_ratio")
_CERTAIN = 1e-12  # a risk this close to 0 or 1 is that


def is_matched(counts: Array) -> Array:
    """(B,) whether the strata are matched sets, given (B, K, A) counts of what was randomized."""
    n_strata = counts.any(2).sum(1)
    n_arms = counts.any(1).sum(1)
    return (counts.sum((1, 2)) < _MATCHED_BELOW * n_arms * n_strata) & (n_strata > 1)


class PairedBinaryEngine(DerivedEngine):
    """An intercept for each pair makes a logistic fit separate, so ratios come through a Z."""

    def __init__(self, batch: TrialBatch) -> None:
        super().__init__(batch, binary=True)
        self._ratio_engines: dict[tuple[str, bool], Engine] = {}

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        effects = super()._compute(name, arm, variance)
        if ESTIMATORS[name].regression == "logistic":
            return effects
        return effects | {ratio: self._ratio(name, arm, variance, ratio) for ratio in _RATIOS}

    def _ratio(self, name: str, arm: int, variance: str, measure: str) -> Effect:
        complete_cases = ESTIMATORS[name].missing == "cc"
        patients = self._patients(complete_cases)
        key = (measure, complete_cases)
        if key not in self._ratio_engines:
            self._ratio_engines[key] = self._engine_of(_linearised(patients, measure))
        effect = self._ratio_engines[key].effects(name, arm, variance)["difference"]
        no_ratio = ~_has_both_outcomes(_risks(patients)) & compared_arms(arm, patients.n_arms)
        means = from_logs(effect.means) if measure == "risk_ratio" else expit(effect.means)
        return replace(effect, means=means, findings=effect.findings | {Finding.NO_RATIO: no_ratio})


def _risks(batch: TrialBatch) -> Array:
    """(B, A) p_a."""
    return divide(batch.arm_totals(batch.outcome), batch.arm_totals(1.0))


def _has_both_outcomes(risk: Array) -> Array:
    return (risk > _CERTAIN) & (risk < 1 - _CERTAIN)


def _linearised(batch: TrialBatch, measure: str) -> Array:
    """(B, n) Z = log p_a + (Y - p_a) / p_a, or logit p_a + (Y - p_a) / (p_a (1 - p_a))."""
    risk = _risks(batch)
    p = np.take_along_axis(np.where(_has_both_outcomes(risk), risk, 0.5), batch.arm, axis=1)
    if measure == "risk_ratio":
        return np.log(p) + (batch.outcome - p) / p
    return logit(p) + (batch.outcome - p) / (p * (1 - p))
