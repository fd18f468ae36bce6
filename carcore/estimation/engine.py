"""The one way in to the estimators, for analyses and simulations alike."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from carcore.catalog import ESTIMATORS, LEARNED, Estimator
from carcore.estimation.batch import TrialBatch
from carcore.estimation.effect import Effect, Finding, Findings, is_impossible_risk_difference
from carcore.estimation.glm.logistic import Standardisation
from carcore.estimation.learned.adaptive import AdaptiveFit
from carcore.estimation.learned.held_out import LearnedFit
from carcore.estimation.linear import patterns
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import linear_effect
from carcore.estimation.weighting import weight_by_observation


class _LinearFitKey(NamedTuple):
    """What decides a linear estimate. Ways of handling gaps with the same regressors share one."""

    regression: str
    slopes_by_stratum: bool
    regressor_widths: bytes
    arm: int
    variance: str


class Engine:
    """Computes estimators on request, and keeps the work that they share.

    This one serves continuous and binary outcomes. Those for other outcomes override ``_compute``.
    """

    def __init__(self, batch: TrialBatch, binary: bool = False) -> None:
        """Patients who are present but have no outcome are weighted for."""
        findings: Findings = {}
        if (batch.present != batch.observed).any():
            batch, has_extreme_weight = weight_by_observation(batch)
            findings[Finding.EXTREME_WEIGHTS] = has_extreme_weight
        self._set_up(batch, binary, findings)
        self.fitter = Fitter(batch)

    def _set_up(self, batch: TrialBatch, binary: bool, shared_findings: Findings) -> None:
        """Start with nothing fitted. Every effect will carry the ``shared_findings``."""
        self.batch = batch
        self._binary = binary
        self._shared_findings = shared_findings
        self._effects: dict[tuple[str, int, str], dict[str, Effect]] = {}
        self._linear_effects: dict[_LinearFitKey, Effect] = {}
        self._logistic_fits: dict[str, Standardisation] = {}
        self._learned_fits: dict[str, LearnedFit] = {}

    def effects(self, name: str, arm: int = 1, variance: str = "robust") -> dict[str, Effect]:
        """An estimator's comparison of ``arm`` with control, by measure."""
        rule = variance if ESTIMATORS[name].follows_variance_rule else ""
        key = (name, arm, rule)
        if key not in self._effects:
            effects = self._compute(name, arm, variance)
            self._effects[key] = {
                measure: self._checked(effect, measure) for measure, effect in effects.items()
            }
        return self._effects[key]

    def learned(self, name: str) -> LearnedFit:
        """The held-out predictions of ``lasso_mim`` or ``learned_mim``, which all arms share."""
        if name not in self._learned_fits:
            self._learned_fits[name] = LearnedFit(self.fitter, with_trees=name == "learned_mim")
        return self._learned_fits[name]

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "logistic":
            return self._logistic(estimator.missing).effects(arm)
        if estimator.regression == "adaptive":
            effect = self._adaptive.effect(arm)
        elif name in LEARNED:
            effect = self.learned(name).effect(arm)
        elif estimator.missing == "cc":
            effect = patterns.complete_case_effect(self._complete_cases, estimator, arm, variance)
        elif estimator.missing == "mpm":
            effect = patterns.pattern_effect(self.batch, estimator, arm, variance)
        else:
            effect = self._linear(estimator, arm, variance)
        return {"difference": effect}

    def _checked(self, effect: Effect, measure: str) -> Effect:
        """The effect, with the findings that do not depend on the estimator."""
        findings = effect.findings | self._shared_findings
        if self._binary and measure == "difference":
            findings[Finding.IMPOSSIBLE_RISK] = is_impossible_risk_difference(effect.estimate)
        return replace(effect, findings=findings)

    def _linear(self, estimator: Estimator, arm: int, variance: str) -> Effect:
        widths = self.fitter.regressors.widths[estimator.missing].tobytes()
        key = _LinearFitKey(estimator.regression, estimator.specific, widths, arm, variance)
        if key not in self._linear_effects:
            self._linear_effects[key] = linear_effect(self.fitter, estimator, arm, variance)
        return self._linear_effects[key]

    def _logistic(self, missing: str) -> Standardisation:
        if missing not in self._logistic_fits:
            self._logistic_fits[missing] = Standardisation(self.fitter, missing)
        return self._logistic_fits[missing]

    @cached_property
    def _complete_cases(self) -> Fitter:
        return patterns.complete_case_fitter(self.batch)

    @cached_property
    def _adaptive(self) -> AdaptiveFit:
        return AdaptiveFit(self.fitter)
