"""The engine for outcomes at several visits."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, contrast_of, divide
from carcore.estimation.effect import Effect, Finding, Findings, from_logs
from carcore.estimation.engine import Engine
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.regressors import Regressors, build_regressors
from carcore.estimation.repeated.mmrm import Contrast, Mmrm

_MATERIAL_DROPOUT = 0.1  # the share who lack a visit, from which unequal covariances matter


class _Request(NamedTuple):
    """What decides a result of the mixed model."""

    visit_weights: bytes
    estimator: str
    arm: int
    variance: str


class RepeatedEngine(Engine):
    """``mmrm_*`` see every patient and visit. The others see ``batch.outcome`` alone."""

    def __init__(self, batch: TrialBatch, primary: Array, weighted: bool, measure: str) -> None:
        """``primary`` (T,) weights the visits. ``weighted`` is for the other estimators."""
        # Engine.__init__ would weight for missing outcomes, which the mixed model does not need.
        self._set_up(batch, binary=False, shared_findings={})
        self.primary = primary
        self._weighted = weighted
        self._measure = measure
        self._mixed_models: dict[str, list[Mmrm]] = {}
        self._visit_means: dict[_Request, list[Contrast]] = {}
        self._visit_effects: dict[_Request, Effect] = {}

    @cached_property
    def _completers(self) -> Engine:
        """The engine of the other estimators, which fit those who have the primary outcome."""
        batch = replace(self.batch, visits=None)
        return Engine(batch if self._weighted else batch.only(batch.observed))

    @cached_property
    def fitter(self) -> Fitter:  # type: ignore[override]
        return self._completers.fitter

    @cached_property
    def _regressors(self) -> Regressors:
        return build_regressors(self.batch)

    def fits(self, name: str) -> list[Mmrm]:
        """A mixed model for each trial. Patterns of visits differ, so they cannot share a step."""
        missing = ESTIMATORS[name].missing
        if missing not in self._mixed_models:
            trials = range(self.batch.size)
            self._mixed_models[missing] = [self._fit(trial, missing) for trial in trials]
        return self._mixed_models[missing]

    def means_at(self, visits: Array, name: str, arm: int, variance: str) -> list[Contrast]:
        """Each trial's adjusted mean of one arm, with the visits weighted by ``visits`` (T,)."""
        request = _Request(visits.tobytes(), name, arm, variance)
        if request not in self._visit_means:
            arm_alone = np.eye(self.batch.n_arms)[arm]
            means = [fit.contrast(visits, arm_alone, variance) for fit in self.fits(name)]
            self._visit_means[request] = means
        return self._visit_means[request]

    def effect_at(self, visits: Array, name: str, arm: int, variance: str) -> Effect:
        """The comparison of ``arm`` with control, with the visits weighted by ``visits`` (T,)."""
        request = _Request(visits.tobytes(), name, arm, variance)
        if request not in self._visit_effects:
            self._visit_effects[request] = self._compare(self.fits(name), visits, arm, variance)
        return self._visit_effects[request]

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        if ESTIMATORS[name].regression == "mmrm":
            return {self._measure: self.effect_at(self.primary, name, arm, variance)}
        rule = "robust" if variance == "model" else variance  # only a mixed model has that one
        effect = self._completers.effects(name, arm, rule)["difference"]
        return {self._measure: replace(effect, means=self._as_measured(effect.means))}

    def _as_measured(self, means: Array) -> Array:
        return means if self._measure == "difference" else from_logs(means)

    def _fit(self, trial: int, missing: str) -> Mmrm:
        batch = self.batch
        assert batch.visits is not None
        who = batch.present[trial]
        q = self._regressors.widths[missing][trial]
        regressors = self._regressors.values[trial, :q][:, who].T
        columns = np.hstack([_stratum_columns(batch.stratum[trial, who]), regressors])
        return Mmrm(batch.arm[trial, who], batch.n_arms, columns, batch.visits[trial].T[who])

    def _compare(self, fits: list[Mmrm], visits: Array, arm: int, variance: str) -> Effect:
        batch = self.batch
        signs = contrast_of(arm, batch.n_arms)
        contrasts = [fit.contrast(visits, signs, variance) for fit in fits]
        means = np.array([[fit.mean(visits, 0), fit.mean(visits, arm)] for fit in fits])

        missed = np.isnan(np.asarray(batch.visits)) & batch.present[:, None]  # (B, T, n)
        n_dropouts = missed[:, visits > 0].any(1).sum(1)
        much_dropout = n_dropouts >= _MATERIAL_DROPOUT * batch.present.sum(1)
        has_any_visit = batch.present & ~missed.all(1)

        findings = _faults_of(contrasts)
        identified = [fit.has_mean(visits, 0) and fit.has_mean(visits, arm) for fit in fits]
        findings[Finding.MEANS_UNIDENTIFIED] = ~np.array(identified)
        covariances_differ = np.array([fit.covariances_differ(arm) for fit in fits])
        findings[Finding.COVARIANCES_DIFFER] = much_dropout & covariances_differ
        return Effect(
            estimate=np.array([contrast.estimate for contrast in contrasts]),
            variance=np.array([contrast.variance for contrast in contrasts]),
            df=np.array([contrast.df for contrast in contrasts]),
            n=has_any_visit.sum(1),
            means=self._as_measured(means),
            findings=findings,
        )


def _stratum_columns(stratum: Array) -> Array:
    """(n, K) a standardised 0/1 column for each stratum; or no column, if there is only one."""
    dummies = (stratum[:, None] == np.unique(stratum)).astype(float)
    if dummies.shape[1] == 1:
        return dummies[:, :0]
    return divide(dummies - dummies.mean(0), dummies.std(0))


def _faults_of(contrasts: list[Contrast]) -> Findings:
    """For each fault that occurs, (B,) the trials whose contrast has it."""
    faults = {contrast.fault for contrast in contrasts if contrast.fault is not None}
    return {
        fault: np.array([contrast.fault is fault for contrast in contrasts]) for fault in faults
    }
