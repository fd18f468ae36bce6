"""The ``robust`` variance: HC2, Bell-McCaffrey df, and the spread of the fitted effect.

Each patient has a row Q of the fit's orthonormal basis: an intercept term, then the terms
that several cells share. Every sum over pairs of patients reduces to cross-products of Q.
"""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.cells import ARMS, CELLS, STRATA, Cells, Population
from carcore.estimation.fits import AncovaFit, CellFit, pool, quadratic

_FULL_LEVERAGE = 1e-6


@dataclass(frozen=True)
class RobustVariance:
    variance: Array  # (B,), NaN where an arm has no residual to learn its noise from
    df: Array  # (B,)
    by_stratum: Array | None = None  # (B, K) variance of each stratum's effect


def ancova_variance(cells: Cells, fit: AncovaFit) -> RobustVariance:
    """Common Fisher fits one effect for all, so HC2 is the whole variance."""
    n_arm_terms, q = fit.arm_basis.shape[-1], fit.slopes.shape[-1]
    factor, slopes = fit.factor[:, None, None], fit.slopes[:, None, None]
    maps = np.zeros((*cells.count.shape, 3 + n_arm_terms + q, 2 + q))
    maps[..., 0, 0] = fit.offset[..., 0] - np.vecdot(fit.offset[..., 1:], slopes)
    maps[..., 0, 1], maps[..., 0, 2:] = 1, -slopes
    maps[..., 2, 0] = np.sqrt(divide(1.0, pool(cells.weight, (ARMS,))))
    maps[..., 3 : 3 + n_arm_terms, 0] = fit.arm_basis
    maps[..., 3 + n_arm_terms :, 0] = np.matvec(factor, fit.offset[..., 1:])
    maps[..., 3 + n_arm_terms :, 2:] = factor
    maps[..., 1, :] = np.vecmat(fit.contrast[:, None, None], maps[..., 3:, :])
    patients = _Patients(cells, maps)
    return RobustVariance(patients.hc2, patients.degrees_of_freedom((ARMS,), CELLS))


def cell_fit_variance(cells: Cells, population: Population, fit: CellFit) -> RobustVariance:
    """HC2 plus max(0, D - N) / n."""
    q, share = fit.slopes.shape[-1], population.share
    direction = fit.whitened_direction
    across_strata = (STRATA,) if STRATA in fit.shared else ()
    overall = np.vecmat(pool(share[..., None, None] * direction, across_strata), fit.factor)
    maps = np.zeros((*cells.count.shape, 3 + q, 2 + q))
    maps[..., 0, 1], maps[..., 0, 2:] = 1, -fit.slopes
    maps[..., 1, 0] = divide(share[..., None] * fit.signs, cells.weight)
    maps[..., 1, 2:] = fit.arm_weight[..., None] * overall
    maps[..., 2, 0] = np.sqrt(divide(1.0, cells.weight))
    np.multiply(np.sqrt(fit.arm_weight)[..., None, None], fit.factor, out=maps[..., 3:, 2:])
    patients = _Patients(cells, maps)

    if fit.shared == (ARMS,):  # a patient bears on their own stratum's effect and no other
        by_stratum = divide(cells.total(patients.hc2_terms).sum(ARMS), share**2)
        inside: Array | float = 0.0
    else:
        by_stratum, inside = _stratum_noise(cells, population, fit, patients)
    spread = (fit.stratum_effects - fit.estimate[:, None]) ** 2 - by_stratum + inside
    excess = np.maximum(np.vecdot(share, spread) + patients.hc2, 0)
    return RobustVariance(
        variance=patients.hc2 + divide(excess, population.n),
        df=patients.degrees_of_freedom((), fit.shared),
        by_stratum=by_stratum + divide(np.maximum(inside, 0), share * population.n[:, None]),
    )


def _stratum_noise(
    cells: Cells, population: Population, fit: CellFit, patients: "_Patients"
) -> tuple[Array, Array | float]:
    """(B, K) HC2 of each stratum's effect, and D - N inside the stratum."""
    direction, q = fit.whitened_direction, fit.slopes.shape[-1]
    noise = cells.gram(patients.basis, patients.weighted_noise * cells.spread(fit.arm_weight))
    slope_noise = pool(noise[..., 1:, 1:], fit.shared)
    own = fit.signs * np.sqrt(divide(1.0, cells.weight * fit.arm_weight))
    from_means = own * (own * noise[..., 0, 0] + 2 * np.vecdot(noise[..., 0, 1:], direction))
    by_stratum = from_means.sum(ARMS) + quadratic(slope_noise, direction).sum(ARMS)
    if ARMS in fit.shared:
        return by_stratum, 0.0
    covariance = population.covariance[..., :q, :q]
    slope_variance = fit.factor.mT @ (slope_noise @ fit.factor)
    slope_variance = np.einsum("bkaij,a->bkij", slope_variance, fit.signs**2)
    inside = quadratic(covariance, fit.signs @ fit.slopes) - _inner(covariance, slope_variance)
    return by_stratum, inside


class _Patients:
    """Residuals, coefficients and leverages. ``maps`` gives rows e, c and then Q."""

    def __init__(self, cells: Cells, maps: Array) -> None:
        # Every row carries a factor sqrt(weight).
        rows = cells.apply(maps, cells.scratch("patients", maps.shape[-2]))
        self._cells = cells
        self.basis = rows[:, 2:]
        self._free = 1 - np.einsum("brm,brm->bm", self.basis, self.basis)
        saturated = self._free < _FULL_LEVERAGE
        any_saturated = saturated.any()
        self._inflation = 1 / (
            np.where(saturated, np.inf, self._free) if any_saturated else self._free
        )
        squared_residual = rows[:, 0] ** 2
        self.weighted_noise = squared_residual * self._inflation
        self._c_squared_by_weight = rows[:, 1] ** 2
        if any_saturated:
            self.weighted_noise += np.where(saturated, self._arm_noise(squared_residual), 0)
        self.hc2_terms = self._c_squared_by_weight * self.weighted_noise
        self.hc2 = self.hc2_terms.sum(1)

    def _arm_noise(self, squared_residual: Array) -> Array:
        """Stand-in for a patient whom the fit passes through: their arm's residual variance."""
        cells = self._cells
        squares = pool(cells.total(divide(squared_residual, cells.patient_weight)), (STRATA,))
        free = pool(cells.total(self._free * cells.occupied), (STRATA,))
        noise = cells.spread(squares / np.where(free > 1e-3, free, np.nan))
        return np.where(self._c_squared_by_weight > 1e-24, noise, np.nan_to_num(noise)) * (
            cells.patient_weight
        )

    def degrees_of_freedom(self, intercepts: tuple[int, ...], slopes: tuple[int, ...]) -> Array:
        """Bell-McCaffrey, given the axes over which intercepts and slopes are shared."""
        g = self._c_squared_by_weight * self._cells.patient_weight * self._inflation
        gram = self._cells.gram(self.basis, g)
        first, rest = pool(gram[..., 0, :], intercepts), pool(gram[..., 1:, 1:], slopes)
        norm = (2 * np.vecdot(first, first) - first[..., 0] ** 2).sum(CELLS)
        norm += _inner(rest, rest).sum(CELLS)
        g_free = g * self._free
        return divide(g_free.sum(1) ** 2, 2 * np.vecdot(g, g_free) - np.vecdot(g, g) + norm)


def _inner(left: Array, right: Array) -> Array:
    return np.einsum("...ij,...ij->...", left, right)
