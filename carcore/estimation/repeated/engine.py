"""The engine for outcomes at several visits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from carcore.catalog import BY_VISIT, ESTIMATORS, MMRM_BY_ARM, MODEL_VARIANCES, VARIANCES
from carcore.estimation.batch import Array, TrialBatch, compared_arms, contrast_of, divide
from carcore.estimation.effect import Effect, Finding, Findings, from_logs
from carcore.estimation.engine import Engine
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.regressors import Regressors, build_regressors
from carcore.estimation.repeated.by_arm import FEWEST_OUTCOMES, OUTCOMES_PER_TERM, MmrmByArm
from carcore.estimation.repeated.fit import Model
from carcore.estimation.repeated.mmrm import Contrast, Mmrm
from carcore.estimation.repeated.rerandomized import RerandomizedMmrm

_MATERIAL_DROPOUT = 0.1  # the share who lack a visit, from which unequal covariances matter
_BEYOND_CHANCE = 1.96  # standard errors of the gap between two models, for a two-sided p of 0.05
_MATERIAL_GAP = 0.7  # standard errors of the effect


class MixedModel(Protocol):
    """One trial's fit over the visits. ``Mmrm`` documents the methods."""

    @property
    def structure(self) -> str: ...

    def mean(self, visits: Array, arm: int) -> float: ...

    def has_mean(self, visits: Array, arm: int) -> bool: ...

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast: ...

    def shift_terms(
        self, visits: Array, arms: Array, shifted: int
    ) -> tuple[float, float, float]: ...


@dataclass(frozen=True)
class ModelChoices:
    """The plan's ``covariance`` and ``shared``, in the terms of a batch."""

    structures: tuple[str, ...] = ("us",)
    shared: tuple[int, ...] = ()  # positions among the covariates, and then the additive factors
    shares_strata: bool = False


class _Request(NamedTuple):
    """What decides a result of the mixed model."""

    visit_weights: bytes
    estimator: str
    arm: int
    variance: str


class RepeatedEngine(Engine):
    """``mmrm_*`` see every patient and visit. The others see ``batch.outcome`` alone."""

    def __init__(
        self, batch: TrialBatch, primary: Array, weighted: bool, measure: str, choices: ModelChoices
    ) -> None:
        """``primary`` (T,) weights the visits. ``weighted`` is for the other estimators."""
        # Engine.__init__ would weight for missing outcomes, which the mixed model does not need.
        self._set_up(batch, binary=False, shared_findings={})
        self.primary = primary
        self._weighted = weighted
        self._measure = measure
        self._choices = choices
        self._mixed_models: dict[str, list[MixedModel]] = {}
        self._visit_means: dict[_Request, list[Contrast]] = {}
        self._visit_contrasts: dict[_Request, list[Contrast]] = {}
        self._visit_effects: dict[_Request, Effect] = {}

    @cached_property
    def _completers(self) -> Engine:
        """The engine of the other estimators, which fit those who have the primary outcome."""
        batch = replace(self.batch, visits=None, strategy=None, first_affected=None)
        return Engine(batch if self._weighted else replace(batch, present=batch.observed))

    @property
    def outcomes(self) -> Array:
        """(B, T, n) the outcome at every visit, of which there may be one."""
        return self.batch.outcome[:, None] if self.batch.visits is None else self.batch.visits

    @cached_property
    def _seen(self) -> Array:
        return np.asarray(~np.isnan(self.outcomes) & self.batch.present[:, None])

    @cached_property
    def fitter(self) -> Fitter:  # type: ignore[override]
        return self._completers.fitter

    @cached_property
    def _regressors(self) -> Regressors:
        return build_regressors(self.batch)

    def fits(self, name: str) -> list[MixedModel]:
        """A mixed model for each trial. Patterns of visits differ, so they cannot share a step."""
        if name not in self._mixed_models:
            self._mixed_models[name] = [self._fit(trial, name) for trial in range(self.batch.size)]
        return self._mixed_models[name]

    def rerandomized(self, name: str, variance: str) -> RerandomizedMmrm:
        """A common mixed model of one trial, all of whose patients are present, for other arms."""
        columns, model = self._columns_and_model(0, name)
        y = self.outcomes[0].T
        return RerandomizedMmrm(self.batch.n_arms, columns, y, model, self.primary, variance)

    @cached_property
    def is_small_for_own_model(self) -> Array:
        """(B, A) whether an arm has too few outcomes at some visit for ``mmrm_by_arm``."""
        batch = self.batch
        fewest = np.min([batch.count(visit).sum(1) for visit in self._seen.swapaxes(0, 1)], axis=0)
        n_strata = (batch.count(batch.present).sum(2) > 0).sum(1)
        n_terms = n_strata + self._regressors.widths["mim"]
        return fewest < np.maximum(OUTCOMES_PER_TERM * n_terms, FEWEST_OUTCOMES)[:, None]

    def departs_from_by_arm(self, visits: Array, name: str, arm: int, variance: str) -> Array:
        """(B,) whether a common model's effect is clearly, and materially, not ``mmrm_by_arm``'s.

        The gap's variance comes from the difference of the two fits' influences.
        """
        departs = np.zeros(self.batch.size, bool)
        can_compare = ~self.is_small_for_own_model[:, [0, arm]].any(1)
        for trial in np.flatnonzero(can_compare).tolist():
            common = self._contrasts(visits, name, arm, variance)[trial]
            by_arm = self._contrasts(visits, MMRM_BY_ARM, arm, variance)[trial]
            if common.fault or by_arm.fault:
                continue
            gap = abs(common.estimate - by_arm.estimate)
            if gap > _MATERIAL_GAP * np.sqrt(common.variance):
                on_common = common.influence + self._through_covariance(trial, visits, name, arm)
                on_by_arm = by_arm.influence + self._through_covariance(
                    trial, visits, MMRM_BY_ARM, arm
                )
                departs[trial] = gap > _BEYOND_CHANCE * np.linalg.norm(on_common - on_by_arm)
        return departs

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
            self._visit_effects[request] = self._compare(visits, name, arm, variance)
        return self._visit_effects[request]

    def shift_terms(
        self, name: str, arm: int, shifted: int, variance: str
    ) -> tuple[float, float, float]:
        """For one trial's tipping point: kappa, its covariance with the effect, its variance."""
        (fit,) = self.fits(name)
        return fit.shift_terms(self.primary, contrast_of(arm, self.batch.n_arms), shifted)

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        if name in BY_VISIT:
            return {self._measure: self.effect_at(self.primary, name, arm, variance)}
        rule = variance if variance in VARIANCES else "robust"  # the others need every visit
        effect = self._completers.effects(name, arm, rule)["difference"]
        return {self._measure: replace(effect, means=self._as_measured(effect.means))}

    def _as_measured(self, means: Array) -> Array:
        return means if self._measure == "difference" else from_logs(means)

    def _fit(self, trial: int, name: str) -> MixedModel:
        batch = self.batch
        who = batch.present[trial]
        columns, model = self._columns_and_model(trial, name)
        kind = MmrmByArm if name == MMRM_BY_ARM else Mmrm
        return kind(
            batch.arm[trial, who], batch.n_arms, columns, self.outcomes[trial].T[who], model
        )

    def _columns_and_model(self, trial: int, name: str) -> tuple[Array, Model]:
        """(n, q) the strata and an estimator's regressors, and the plan's choices for them."""
        who = self.batch.present[trial]
        q = self._regressors.widths[ESTIMATORS[name].missing][trial]
        strata = _stratum_columns(self.batch.stratum[trial, who])
        columns = np.hstack([strata, self._regressors.values[trial, :q][:, who].T])
        shared = np.concatenate(
            [
                np.zeros(self.batch.n_arms, bool),
                np.full(strata.shape[1], self._choices.shares_strata),
                np.isin(self._regressors.covariate[trial, :q], self._choices.shared),
            ]
        )
        return columns, Model(self._choices.structures, shared)

    def _through_covariance(self, trial: int, visits: Array, name: str, arm: int) -> Array:
        fit = self.fits(name)[trial]
        assert isinstance(fit, Mmrm | MmrmByArm)
        return fit.influence_through_covariance(visits, contrast_of(arm, self.batch.n_arms))

    def _contrasts(self, visits: Array, name: str, arm: int, variance: str) -> list[Contrast]:
        request = _Request(visits.tobytes(), name, arm, variance)
        if request not in self._visit_contrasts:
            signs = contrast_of(arm, self.batch.n_arms)
            contrasts = [fit.contrast(visits, signs, variance) for fit in self.fits(name)]
            self._visit_contrasts[request] = contrasts
        return self._visit_contrasts[request]

    def _compare(self, visits: Array, name: str, arm: int, variance: str) -> Effect:
        fits = self.fits(name)
        contrasts = self._contrasts(visits, name, arm, variance)
        means = np.array([[fit.mean(visits, 0), fit.mean(visits, arm)] for fit in fits])
        return Effect(
            estimate=np.array([contrast.estimate for contrast in contrasts]),
            variance=np.array([contrast.variance for contrast in contrasts]),
            df=np.array([contrast.df for contrast in contrasts]),
            n=self._seen.any(1).sum(1),
            means=self._as_measured(means),
            findings=_faults_of(contrasts) | self._cautions(visits, name, arm, variance),
            covariance=np.array([fit.structure for fit in fits]),
        )

    def _cautions(self, visits: Array, name: str, arm: int, variance: str) -> Findings:
        batch = self.batch
        fits = self.fits(name)
        lacks_means = ~self._has_means(visits, name, arm)
        restricted = [
            isinstance(fit, Mmrm | MmrmByArm) and fit.restricts_covariance for fit in fits
        ]
        findings = {
            Finding.SIMPLER_COVARIANCE: np.array(restricted) & (variance in MODEL_VARIANCES)
        }
        if name == MMRM_BY_ARM:
            compared = compared_arms(arm, batch.n_arms)
            findings[Finding.SMALL_FOR_OWN_MODEL] = self.is_small_for_own_model & compared
            findings[Finding.ARM_MEAN_EXTRAPOLATED] = lacks_means
            return findings

        lacks_outcome = batch.present & ~self._seen[:, visits > 0].all(1)
        much_dropout = lacks_outcome.sum(1) >= _MATERIAL_DROPOUT * batch.present.sum(1)
        differ = [isinstance(fit, Mmrm) and fit.covariances_differ(arm) for fit in fits]
        findings[Finding.MEANS_UNIDENTIFIED] = lacks_means
        findings[Finding.COVARIANCES_DIFFER] = much_dropout & np.array(differ)
        return findings

    def _has_means(self, visits: Array, name: str, arm: int) -> Array:
        """(B,) whether the adjusted means of control and of the arm are identified."""
        fits = self.fits(name)
        return np.array([fit.has_mean(visits, 0) and fit.has_mean(visits, arm) for fit in fits])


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
