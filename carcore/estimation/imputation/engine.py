"""The engine for a continuous outcome with intercurrent events, at one visit or several."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from carcore.catalog import CMI, ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, contrast_of
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.imputation.cmi import Cmi, ImputationModel
from carcore.estimation.imputation.strategies import Events
from carcore.estimation.pairs import is_matched
from carcore.estimation.repeated.engine import MixedModel, RepeatedEngine


@dataclass(frozen=True)
class _Fitted:
    """What depends only on which values are fitted, and so serves several strategies."""

    engine: RepeatedEngine  # of those values alone
    models: dict[tuple[int, int], ImputationModel] = field(default_factory=dict)  # by trial and q


class ImputingEngine(RepeatedEngine):
    """Adds ``cmi_*``. The batch holds the kept values, which the other estimators use as usual."""

    refits = True  # if false, the jackknife is approximated at any size

    def under(self, events: Events) -> "ImputingEngine":
        """The engine of the same one trial under other events, sharing every fit that it can."""
        batch = replace(self.batch, **events.batch_arrays())
        engine = ImputingEngine(batch, self.primary, self._weighted, self._measure, self._choices)
        engine._by_fitted_values = self._by_fitted_values
        return engine

    def shift_terms(
        self, name: str, arm: int, shifted: int, variance: str
    ) -> tuple[float, float, float]:
        (fit,) = self.fits(name)
        if not isinstance(fit, Cmi):
            return super().shift_terms(name, arm, shifted, variance)
        return fit.shift_terms(self.primary, contrast_of(arm, self.batch.n_arms), shifted, variance)

    def arms_differ_in_model(self, visits: Array, name: str, arm: int) -> Array:
        """(B,) whether the data contradict the one covariance and slopes that impute every arm."""
        engine = self._fitted.engine
        mixed_model = f"mmrm_{ESTIMATORS[name].missing}"
        findings = engine.effect_at(visits, mixed_model, arm, "robust").findings
        departs = engine.departs_from_by_arm(visits, mixed_model, arm, "robust")
        return np.asarray(departs | findings[Finding.COVARIANCES_DIFFER])

    @cached_property
    def _by_fitted_values(self) -> dict[bytes, _Fitted]:
        return {}

    @cached_property
    def _fitted(self) -> _Fitted:
        by_trial = [self._events(trial).fitted(y.T).T for trial, y in enumerate(self.outcomes)]
        values = np.array(by_trial)
        key = np.packbits(np.isnan(values)).tobytes()
        if key not in self._by_fitted_values:
            batch = replace(self.batch, visits=values)
            engine = RepeatedEngine(batch, self.primary, False, self._measure, self._choices)
            self._by_fitted_values[key] = _Fitted(engine)
        return self._by_fitted_values[key]

    def _events(self, trial: int, who: Array | slice = slice(None)) -> Events:
        batch: TrialBatch = self.batch
        assert batch.strategy is not None and batch.first_affected is not None
        return Events(batch.strategy[trial, who], batch.first_affected[trial, who])

    def _fit(self, trial: int, name: str) -> MixedModel:
        if name not in CMI:
            return super()._fit(trial, name)
        batch = self.batch
        who = batch.present[trial]
        events = self._events(trial, who)
        columns, model = self._columns_and_model(trial, name)
        key = trial, columns.shape[1]  # the ways of handling gaps are nested
        if key not in self._fitted.models:
            kept = self.outcomes[trial].T[who]
            arms = batch.arm[trial, who], batch.n_arms
            self._fitted.models[key] = ImputationModel(
                *arms, columns, kept, events.fitted(kept), model, self.refits
            )
        return Cmi(self._fitted.models[key], events, self._jackknife_weight(trial))

    def _jackknife_weight(self, trial: int) -> Array | float:
        """Leaving out either patient of a pair loses the pair, which would so count twice."""
        batch = self.batch
        if not is_matched(batch.counts)[trial]:
            return 1
        stratum = batch.stratum[trial, batch.present[trial]]
        return np.asarray(1 - 1 / np.bincount(stratum)[stratum])

    def _compare(self, visits: Array, name: str, arm: int, variance: str) -> Effect:
        effect = super()._compare(visits, name, arm, variance)
        if name not in CMI:
            return effect
        variances = {
            rule: np.array([found.variance for found in self._contrasts(visits, name, arm, rule)])
            for rule in ("robust", "anchored")
        }
        return replace(effect, n=self.batch.present.sum(1), variances=variances)

    def _cautions(self, visits: Array, name: str, arm: int, variance: str) -> Findings:
        if name not in CMI:
            return super()._cautions(visits, name, arm, variance)
        fits: list[Any] = self.fits(name)
        failed_without = np.zeros(self.batch.present.shape, bool)
        for trial, fit in enumerate(fits):
            if fit.model.failed_without is not None:
                patients = np.flatnonzero(self.batch.present[trial])
                failed_without[trial, patients[fit.model.failed_without]] = True
        return {
            Finding.REFIT_FAILED: failed_without,
            Finding.MEANS_UNIDENTIFIED: ~self._has_means(visits, name, arm),
            Finding.KEPT_VALUE_UNSEEN: np.array([fit.model.extrapolates for fit in fits]),
        }
