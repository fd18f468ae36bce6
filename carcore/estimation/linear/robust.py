"""The ``robust`` variance: docs/methods.md, "The robust variance (default)".

    Var = sum_i c_i^2 s_i^2 + max(0, D - N) / n,    s_i^2 = e_i^2 / (1 - h_i)

Each patient has a row Q of the fit's orthonormal basis, with h = |Q|^2: an intercept term, then
the terms that several cells share. Every sum over pairs of patients reduces to cross-products of Q.
"""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import (
    ARMS,
    CELLS,
    DATA_ONE,
    DATA_U,
    DATA_Y,
    STRATA,
    Cells,
    Population,
    U,
    Y,
)
from carcore.estimation.linear.fits import AncovaFit, CellFit, pool, quadratic

FULL_LEVERAGE = 1e-6  # where 1 - h is below this, the fit passes through the patient
_LEAST_ARM_DF = 1e-3  # below this, an arm's sum of 1 - h is rounding error
_NO_INFLUENCE = 1e-24  # and so is a patient's c^2 below this

_RESIDUAL, _COEFFICIENT, _BASIS = 0, 1, slice(2, None)  # a patient's e, c and Q
_INTERCEPT, _SHARED = 0, slice(1, None)  # the terms of Q


@dataclass(frozen=True)
class RobustVariance:
    variance: Array  # (B,), NaN where an arm has no residual to learn its noise from
    df: Array  # (B,)
    by_stratum: Array | None = None  # (B, K) variance of each stratum's effect


class _Maps:
    """Each cell's linear map from a patient's [1, Y, U] to their e, c and Q.

    The attributes are views of ``whole``, whose last axis runs over [1, Y, U].
    """

    def __init__(self, cells: Cells, n_arm_terms: int, q: int) -> None:
        self.whole = cells.maps_scratch.array((*cells.count.shape, 3 + n_arm_terms + q, 2 + q))
        self.whole.fill(0)
        self.residual = self.whole[..., _RESIDUAL, :]
        self.coefficient = self.whole[..., _COEFFICIENT, :]
        basis = self.whole[..., _BASIS, :]
        self.intercept = basis[..., _INTERCEPT, :]
        self.shared_terms = basis[..., _SHARED, :]
        self.arm_terms, self.slope_terms = np.split(self.shared_terms, [n_arm_terms], axis=-2)


def ancova_variance(cells: Cells, fit: AncovaFit) -> RobustVariance:
    """Var = sum c^2 s^2. Common Fisher fits one effect for all patients, so D = N = 0."""
    factor = fit.factor[:, None, None]
    slopes = fit.slopes[:, None, None]
    maps = _Maps(cells, n_arm_terms=fit.arm_basis.shape[-1], q=slopes.shape[-1])
    maps.residual[..., DATA_ONE] = fit.offset[..., Y] - np.vecdot(fit.offset[..., U], slopes)
    maps.residual[..., DATA_Y] = 1
    maps.residual[..., DATA_U] = -slopes
    maps.intercept[..., DATA_ONE] = np.sqrt(divide(1.0, pool(cells.weight, (ARMS,))))
    maps.arm_terms[..., DATA_ONE] = fit.arm_basis
    maps.slope_terms[..., DATA_ONE] = np.matvec(factor, fit.offset[..., U])
    maps.slope_terms[..., DATA_U] = factor
    maps.coefficient[:] = np.vecmat(fit.contrast[:, None, None], maps.shared_terms)
    sums = _Sums(cells, maps)
    df = sums.degrees_of_freedom(intercepts=(ARMS,), slopes=CELLS)
    return RobustVariance(sums.hc2.sum(CELLS), df)


def cell_fit_variance(cells: Cells, population: Population, fit: CellFit) -> RobustVariance:
    """Var = sum c^2 s^2 + max(0, D - N) / n.

    D - N is summed stratum by stratum: the spread of the stratum effects less their noise, plus
    the same inside each stratum where the arms' slopes differ.
    """
    share = population.share
    maps = _cell_fit_maps(cells, share, fit)
    strata_are_apart = fit.shared == (ARMS,)  # a patient bears on their own stratum's effect alone
    sums = _Sums(cells, maps, with_noise=not strata_are_apart)
    hc2 = sums.hc2.sum(CELLS)
    if strata_are_apart:
        stratum_hc2 = divide(sums.hc2.sum(ARMS), share**2)
        inside: Array | float = 0.0
    else:
        stratum_hc2, inside = _stratum_noise(cells, population, fit, sums.noise)
    spread = (fit.stratum_effects - fit.estimate[:, None]) ** 2 - stratum_hc2 + inside
    d_less_n = np.vecdot(share, spread) + hc2
    return RobustVariance(
        variance=hc2 + divide(np.maximum(d_less_n, 0), population.n),
        df=sums.degrees_of_freedom(intercepts=(), slopes=fit.shared),
        by_stratum=stratum_hc2 + divide(np.maximum(inside, 0), share * population.n[:, None]),
    )


def _cell_fit_maps(cells: Cells, share: Array, fit: CellFit) -> _Maps:
    # The estimate's direction is the strata's, weighted by size and summed where slopes are common.
    direction = share[..., None, None] * fit.whitened_direction
    if STRATA in fit.shared:
        direction = pool(direction, (STRATA,))
    maps = _Maps(cells, n_arm_terms=0, q=fit.slopes.shape[-1])
    maps.residual[..., DATA_Y] = 1
    maps.residual[..., DATA_U] = -fit.slopes
    maps.coefficient[..., DATA_ONE] = divide(share[..., None] * fit.signs, cells.weight)
    maps.coefficient[..., DATA_U] = fit.arm_weight[..., None] * np.vecmat(direction, fit.factor)
    maps.intercept[..., DATA_ONE] = np.sqrt(divide(1.0, cells.weight))
    maps.slope_terms[..., DATA_U] = _times_arm_weight(fit.factor, np.sqrt(fit.arm_weight))
    return maps


def _stratum_noise(
    cells: Cells, population: Population, fit: CellFit, noise: Array
) -> tuple[Array, Array | float]:
    """(B, K) the HC2 variance of each stratum's effect, and D - N inside the stratum."""
    # Q' diag(s^2) Q is the covariance of the coefficients of Q.
    noise = _times_arm_weight(noise, fit.arm_weight)
    mean_noise = noise[..., _INTERCEPT, _INTERCEPT]
    mixed_noise = noise[..., _INTERCEPT, _SHARED]
    slope_noise = pool(noise, fit.shared)[..., _SHARED, _SHARED]

    # A stratum's effect weights those coefficients by ``on_mean`` and ``on_slopes``.
    on_mean = fit.signs * np.sqrt(divide(1.0, cells.weight * fit.arm_weight))
    on_slopes = fit.whitened_direction
    from_means = on_mean * (on_mean * mean_noise + 2 * np.vecdot(mixed_noise, on_slopes))
    stratum_hc2 = from_means.sum(ARMS) + quadratic(slope_noise, on_slopes).sum(ARMS)
    if ARMS in fit.shared:  # the fitted effect is the same for all of a stratum's patients
        return stratum_hc2, 0.0

    q = fit.slopes.shape[-1]
    covariance = population.covariance[..., :q, :q]
    slope_variance = fit.factor.mT @ (slope_noise @ fit.factor)
    difference_variance = np.einsum("bkaij,a->bkij", slope_variance, fit.signs**2)
    d_inside = quadratic(covariance, fit.signs @ fit.slopes)
    n_inside = _inner(covariance, difference_variance)
    return stratum_hc2, d_inside - n_inside


class _Sums:
    """What the pass over the patients gives, with g = c^2 / (1 - h).

    It takes a block of trials at a time, so that their rows stay in the processor's cache.
    This thread's next pass overwrites ``noise`` and what the degrees of freedom need.
    """

    def __init__(self, cells: Cells, maps: _Maps, with_noise: bool = False) -> None:
        size = len(cells.count)
        r = maps.shared_terms.shape[-2] + 1
        self.hc2 = np.empty(cells.count.shape)  # each cell's part of sum c^2 s^2
        self._g_free = np.empty(size)  # sum g (1 - h)
        self._diagonal = np.empty(size)  # sum g^2 (1 - 2 h)
        grams = cells.grams_scratch.array((*cells.count.shape, 2 * r if with_noise else r, r))
        self._g_gram = grams[..., :r, :]  # each cell's Q' diag(g) Q
        self.noise = grams[..., r:, :]  # each cell's Q' diag(s^2) Q, if it is asked for

        for trials, block in cells.blocks:
            patients = _Patients(block, maps.whole[trials])
            g = patients.c_squared_by_weight * block.patient_weight * patients.inflation
            g_free = g * patients.free
            self.hc2[trials] = block.total(patients.c_squared_by_weight * patients.weighted_noise)
            self._g_free[trials] = g_free.sum(1)
            self._diagonal[trials] = 2 * np.vecdot(g, g_free) - np.vecdot(g, g)
            weights = [g, patients.weighted_noise] if with_noise else [g]
            block.grams(patients.basis, weights, out=grams[trials])

    def degrees_of_freedom(self, intercepts: tuple[int, ...], slopes: tuple[int, ...]) -> Array:
        """(B,) Bell-McCaffrey's df, given the axes over which intercepts and slopes are shared.

        df = (sum g (1 - h))^2 / (sum g^2 (1 - 2 h) + |Q' diag(g) Q|^2)
        """
        intercept_row = pool(self._g_gram[..., _INTERCEPT, :], intercepts)
        pooled = pool(self._g_gram, slopes)  # whole matrices add faster than their corners
        shared_block = pooled[..., _SHARED, _SHARED]
        # The intercept's row counts again as its column, but for the corner where they meet.
        border = 2 * np.vecdot(intercept_row, intercept_row) - intercept_row[..., _INTERCEPT] ** 2
        squared_norm = border.sum(CELLS) + _inner(shared_block, shared_block).sum(CELLS)
        return divide(self._g_free**2, self._diagonal + squared_norm)


class _Patients:
    """Each patient's c, 1 - h and s^2, and their row of Q."""

    def __init__(self, cells: Cells, maps: Array) -> None:
        rows = cells.apply(maps, reuse_memory=True)  # each carries a factor sqrt(weight)
        self._cells = cells
        self.basis = rows[:, _BASIS]
        self.c_squared_by_weight = rows[:, _COEFFICIENT] ** 2
        self.free = 1 - np.einsum("brm,brm->bm", self.basis, self.basis)  # 1 - h
        squared_residual = rows[:, _RESIDUAL] ** 2

        saturated = self.free < FULL_LEVERAGE
        if saturated.any():
            self.inflation = 1 / np.where(saturated, np.inf, self.free)
            stand_in = np.where(saturated, self._arm_noise(squared_residual), 0)
            self.weighted_noise = squared_residual * self.inflation + stand_in
        else:
            self.inflation = 1 / self.free
            self.weighted_noise = squared_residual * self.inflation

    def _arm_noise(self, squared_residual: Array) -> Array:
        """(B, M) the arm's residual variance, to stand in where the fit passes through a patient.

        It is NaN if the arm has no residual, unless the patient has no bearing on the estimate.
        """
        cells = self._cells
        squares = pool(cells.total(divide(squared_residual, cells.patient_weight)), (STRATA,))
        df = pool(cells.total(self.free * cells.occupied), (STRATA,))
        noise = cells.spread(squares / np.where(df > _LEAST_ARM_DF, df, np.nan))
        bears_on_estimate = self.c_squared_by_weight > _NO_INFLUENCE
        return np.where(bears_on_estimate, noise, np.nan_to_num(noise)) * cells.patient_weight


def _times_arm_weight(matrices: Array, weight: Array) -> Array:
    """Weight each arm's matrices. Only ToM has weights other than 1."""
    return matrices if (weight == 1).all() else matrices * weight[..., None, None]


def _inner(left: Array, right: Array) -> Array:
    """The sum of the products of two matrices' entries, tr(left' right)."""
    return np.einsum("...ij,...ij->...", left, right)
