"""One trial's mixed model under many other allocations, for the randomization test.

The patterns of visits, K and the covariance structure do not depend on the arms, and V hardly
does. So the allocations are fitted together, from the minimum of one of them. Any that is out of
the ordinary gets a fit of its own.
"""

from dataclasses import fields, replace

import numpy as np

from carcore.estimation.batch import Array, contrast_of
from carcore.estimation.repeated.cr2 import adjusted_direction, whiten
from carcore.estimation.repeated.fit import MixedFit, Model
from carcore.estimation.repeated.mmrm import Mmrm, kenward_roger_addition
from carcore.estimation.repeated.reml import Point
from carcore.estimation.repeated.sums import Sums, flattened, kronecker_sum

_TRIED_AS_START = 3  # allocations of a batch
_VALUES_AT_ONCE = 400_000
_LOST_RANK = np.log(1e-5)  # a fall in log |K' X'X K| that only a confounded arm brings
_NEARLY_ALL = 1 - 1e-5  # of the model's variance; if CR2 expects less, one patient may carry it


class RerandomizedMmrm:
    """Takes the arguments of ``Mmrm`` but for the arms, and the contrast's ``visits`` (T,)."""

    def __init__(
        self, n_arms: int, columns: Array, y: Array, model: Model, visits: Array, rule: str
    ) -> None:
        self._n_arms = n_arms
        self._columns = columns
        self._y = y
        self._model = model
        self._visits = visits
        self._rule = rule
        self._signs = [contrast_of(arm, n_arms) for arm in range(1, n_arms)]
        self._start: MixedFit | None = None

    def statistics(self, arms: Array) -> Array:
        """(A - 1, B) each estimate over its SE, for the (B, n) arms; NaN where there is none."""
        statistics = np.full((len(self._signs), len(arms)), np.nan)
        self._start = self._start or self._find_start(arms[:_TRIED_AS_START])
        if self._start:
            n, n_visits = self._y.shape
            terms = len(self._start.design.k)
            at_once = max(1, _VALUES_AT_ONCE // max(terms**2, n * terms, n * n_visits**2))
            for first in range(0, len(arms), at_once):
                some = slice(first, first + at_once)
                statistics[:, some] = self._together(self._start, arms[some])
        for trial in np.flatnonzero(np.isnan(statistics).any(0)):
            statistics[:, trial] = self._alone(arms[trial])
        return statistics

    def _fit(self, arm: Array) -> Mmrm:
        return Mmrm(arm, self._n_arms, self._columns, self._y, self._model)

    def _alone(self, arm: Array) -> list[float]:
        fit = self._fit(arm)
        contrasts = [fit.contrast(self._visits, signs, self._rule) for signs in self._signs]
        return [
            np.nan if contrast.fault else contrast.estimate / np.sqrt(contrast.variance)
            for contrast in contrasts
        ]

    def _find_start(self, arms: Array) -> MixedFit | None:
        """A fit with the first structure that compares all arms at all visits, so K is whole."""
        for arm in arms:
            fit = self._fit(arm).fit
            if fit is None or fit.structure.name != self._model.structures[0]:
                continue
            visits = np.eye(self._y.shape[1])
            contrasts = [fit.design.contrast(v, signs) for v in visits for signs in self._signs]
            if fit.design.identifies(np.array(contrasts)).all():
                return fit
        return None

    def _together(self, start: MixedFit, arms: Array) -> Array:
        """(A - 1, B) the statistics; NaN for an allocation that needs a fit of its own."""
        statistics = np.full((len(self._signs), len(arms)), np.nan)
        columns = np.broadcast_to(self._columns, (len(arms), *self._columns.shape))
        z = np.concatenate([np.eye(self._n_arms)[arms], columns], axis=2)
        y = np.where(start.design.seen, (self._y - z @ start.least_squares.T) / start.scale, 0)
        sums = Sums.of(start.pattern, z, y)

        lost = _log_volume(start, sums) - _log_volume(start, start.sums)
        trials = np.flatnonzero(lost > _LOST_RANK)
        if not len(trials):
            return statistics
        theta = start.reml.solve_nearby(sums.take(trials), start.solution).theta
        is_solved = ~np.isnan(theta).any(1)
        trials = trials[is_solved]
        sums = sums.take(trials)
        point = start.reml.fit_at(theta[is_solved], sums) if len(trials) else None
        if point is not None:
            statistics[:, trials] = self._compare(start, point, sums, z[trials], y[trials])
        return statistics

    def _compare(self, start: MixedFit, point: Point, sums: Sums, z: Array, y: Array) -> Array:
        """As ``Mmrm.contrast``, without the degrees of freedom, which the test does not use."""
        patients = whiten(point, start.pattern, z, y)
        coefficients = flattened(start.unscaled_coefficients(point.coefficients))
        own_fits = _own_fits(start, point, sums) if self._rule == "kenward_roger" else []
        statistics = []
        for signs in self._signs:
            c = start.design.contrast(self._visits, signs)
            scaled_c = (c * start.scale[:, None]).ravel()
            m = point.m @ scaled_c
            variance = m @ scaled_c
            a = adjusted_direction(patients, z, m)
            expected_variance = np.vecdot(a, np.matvec(patients.r, a)).sum(1)
            is_ordinary = expected_variance > _NEARLY_ALL * variance
            if self._rule == "kenward_roger":
                variance += list(map(kenward_roger_addition, own_fits, m))
            elif self._rule != "model":
                variance = (np.vecdot(a, patients.residual) ** 2).sum(1)
            se = np.sqrt(np.where(is_ordinary & (variance > 0), variance, np.nan))
            statistics.append(coefficients @ c.ravel() / se)
        return np.array(statistics)


def _log_volume(start: MixedFit, sums: Sums) -> Array:
    """log |K' X'X K|, which is -inf or very low if the arms lower the rank of the design."""
    k = start.design.k
    attended = start.reml.patterns[:, :, None] * np.eye(start.reml.patterns.shape[1])
    return np.linalg.slogdet(k.T @ kronecker_sum(attended, sums.s) @ k).logabsdet


def _own_fits(start: MixedFit, point: Point, sums: Sums) -> list[MixedFit]:
    """For each trial, a fit with its own sums and derivatives, which Kenward-Roger needs."""
    fits = []
    for trial in range(len(point.theta)):
        own_point = Point(*(getattr(point, field.name)[trial] for field in fields(Point)))
        own_sums = sums.take(np.asarray(trial))
        solution = start.reml.with_derivatives(own_point, own_sums)
        fits.append(replace(start, sums=own_sums, solution=solution))
    return fits
