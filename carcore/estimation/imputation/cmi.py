"""One trial's conditional-mean imputation, with the jackknife: docs/intercurrent.md."""

from functools import cached_property

import numpy as np

from carcore import limits
from carcore.estimation.batch import Array
from carcore.estimation.effect import Finding
from carcore.estimation.imputation import refits
from carcore.estimation.imputation.completion import Term, filled_at_random, lost_to_events
from carcore.estimation.imputation.regression import Regression
from carcore.estimation.imputation.strategies import Events
from carcore.estimation.repeated.covariances import (
    is_positive_definite,
    padded_blocks,
    structure_for,
)
from carcore.estimation.repeated.fit import MixedFit, Model, fit_mixed_model
from carcore.estimation.repeated.mmrm import Contrast
from carcore.estimation.repeated.sums import patterns_of


class ImputationModel:
    """The fit and the refits from which gaps are filled.

    Strategies that keep and fit the same values share one, as the reference-based ones do.
    """

    def __init__(
        self,
        arm: Array,
        n_arms: int,
        columns: Array,
        kept: Array,
        fitted: Array,
        model: Model,
        may_refit: bool = True,
    ) -> None:
        """``kept`` and ``fitted`` (n, T) are outcomes, with NaN for those that are not."""
        self.arm = arm
        self.n_arms = n_arms
        self.z = np.hstack([np.eye(n_arms)[arm], columns])
        self.is_kept = ~np.isnan(kept)
        # Outcomes are measured from the first one kept, which keeps the digits of 1e9 + y.
        self.origin = float(kept[self.is_kept][:1].sum())
        self.kept = kept - self.origin
        self._fitted = fitted - self.origin
        self._model = model
        self._may_refit = may_refit

        self.fit: MixedFit | None = None
        self.failed_without: int | None = None  # the patient whose refit failed
        self._refits: refits.Refits | None = None
        self.fault = self._fit_and_refit()

    def _fit_and_refit(self) -> Finding | None:
        y = self._fitted
        if self.z.shape[1] * y.shape[1] > limits.VISIT_TERMS:
            return Finding.TOO_MANY_TERMS
        fit = self.fit = fit_mixed_model(self.z, self.n_arms, y, self._model, whole=True)
        if fit is None:
            if self._no_structure_is_complete():
                return Finding.COVARIANCE_INCOMPLETE
            return Finding.IMPUTATION_NOT_FITTED
        if not fit.design.identifies(refits.every_effect(fit)).all():
            return Finding.IMPUTATION_UNIDENTIFIED
        if not self._has_kept_blocks(fit.covariance[None])[0]:
            return Finding.COVARIANCE_INCOMPLETE

        fails = refits.indispensable(fit)
        if self._may_refit and not fails.any() and refits.can_refit_each(fit):
            self._refits = refits.refit_without_each(fit, y, self._model)
            fails = ~self._has_kept_blocks(self._refits.covariance)
            fails |= np.isnan(self._refits.coefficients[:, 0, 0])
        if fails.any():
            self.failed_without = int(fails.argmax())
            return Finding.REFIT_FAILED
        return None

    def _no_structure_is_complete(self) -> bool:
        patterns, _ = patterns_of(~np.isnan(self._fitted))
        together = patterns.T @ patterns
        if not together.diagonal().all():  # then an empty visit is the trouble
            return False
        return not any(structure_for(name, together).is_complete for name in self._model.structures)

    def _has_kept_blocks(self, covariances: Array) -> Array:
        """Whether each V is positive definite on the visits that each patient has kept."""
        passes = is_positive_definite(covariances)
        patterns, _ = patterns_of(self.is_kept)
        for doubtful in np.flatnonzero(~passes):
            blocks = padded_blocks(covariances[doubtful], patterns)
            passes[doubtful] = is_positive_definite(blocks).all()
        return passes

    @cached_property
    def extrapolates(self) -> bool:
        """Whether a kept value that is not fitted has a mean that the fit does not identify."""
        if self.fit is None:
            return False
        patients, visits = np.nonzero(self.is_kept & np.isnan(self._fitted))
        means = np.eye(self.kept.shape[1])[visits, :, None] * self.z[patients, None]
        return not self.fit.design.identifies(means).all()

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.z, self.n_arms)

    @cached_property
    def at_random(self) -> Array:
        """(n, T) the outcomes, completed as if every gap were missing at random."""
        return np.nan_to_num(self.kept) + self.values_of(self._filling)

    @cached_property
    def at_random_without_each(self) -> Array:
        """(n, T, A) the means of those outcomes, with all three steps repeated without each."""
        observed = self.regression.of_fixed_without_each(np.nan_to_num(self.kept))
        return observed + self.means_without_each(self._filling)

    def values_of(self, term: Term) -> Array:
        assert self.fit
        return term.values(self.fit.coefficients, self.fit.covariance)

    def means_without_each(self, term: Term) -> Array:
        assert self.fit
        if self._refits:
            return self.regression.without_each(term.under_refits(self._refits))
        recomputed = term.after_steps(self.fit.coefficients, self.fit.covariance, self._steps)
        return self.regression.without_each(recomputed)

    @cached_property
    def _filling(self) -> Term:
        return filled_at_random(self.z, self.kept)

    @cached_property
    def _steps(self) -> refits.Steps:
        assert self.fit
        return refits.steps_without_each(self.fit)


class Cmi:
    """The analysis of the outcomes that ``model`` completes under these ``events``.

    It answers as ``Mmrm`` does. The rule "anchored" gives that variance; any other, the jackknife.
    """

    def __init__(self, model: ImputationModel, events: Events, weight: Array | float = 1) -> None:
        """``weight`` (n,) is each patient's in the jackknife's sum of squares."""
        self.model = model
        self._weight = weight
        self.fault = model.fault
        self._events = events

    @classmethod
    def of(
        cls, arm: Array, n_arms: int, columns: Array, y: Array, events: Events, model: Model
    ) -> "Cmi":
        """From all the observed outcomes ``y`` (n, T). ``columns`` are as for ``Mmrm``."""
        kept = events.kept(y)
        return cls(ImputationModel(arm, n_arms, columns, kept, events.fitted(y), model), events)

    @property
    def structure(self) -> str:
        """The name of the covariance structure that was fitted, or "" if none was."""
        return self.model.fit.structure.name if self.model.fit else ""

    @property
    def completed(self) -> Array:
        """(n, T) y*."""
        return np.asarray(self.model.origin + self.model.at_random - self._lost_values)

    def mean(self, visits: Array, arm: int) -> float:
        """An arm's adjusted mean, with the visits weighted by ``visits``; NaN without a result."""
        if self.fault:
            return np.nan
        return self._estimate(visits, np.eye(self.model.n_arms)[arm])

    def has_mean(self, visits: Array, arm: int) -> bool:
        """Whether the data identify that mean."""
        if self.model.fit is None:
            return False
        design = self.model.fit.design
        return bool(design.identifies(design.contrast(visits, np.eye(design.n_arms)[arm])))

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast:
        """Estimate the arms' means, weighted by ``visits`` and by ``arms``."""
        if self.fault:
            return Contrast(fault=self.fault)
        influence = self._deviations(self._without_each(rule), visits, arms)
        variance = float(influence @ influence)
        is_unidentified = arms.sum() != 0 and not self.has_mean(visits, int(arms.argmax()))
        fault = Finding.VISIT_UNIDENTIFIED if is_unidentified else None
        return Contrast(self._estimate(visits, arms), variance, np.inf, fault, influence)

    def shift_terms(
        self, visits: Array, arms: Array, shifted: int, rule: str = "robust"
    ) -> tuple[float, float, float]:
        """kappa, cov(tau, kappa) and var(kappa), for adding delta to an arm's imputed values."""
        model = self.model
        marks = (~model.is_kept & (model.arm == shifted)[:, None]).astype(float)
        kappa = visits @ model.regression.means(marks) @ arms
        of_kappa = self._deviations(model.regression.of_fixed_without_each(marks), visits, arms)
        of_tau = self._deviations(self._without_each(rule), visits, arms)
        return float(kappa), float(of_tau @ of_kappa), float(of_kappa @ of_kappa)

    def _estimate(self, visits: Array, arms: Array) -> float:
        return float(visits @ self._means @ arms + self.model.origin * visits.sum() * arms.sum())

    def _without_each(self, rule: str) -> Array:
        return self._anchored if rule == "anchored" else self._jackknife

    @cached_property
    def _lost(self) -> Term:
        return lost_to_events(self.model.z, self.model.arm, self.model.kept, self._events)

    @cached_property
    def _lost_values(self) -> Array:
        return self.model.values_of(self._lost)

    @cached_property
    def _means(self) -> Array:
        return self.model.regression.means(self.model.at_random - self._lost_values)

    @cached_property
    def _jackknife(self) -> Array:
        return self.model.at_random_without_each - self.model.means_without_each(self._lost)

    @cached_property
    def _anchored(self) -> Array:
        """What each patient loses is frozen at its value under the full fit."""
        frozen = self.model.regression.of_fixed_without_each(self._lost_values)
        return self.model.at_random_without_each - frozen

    def _deviations(self, without_each: Array, visits: Array, arms: Array) -> Array:
        """(n,) a contrast's leave-one-out values, scaled so their squares sum to its variance."""
        values = without_each @ arms @ visits
        return np.asarray((values.mean() - values) * np.sqrt(self._weight * (1 - 1 / len(values))))
