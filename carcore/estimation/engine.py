"""The one way in to the estimators, for analyses and simulations alike."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from carcore.catalog import ESTIMATORS, LEARNED
from carcore.estimation.batch import TrialBatch
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.glm.logistic import Standardisation
from carcore.estimation.learned.adaptive import AdaptiveFit
from carcore.estimation.learned.held_out import LearnedFit
from carcore.estimation.linear import patterns
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import linear_effect
from carcore.estimation.weighting import weight_by_observation

T = TypeVar("T")


class Engine:
    """Computes estimators on request, and keeps the work that they share."""

    def __init__(self, batch: TrialBatch, binary: bool = False) -> None:
        """Patients who are present but have no outcome are weighted for."""
        self._binary = binary
        self._shared_findings: Findings = {}
        if (batch.present != batch.observed).any():
            batch, self._shared_findings[Finding.EXTREME_WEIGHTS] = weight_by_observation(batch)
        self.batch = batch
        self.fitter = Fitter(batch)
        self._shared: dict[Hashable, Any] = {}
        self._effects: dict[tuple[str, int, str], dict[str, Effect]] = {}

    def effects(self, name: str, arm: int = 1, variance: str = "robust") -> dict[str, Effect]:
        """An estimator's comparison of ``arm`` with control, by measure."""
        key = name, arm, variance if ESTIMATORS[name].follows_variance_rule else ""
        if key not in self._effects:
            effects = self._compute(name, arm, variance)
            self._effects[key] = {
                measure: self._checked(effect, measure) for measure, effect in effects.items()
            }
        return self._effects[key]

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        """A fit that several comparisons or estimators use."""
        if key not in self._shared:
            self._shared[key] = build()
        fit: T = self._shared[key]
        return fit

    def learned(self, name: str) -> LearnedFit:
        return self.shared(name, lambda: LearnedFit(self.fitter, with_trees=name == "learned_mim"))

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "logistic":
            fit = self.shared(name, lambda: Standardisation(self.fitter, estimator.missing))
            return fit.effects(arm)
        if estimator.regression == "adaptive":
            effect = self._adaptive.effect(arm)
        elif name in LEARNED:
            effect = self.learned(name).effect(arm)
        elif estimator.missing == "cc":
            effect = patterns.complete_case_effect(self._complete_cases, estimator, arm, variance)
        elif estimator.missing == "mpm":
            effect = patterns.pattern_effect(self.batch, estimator, arm, variance)
        else:
            # Ways of handling gaps that give the same regressors share one fit.
            widths = self.fitter.regressors.widths[estimator.missing].tobytes()
            key = estimator.regression, estimator.specific, widths, arm, variance
            effect = self.shared(key, lambda: linear_effect(self.fitter, estimator, arm, variance))
        return {"difference": effect}

    def _checked(self, effect: Effect, measure: str) -> Effect:
        findings = effect.findings | self._shared_findings
        if self._binary and measure == "difference":
            findings[Finding.IMPOSSIBLE_RISK] = np.abs(effect.estimate) > 1 + 1e-9
        return replace(effect, findings=findings)

    @cached_property
    def _complete_cases(self) -> Fitter:
        return patterns.complete_case_fitter(self.batch)

    @cached_property
    def _adaptive(self) -> AdaptiveFit:
        return AdaptiveFit(self.fitter)
