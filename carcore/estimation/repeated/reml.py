"""REML for a covariance V of any structure: docs/visits.md, "The fit".

Patients are grouped by the visits that they attended, so a step costs nothing per patient.
Shapes use G patterns, T visits, p columns of z, and J parameters of V.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dtrtri

from carcore.estimation.batch import Array, divide
from carcore.estimation.repeated.covariances import (
    SMALLEST_PIVOT,
    Structure,
    is_positive_definite,
    padded_blocks,
)
from carcore.estimation.repeated.sums import Sums, flattened, kronecker_sum

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_CONVERGED = 1e-14  # the fall in f that the gradient promises for Newton's step
_MOST_STEPS_NEARBY = 20
_CONVERGED_NEARBY = 1e-12
_ROUNDING_PER_PATIENT = 1e-10  # by which f may rise in a step


@dataclass(frozen=True)
class Point:
    """The fit at one value of V. Leading axes hold several trials."""

    theta: Array  # (..., J)
    covariance: Array  # (..., T, T)
    whitener: Array  # (..., G, T, T) L, the inverse Cholesky factor of V_g, padded with zeros
    w: Array  # (..., G, T, T) W = L'L
    m: Array  # (..., T p, T p) M = K (K' (sum W x S) K)^-1 K'
    coefficients: Array  # (..., T, p) B
    c: Array  # (..., G, T, p) sum r z'
    e: Array  # (..., G, T, T) sum r r'
    objective: Array  # (...,) f = sum [n_g log |V_g| + tr(W E)] + log |F|


@dataclass(frozen=True)
class Solution:
    """One trial's fit, with the derivatives of f in the parameters of V."""

    point: Point
    slopes: Array  # (J, T, T) D_j
    u: Array  # (J, T p) u_j = vec(sum N_j C); B moves with theta_j by -M u_j
    gradient: Array  # (J,) d
    expected_information: Array  # (J, J) I
    observed_information: Array  # (J, J) J


@dataclass(frozen=True)
class Nearby:
    """The minima of several trials. Both arrays are NaN for one that needs ``Reml.solve``."""

    theta: Array  # (B, J)
    coefficients: Array  # (B, T, p)


class Reml:
    """Minimises f for trials that share their patterns of visits, K and the structure of V."""

    def __init__(self, patterns: Array, k: Array, structure: Structure) -> None:
        """``patterns`` (G, T) marks the visits of each."""
        self.patterns = patterns
        self.k = k
        self.structure = structure

    def solve(self, sums: Sums, start: Array) -> Solution | None:
        """Minimise one trial's f, or give None if that fails.

        One step of Fisher scoring, then Newton's where the curvature allows.
        """
        point = self.fit_at(start, sums)
        for step in range(_MOST_STEPS):
            if point is None:
                return None
            solution = self.with_derivatives(point, sums)
            gradient = solution.gradient
            change = _solve_positive_definite(solution.observed_information, gradient)
            if change is not None and gradient @ change < _CONVERGED:
                return solution
            if step == 0 or change is None:
                change = _solve_positive_definite(solution.expected_information, gradient)
            if change is None:
                return None
            point = self._step_down(point, change, sums)
        return None

    def solve_nearby(self, sums: Sums, known: Solution) -> Nearby:
        """Minimise f for a batch of trials that differ little from a solved one.

        They start at its minimum and step together by -J^-1 d. Each begins with its J, and mends
        that from the gradients that it meets.
        """
        size = len(sums.count)
        found = Nearby(
            theta=np.full((size, *known.point.theta.shape), np.nan),
            coefficients=np.full((size, *known.point.coefficients.shape), np.nan),
        )
        inverse = np.tile(np.linalg.inv(known.observed_information), (size, 1, 1))
        rounding = _ROUNDING_PER_PATIENT * sums.count[0].sum()
        trials = np.arange(size)
        theta = np.tile(known.point.theta, (size, 1))
        ceiling = np.full(size, np.inf)
        last: tuple[Array, Array] | None = None  # the step that was taken, and the gradient before
        for _ in range(_MOST_STEPS_NEARBY):
            point = self.fit_at(theta, sums)
            if point is None:
                break
            gradient = self._gradient(point, self._gamma(point, sums, _h(point, sums)))
            if last is not None:
                inverse = _bfgs_update(inverse, step=last[0], rise=gradient - last[1])
            change = np.matvec(inverse, gradient)
            has_fallen = point.objective < ceiling
            is_done = has_fallen & (np.vecdot(gradient, change) < _CONVERGED_NEARBY)
            found.theta[trials[is_done]] = theta[is_done]
            found.coefficients[trials[is_done]] = point.coefficients[is_done]

            theta = theta - change
            goes_on = has_fallen & ~is_done & is_positive_definite(self._covariance(theta))
            if not goes_on.any():
                break
            trials = trials[goes_on]
            theta = theta[goes_on]
            inverse = inverse[goes_on]
            last = -change[goes_on], gradient[goes_on]
            sums = sums.take(goes_on)
            ceiling = point.objective[goes_on] + rounding
        return found

    def fit_at(self, theta: Array, sums: Sums) -> Point | None:
        """Generalised least squares for this V, or None if a block is not positive definite."""
        covariance = self._covariance(theta)
        # A structure gives entries that no patient shows, and they too must be possible.
        extrapolates = self.structure.name != "us" and self.structure.is_complete
        if not np.isfinite(covariance).all():
            return None
        if extrapolates and not is_positive_definite(covariance).all():
            return None
        blocks = padded_blocks(covariance, self.patterns)
        try:
            lower = np.linalg.cholesky(blocks)
            pivots = _diagonal(lower) ** 2
            if (pivots <= SMALLEST_PIVOT * _diagonal(blocks)).any():
                return None
            whitener = np.linalg.inv(lower) * (self.patterns[:, :, None] & self.patterns[:, None])
            w = whitener.mT @ whitener
            f = self.k.T @ kronecker_sum(w, sums.s) @ self.k
            f_lower = np.linalg.cholesky(f)
            log_det_f = 2 * np.log(_diagonal(f_lower)).sum(-1)
            m = self.k @ _inverse_from_cholesky(f_lower) @ self.k.T
        except np.linalg.LinAlgError:
            return None
        weighted_yz = (w @ sums.yz).sum(-3)
        b = np.matvec(m, flattened(weighted_yz)).reshape(weighted_yz.shape)
        b_g = b[..., None, :, :]
        c = sums.yz - b_g @ sums.s
        e = sums.yy - b_g @ sums.yz.mT - c @ b_g.mT
        log_det_v = np.log(pivots).sum(-1)
        objective = np.vecdot(sums.count, log_det_v) + (w * e).sum((-3, -2, -1)) + log_det_f
        return Point(theta, covariance, whitener, w, m, b, c, e, objective)

    def _covariance(self, theta: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):  # a wild step, which is then refused
            return self.structure.matrix(theta)

    def _step_down(self, point: Point, change: Array, sums: Sums) -> Point | None:
        """Take ``change`` from theta, halving it until f does not rise. None if it always does."""
        ceiling = point.objective + _ROUNDING_PER_PATIENT * sums.count.sum()
        for halvings in range(_MOST_HALVINGS + 1):
            candidate = self.fit_at(point.theta - change / 2**halvings, sums)
            if candidate is not None and candidate.objective < ceiling:
                return candidate
        return None

    def _gamma(self, point: Point, sums: Sums, h: Array) -> Array:
        """(..., T, T) Gamma = sum [n_g W - W (E + H) W], the derivative of f in V."""
        w = point.w
        return np.asarray((sums.count[..., None, None] * w - w @ (point.e + h) @ w).sum(-3))

    def _gradient(self, point: Point, gamma: Array) -> Array:
        """(..., J) d_j = tr(Gamma D_j)."""
        return np.matvec(flattened(self.structure.slopes(point.theta)), flattened(gamma))

    def with_derivatives(self, point: Point, sums: Sums) -> Solution:
        """One trial's gradient d, and its expected and observed information I and J.

        N_j = W D_j W,    P_j = sum N_j x S,    u_j = vec(sum N_j C)
        I_jk = sum tr(N_j D_k (n_g - 2 W H)) + tr(M P_j M P_k)
        J_jk = 2 [sum tr(N_j D_k W E) - u_j' M u_k] - I_jk + tr(Gamma d2V / dtheta_j dtheta_k)
        """
        w = point.w
        d = self.structure.slopes(point.theta)
        n_g = sums.count[:, None, None]
        h = _h(point, sums)
        gamma = self._gamma(point, sums, h)
        mp = np.empty((len(d), *point.m.shape))
        for j, d_j in enumerate(d):  # one at a time, since 24 visits have 300 parameters
            mp[j] = point.m @ kronecker_sum(w @ d_j @ w, sums.s)
        u = sandwiches(d, w, w @ point.c)
        expected = traces(d, w, n_g * w - 2 * w @ h @ w) + np.tensordot(mp, mp, ((1, 2), (2, 1)))
        observed = 2 * (traces(d, w, w @ point.e @ w) - u @ point.m @ u.T) - expected
        observed += self.structure.curvature(point.theta, gamma)
        return Solution(point, d, u, self._gradient(point, gamma), expected, observed)


def traces(d: Array, w: Array, x: Array) -> Array:
    """(J, J) the sum over patterns of tr(D_j W D_k X)."""
    left = np.tensordot(d, np.tensordot(w, x, (0, 0)), ((1, 2), (3, 0)))
    return np.tensordot(left, d, ((1, 2), (1, 2)))


def sandwiches(d: Array, left: Array, right: Array) -> Array:
    """(J, T p) vec of the sum over groups of left D_j right, for (G, T, T) and (G, T, p)."""
    return flattened(np.tensordot(d, np.tensordot(left, right, (0, 0)), ((1, 2), (1, 2))))


def _h(point: Point, sums: Sums) -> Array:
    """(..., G, T, T) H[s, t] = tr(M_st S), where M_st is the block of M for visits s and t."""
    *batch, n_visits, p = point.coefficients.shape
    blocks = point.m.reshape(*batch, n_visits, p, n_visits, p).swapaxes(-3, -2)
    h = flattened(sums.s) @ blocks.reshape(*batch, n_visits**2, p**2).mT
    return h.reshape(point.w.shape)


def _bfgs_update(inverse: Array, step: Array, rise: Array) -> Array:
    """(B, J, J) the inverse curvature, made to agree with the gradient's rise over a step."""
    rho = divide(1.0, np.vecdot(step, rise))[:, None, None]  # 0 leaves it as it is
    left = np.eye(step.shape[1]) - rho * step[:, :, None] * rise[:, None]
    return np.asarray(left @ inverse @ left.mT + rho * step[:, :, None] * step[:, None])


def _inverse_from_cholesky(lower: Array) -> Array:
    """(L L')^-1 for each of a stack, in a third of the time of a general inverse."""
    stack = lower.reshape(-1, *lower.shape[-2:])
    roots = np.array([dtrtri(matrix, lower=True)[0] for matrix in stack]).reshape(lower.shape)
    return np.asarray(roots.mT @ roots)


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _solve_positive_definite(matrix: Array, vector: Array) -> Array | None:
    """Solve matrix @ x = vector, or give None if the matrix is not positive definite."""
    try:
        return np.asarray(cho_solve(cho_factor(matrix), vector))
    except (np.linalg.LinAlgError, ValueError):
        return None
