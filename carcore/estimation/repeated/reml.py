"""REML with one unstructured covariance V: docs/visits.md, "The fit".

Patients are grouped by the visits that they attended, so a step costs nothing per patient.
Shapes use G patterns, T visits, p columns of z, and J distinct entries of V.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from carcore.estimation.batch import Array

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_CONVERGED = 1e-14  # the fall in f that the gradient promises for Newton's step
_SMALLEST_PIVOT = 1e-8  # of a visit's variance, the share that earlier visits must leave
_ROUNDING_PER_PATIENT = 1e-10  # by which f may rise in a step


@dataclass(frozen=True)
class Point:
    """The fit at one value of V."""

    covariance: Array  # (T, T)
    whitener: Array  # (G, T, T) L, the inverse Cholesky factor of V_g, padded with zeros
    w: Array  # (G, T, T) W = L'L
    m: Array  # (T p, T p) M = K (K' (sum W x S) K)^-1 K'
    coefficients: Array  # (T, p) B
    c: Array  # (G, T, p) sum r z'
    e: Array  # (G, T, T) sum r r'
    objective: float  # f = sum [n_g log |V_g| + tr(W E)] + log |F|


@dataclass(frozen=True)
class Solution:
    """The fit at the minimum, with what Satterthwaite's degrees of freedom need."""

    point: Point
    pattern: Array  # (n,) each patient's pattern of visits
    p: Array  # (J, T p, T p) P_j = sum N_j x S
    observed_information: Array  # (J, J)


@dataclass(frozen=True)
class _Derivatives:
    """The derivatives of f in the distinct entries of V."""

    gradient: Array  # (J,)
    expected_information: Array  # (J, J)
    observed_information: Array  # (J, J)
    p: Array  # (J, T p, T p)


class Reml:
    """One trial's sums by pattern of visits, from which ``solve`` finds V."""

    def __init__(self, z: Array, y: Array, seen: Array, bases: list[Array]) -> None:
        """``y`` (n, T) is 0 where not ``seen``. ``bases`` are the blocks of K."""
        n_visits = y.shape[1]
        bits = 2 ** np.arange(n_visits)
        codes, self._pattern = np.unique(seen @ bits, return_inverse=True)
        self._seen = (codes[:, None] & bits) > 0  # (G, T)
        self._count = np.bincount(self._pattern)  # n_g
        self._k = block_diag(*bases)

        order = np.argsort(self._pattern)
        edges = np.cumsum(self._count)[:-1]
        groups = list(zip(np.split(z[order], edges), np.split(y[order], edges), strict=True))
        self._s = np.array([z_g.T @ z_g for z_g, _ in groups])
        self._yz = np.array([y_g.T @ z_g for z_g, y_g in groups])
        self._yy = np.array([y_g.T @ y_g for _, y_g in groups])

        # D_j (J, T, T) is the derivative of V in its entry j. Nothing uses a pair of visits that
        # no patient attended both of.
        s, t = np.nonzero(np.triu(self._seen.T @ self._seen))
        j = np.arange(len(s))
        self._d = np.zeros((len(s), n_visits, n_visits))
        self._d[j, s, t] = 1
        self._d[j, t, s] = 1

    def solve(self) -> Solution | None:
        """Minimise f, or give None if that fails.

        From V = I: one step of Fisher scoring, then Newton's where the curvature allows.
        """
        point = self._fit_at(np.eye(self._seen.shape[1]))
        for step in range(_MOST_STEPS):
            if point is None:
                return None
            derivatives = self._derivatives(point)
            gradient = derivatives.gradient
            change = _solve_positive_definite(derivatives.observed_information, gradient)
            if change is not None and gradient @ change < _CONVERGED:
                return Solution(
                    point, self._pattern, derivatives.p, derivatives.observed_information
                )
            if step == 0 or change is None:
                change = _solve_positive_definite(derivatives.expected_information, gradient)
            if change is None:
                return None
            point = self._step_down(point, np.tensordot(change, self._d, 1))
        return None

    def _step_down(self, point: Point, change: Array) -> Point | None:
        """Take ``change`` from V, halving it until f does not rise. None if it always does."""
        ceiling = point.objective + _ROUNDING_PER_PATIENT * self._count.sum()
        for halvings in range(_MOST_HALVINGS + 1):
            candidate = self._fit_at(point.covariance - change / 2**halvings)
            if candidate is not None and candidate.objective < ceiling:
                return candidate
        return None

    def _fit_at(self, covariance: Array) -> Point | None:
        """Generalised least squares for this V, or None if a block is not positive definite."""
        both_seen = self._seen[:, :, None] & self._seen[:, None]
        blocks = np.where(both_seen, covariance, np.eye(len(covariance)))
        try:
            lower = np.linalg.cholesky(blocks)
            pivots = np.diagonal(lower, axis1=1, axis2=2) ** 2
            if (pivots <= _SMALLEST_PIVOT * np.diagonal(blocks, axis1=1, axis2=2)).any():
                return None
            whitener = np.linalg.inv(lower) * both_seen
            w = whitener.mT @ whitener
            f_cholesky = cho_factor(self._k.T @ self._kronecker(w) @ self._k)
        except np.linalg.LinAlgError:
            return None
        m = self._k @ cho_solve(f_cholesky, self._k.T)
        weighted_yz = (w @ self._yz).sum(0)
        b = (m @ weighted_yz.ravel()).reshape(len(covariance), -1)
        c = self._yz - b @ self._s
        e = self._yy - b @ self._yz.mT - c @ b.T
        log_det_v = np.log(pivots).sum(1)
        log_det_f = 2 * np.log(np.diag(f_cholesky[0])).sum()
        objective = self._count @ log_det_v + (w * e).sum() + log_det_f
        return Point(covariance, whitener, w, m, b, c, e, objective)

    def _kronecker(self, by_pattern: Array) -> Array:
        """The sum over patterns of the Kronecker products X_g x S_g, for X (G, ..., T, T)."""
        product = np.tensordot(by_pattern, self._s, (0, 0)).swapaxes(-3, -2)
        return product.reshape(*by_pattern.shape[1:-2], len(self._k), len(self._k))

    def _derivatives(self, point: Point) -> _Derivatives:
        """The gradient d, and the expected and observed information I and J.

        N_j = W D_j W,    H[s, t] = tr(M_st S),    u_j = vec(sum N_j C)
        d_j = sum [n_g tr(W D_j) - tr(N_j (E + H))]
        I_jk = sum tr(N_j D_k (n_g - 2 W H)) + tr(M P_j M P_k)
        J_jk = 2 [sum tr(N_j D_k W E) - u_j' M u_k] - I_jk
        """
        w = point.w
        d = self._d
        n_g = self._count[:, None, None]
        n_visits, n_columns = point.coefficients.shape
        m_blocks = point.m.reshape(n_visits, n_columns, n_visits, n_columns)
        h = np.tensordot(self._s, m_blocks, ((1, 2), (1, 3)))
        gradient = np.tensordot(d, (n_g * w - w @ (point.e + h) @ w).sum(0), 2)

        def traces(x: Array) -> Array:
            """(J, J) the sum over patterns of tr(D_j W D_k X)."""
            left = np.tensordot(d, np.tensordot(w, x, (0, 0)), ((1, 2), (3, 0)))
            return np.tensordot(left, d, ((1, 2), (1, 2)))

        n = w[:, None] @ d @ w[:, None]
        p = self._kronecker(n)
        mp = point.m @ p
        u = np.tensordot(n, point.c, ((0, 3), (0, 1))).reshape(len(d), -1)
        expected = traces(n_g * w - 2 * w @ h @ w) + np.tensordot(mp, mp, ((1, 2), (2, 1)))
        observed = 2 * (traces(w @ point.e @ w) - u @ point.m @ u.T) - expected
        return _Derivatives(gradient, expected, observed, p)


def _solve_positive_definite(matrix: Array, vector: Array) -> Array | None:
    """Solve matrix @ x = vector, or give None if the matrix is not positive definite."""
    try:
        return np.asarray(cho_solve(cho_factor(matrix), vector))
    except (np.linalg.LinAlgError, ValueError):
        return None
