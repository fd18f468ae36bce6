"""The ``robust`` variance: docs/methods.md, "The robust variance (default)".

    Var = sum_i c_i^2 s_i^2 + max(0, D - N) / n,    s_i^2 = e_i^2 / (1 - h_i)

Each patient has a row Q of the fit's orthonormal basis, with h = |Q|^2: an intercept term, then
the terms that several cells share. Every sum over pairs of patients reduces to cross-products of Q.
"""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA, Cells, Population, U, Y
from carcore.estimation.linear.fits import AncovaFit, CellFit, pool, quadratic

FULL_LEVERAGE = 1e-6
_ONE, _Y, _U = 0, 1, slice(2, None)  # a patient's data
_RESIDUAL, _COEFFICIENT, _BASIS = 0, 1, slice(2, None)  # what is made of them: e, c and Q
_INTERCEPT, _SHARED = 0, slice(1, None)  # the terms of Q


@dataclass(frozen=True)
class RobustVariance:
    variance: Array  # (B,), NaN where an arm has no residual to learn its noise from
    df: Array  # (B,)
    by_stratum: Array | None = None  # (B, K) variance of each stratum's effect


class _Maps:
    """Each cell's linear map from a patient's [1, Y, U] to their e, c and Q.

    The attributes are views of ``whole``, whose last axis is indexed by _ONE, _Y and _U.
    """

    def __init__(self, cells: Cells, n_arm_terms: int, q: int) -> None:
        self.whole = np.zeros((*cells.count.shape, 3 + n_arm_terms + q, 2 + q))
        self.residual = self.whole[..., _RESIDUAL, :]
        self.coefficient = self.whole[..., _COEFFICIENT, :]
        basis = self.whole[..., _BASIS, :]
        self.intercept, self.shared_terms = basis[..., _INTERCEPT, :], basis[..., _SHARED, :]
        self.arm_terms, self.slope_terms = np.split(self.shared_terms, [n_arm_terms], axis=-2)


def ancova_variance(cells: Cells, fit: AncovaFit) -> RobustVariance:
    """Var = sum c^2 s^2. Common Fisher fits one effect for all patients, so D = N = 0."""
    factor, slopes = fit.factor[:, None, None], fit.slopes[:, None, None]
    maps = _Maps(cells, fit.arm_basis.shape[-1], fit.slopes.shape[-1])
    maps.residual[..., _ONE] = fit.offset[..., Y] - np.vecdot(fit.offset[..., U], slopes)
    maps.residual[..., _Y], maps.residual[..., _U] = 1, -slopes
    maps.intercept[..., _ONE] = np.sqrt(divide(1.0, pool(cells.weight, (ARMS,))))
    maps.arm_terms[..., _ONE] = fit.arm_basis
    maps.slope_terms[..., _ONE] = np.matvec(factor, fit.offset[..., U])
    maps.slope_terms[..., _U] = factor
    maps.coefficient[:] = np.vecmat(fit.contrast[:, None, None], maps.shared_terms)
    patients = _Patients(cells, maps)
    return RobustVariance(patients.hc2, patients.degrees_of_freedom((ARMS,), CELLS))


def cell_fit_variance(cells: Cells, population: Population, fit: CellFit) -> RobustVariance:
    """Var = sum c^2 s^2 + max(0, D - N) / n.

    D - N is summed stratum by stratum: the spread of the stratum effects less their noise, plus
    the same inside each stratum where the arms' slopes differ.
    """
    q, share = fit.slopes.shape[-1], population.share
    direction = fit.whitened_direction
    across_strata = (STRATA,) if STRATA in fit.shared else ()
    overall = np.vecmat(pool(share[..., None, None] * direction, across_strata), fit.factor)
    maps = _Maps(cells, 0, q)
    maps.residual[..., _Y], maps.residual[..., _U] = 1, -fit.slopes
    maps.coefficient[..., _ONE] = divide(share[..., None] * fit.signs, cells.weight)
    maps.coefficient[..., _U] = fit.arm_weight[..., None] * overall
    maps.intercept[..., _ONE] = np.sqrt(divide(1.0, cells.weight))
    np.multiply(np.sqrt(fit.arm_weight)[..., None, None], fit.factor, out=maps.slope_terms[..., _U])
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
    slope_noise = pool(noise[..., _SHARED, _SHARED], fit.shared)
    own = fit.signs * np.sqrt(divide(1.0, cells.weight * fit.arm_weight))
    mean_noise, mixed_noise = noise[..., _INTERCEPT, _INTERCEPT], noise[..., _INTERCEPT, _SHARED]
    from_means = own * (own * mean_noise + 2 * np.vecdot(mixed_noise, direction))
    by_stratum = from_means.sum(ARMS) + quadratic(slope_noise, direction).sum(ARMS)
    if ARMS in fit.shared:
        return by_stratum, 0.0
    covariance = population.covariance[..., :q, :q]
    slope_variance = fit.factor.mT @ (slope_noise @ fit.factor)
    slope_variance = np.einsum("bkaij,a->bkij", slope_variance, fit.signs**2)
    inside = quadratic(covariance, fit.signs @ fit.slopes) - _inner(covariance, slope_variance)
    return by_stratum, inside


class _Patients:
    """Each patient's e, c and h, and HC2 = sum c^2 e^2 / (1 - h)."""

    def __init__(self, cells: Cells, maps: _Maps) -> None:
        # Every row carries a factor sqrt(weight).
        rows = cells.apply(maps.whole, cells.scratch("patients", maps.whole.shape[-2]))
        self._cells = cells
        self.basis = rows[:, _BASIS]
        self._free = 1 - np.einsum("brm,brm->bm", self.basis, self.basis)
        saturated = self._free < FULL_LEVERAGE
        any_saturated = saturated.any()
        self._inflation = 1 / (
            np.where(saturated, np.inf, self._free) if any_saturated else self._free
        )
        squared_residual = rows[:, _RESIDUAL] ** 2
        self.weighted_noise = squared_residual * self._inflation
        self._c_squared_by_weight = rows[:, _COEFFICIENT] ** 2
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
        """Bell-McCaffrey, given the axes over which intercepts and slopes are shared.

        df = (sum g (1 - h))^2 / (sum g^2 (1 - 2 h) + |Q' diag(g) Q|^2),    g = c^2 / (1 - h)
        """
        g = self._c_squared_by_weight * self._cells.patient_weight * self._inflation
        gram = self._cells.gram(self.basis, g)
        first = pool(gram[..., _INTERCEPT, :], intercepts)
        rest = pool(gram[..., _SHARED, _SHARED], slopes)
        norm = (2 * np.vecdot(first, first) - first[..., _INTERCEPT] ** 2).sum(CELLS)
        norm += _inner(rest, rest).sum(CELLS)
        g_free = g * self._free
        return divide(g_free.sum(1) ** 2, 2 * np.vecdot(g, g_free) - np.vecdot(g, g) + norm)


def _inner(left: Array, right: Array) -> Array:
    return np.einsum("...ij,...ij->...", left, right)
