"""The engine for outcomes at several visits."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, contrast_of, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.engine import Engine
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.regressors import build_regressors
from carcore.estimation.repeated.mmrm import Contrast, Mmrm

_MATERIAL_DROPOUT = 0.1


class RepeatedEngine(Engine):
    """``mmrm_*`` see every patient and visit. The others see ``batch.outcome`` alone."""

    def __init__(self, batch: TrialBatch, primary: Array, weighted: bool, measure: str) -> None:
        """``primary`` (T,) weights the visits."""
        self.batch, self.primary, self._weighted, self._measure = batch, primary, weighted, measure
        self._shared, self._effects, self._shared_findings, self._binary = {}, {}, {}, False

    @cached_property
    def _completers(self) -> Engine:
        batch = replace(self.batch, visits=None)
        return Engine(batch if self._weighted else batch.only(batch.observed))

    @cached_property
    def fitter(self) -> Fitter:  # type: ignore[override]
        return self._completers.fitter

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        if ESTIMATORS[name].regression == "mmrm":
            return {self._measure: self.effect_at(self.primary, name, arm, variance)}
        effect = self._completers.effects(name, arm, variance.replace("model", "robust"))[
            "difference"
        ]
        return {self._measure: replace(effect, means=self._as_measured(effect.means))}

    def _as_measured(self, means: Array) -> Array:
        return means if self._measure == "difference" else np.exp(np.minimum(means, 700))

    def fits(self, name: str) -> list[Mmrm]:
        """One for each trial. Patterns of visits differ, so trials cannot share a step."""
        missing = ESTIMATORS[name].missing
        return self.shared(("mmrm", missing), lambda: self._fit(missing))

    def _fit(self, missing: str) -> list[Mmrm]:
        batch, fits = self.batch, []
        assert batch.visits is not None
        regressors = self.shared("regressors", lambda: build_regressors(batch))
        for b, who in enumerate(batch.present):
            strata = 1.0 * (batch.stratum[b, who, None] == np.unique(batch.stratum[b, who]))
            strata = divide(strata - strata.mean(0), strata.std(0))[
                :, : strata.shape[1] * (strata.shape[1] > 1)
            ]
            columns = np.hstack(
                [strata, regressors.values[b, : regressors.widths[missing][b]][:, who].T]
            )
            fits.append(Mmrm(batch.arm[b, who], batch.n_arms, columns, batch.visits[b].T[who]))
        return fits

    def means_at(self, visits: Array, name: str, arm: int, variance: str) -> list[Contrast]:
        own = np.eye(self.batch.n_arms)[arm]
        key = "mean", visits.tobytes(), name, arm, variance
        return self.shared(
            key, lambda: [fit.contrast(visits, own, variance) for fit in self.fits(name)]
        )

    def effect_at(self, visits: Array, name: str, arm: int, variance: str) -> Effect:
        key = "effect", visits.tobytes(), name, arm, variance
        return self.shared(key, lambda: self._effect_at(visits, name, arm, variance))

    def _effect_at(self, visits: Array, name: str, arm: int, variance: str) -> Effect:
        batch, fits = self.batch, self.fits(name)
        found = [fit.contrast(visits, contrast_of(arm, batch.n_arms), variance) for fit in fits]
        means = [[fit.mean(visits, each) for each in (0, arm)] for fit in fits]
        unseen = np.isnan(np.asarray(batch.visits)) & batch.present[:, None]
        dropout = unseen[:, visits > 0].any(1).sum(1) >= _MATERIAL_DROPOUT * batch.present.sum(1)
        findings = {
            fault: np.array([each.fault is fault for each in found])
            for fault in {each.fault for each in found}
            if fault
        }
        findings[Finding.MEANS_UNIDENTIFIED] = np.array(
            [not all(known for _, known in pair) for pair in means]
        )
        findings[Finding.COVARIANCES_DIFFER] = dropout & [
            fit.covariances_differ(arm) for fit in fits
        ]
        estimate, spread, df = np.array([(c.estimate, c.variance, c.df) for c in found]).T
        n = (batch.present & ~unseen.all(1)).sum(1)
        return Effect(estimate, spread, df, n, self._as_measured(np.array(means)[..., 0]), findings)
