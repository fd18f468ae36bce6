"""REML with one unstructured covariance V: docs/visits.md, "The fit".

Patients are grouped by the visits that they attended, so a step costs nothing per patient.
Shapes use G patterns, T visits, p columns of z, and J distinct entries of V.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from carcore.estimation.batch import Array

_MOST_STEPS, _MOST_HALVINGS = 100, 30
_CONVERGED, _SMALLEST_PIVOT = 1e-14, 1e-8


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
    point: Point
    pattern: Array  # (n,)
    p: Array  # (J, T p, T p) P_j = sum N_j x S
    observed_information: Array  # (J, J)


class Reml:
    def __init__(self, z: Array, y: Array, seen: Array, bases: list[Array]) -> None:
        """``y`` (n, T) is 0 where not ``seen``. ``bases`` are the blocks of K."""
        n_visits = y.shape[1]
        codes, self._pattern = np.unique(seen @ 2 ** np.arange(n_visits), return_inverse=True)
        self._seen = codes[:, None] >> np.arange(n_visits) & 1 > 0
        self._count, self._k = np.bincount(self._pattern), block_diag(*bases)
        order, edges = np.argsort(self._pattern), np.cumsum(self._count)[:-1]
        parts = list(zip(np.split(z[order], edges), np.split(y[order], edges), strict=True))
        self._s = np.array([own.T @ own for own, _ in parts])
        self._yz = np.array([values.T @ own for own, values in parts])
        self._yy = np.array([values.T @ values for _, values in parts])
        # Nothing uses a pair of visits that no patient attended both of.
        s, t = np.nonzero(np.triu(self._seen.T @ self._seen))
        self._d = np.zeros((len(s), n_visits, n_visits))
        self._d[np.arange(len(s)), s, t] = self._d[np.arange(len(s)), t, s] = 1

    def solve(self) -> Solution | None:
        """From V = I: one step of Fisher scoring, then Newton's where the curvature allows."""
        point = self._at(np.eye(self._seen.shape[1]))
        for step in range(_MOST_STEPS):
            if point is None:
                return None
            gradient, expected, observed, p = self._derivatives(point)
            newton = _solved(observed, gradient)
            if newton is not None and gradient @ newton < _CONVERGED:
                return Solution(point, self._pattern, p, observed)
            change = newton if step and newton is not None else _solved(expected, gradient)
            point = (
                None if change is None else self._halved(point, np.tensordot(change, self._d, 1))
            )
        return None

    def _halved(self, point: Point, change: Array) -> Point | None:
        for halvings in range(_MOST_HALVINGS + 1):
            trial = self._at(point.covariance - change / 2**halvings)
            if trial and trial.objective < point.objective + 1e-10 * self._count.sum():
                return trial
        return None

    def _at(self, covariance: Array) -> Point | None:
        both = self._seen[:, :, None] & self._seen[:, None]
        blocks = np.where(both, covariance, np.eye(len(covariance)))
        try:
            lower = np.linalg.cholesky(blocks)
            pivots = np.diagonal(lower, axis1=1, axis2=2) ** 2
            if (pivots <= _SMALLEST_PIVOT * np.diagonal(blocks, axis1=1, axis2=2)).any():
                return None
            whitener = np.linalg.inv(lower) * both
            w = whitener.mT @ whitener
            factor = cho_factor(self._k.T @ self._kronecker(w) @ self._k)
        except np.linalg.LinAlgError:
            return None
        m = self._k @ cho_solve(factor, self._k.T)
        b = (m @ (w @ self._yz).sum(0).ravel()).reshape(len(covariance), -1)
        c = self._yz - b @ self._s
        e = self._yy - b @ self._yz.mT - c @ b.T
        log_f = 2 * np.log(np.diag(factor[0])).sum()
        objective = self._count @ np.log(pivots).sum(1) + (w * e).sum() + log_f
        return Point(covariance, whitener, w, m, b, c, e, objective)

    def _kronecker(self, by_pattern: Array) -> Array:
        """sum_g X_g x S_g, for X of shape (G, ..., T, T)."""
        product = np.tensordot(by_pattern, self._s, (0, 0)).swapaxes(-3, -2)
        return product.reshape(*by_pattern.shape[1:-2], len(self._k), len(self._k))

    def _derivatives(self, at: Point) -> tuple[Array, Array, Array, Array]:
        """d, I, J and P. With N_j = W D_j W and H[s, t] = tr(M_st S):

        d_j = sum [n_g tr(W D_j) - tr(N_j (E + H))]
        I_jk = sum tr(N_j D_k (n_g - 2 W H)) + tr(M P_j M P_k)
        J_jk = 2 [sum tr(N_j D_k W E) - u_j' M u_k] - I_jk,    u_j = vec(sum N_j C)
        """
        w, d, count = at.w, self._d, self._count[:, None, None]
        h = np.tensordot(self._s, at.m.reshape(*at.coefficients.shape * 2), ((1, 2), (1, 3)))
        gradient = np.tensordot(d, (count * w - w @ (at.e + h) @ w).sum(0), 2)

        def traces(x: Array) -> Array:
            """sum tr(D_j W D_k X)"""
            left = np.tensordot(d, np.tensordot(w, x, (0, 0)), ((1, 2), (3, 0)))
            return np.tensordot(left, d, ((1, 2), (1, 2)))

        n = w[:, None] @ d @ w[:, None]
        p = self._kronecker(n)
        mp, u = at.m @ p, np.tensordot(n, at.c, ((0, 3), (0, 1))).reshape(len(d), -1)
        expected = traces(count * w - 2 * w @ h @ w) + np.tensordot(mp, mp, ((1, 2), (2, 1)))
        observed = 2 * (traces(w @ at.e @ w) - u @ at.m @ u.T) - expected
        return gradient, expected, observed, p


def _solved(matrix: Array, vector: Array) -> Array | None:
    """None unless the matrix is positive definite."""
    try:
        return np.asarray(cho_solve(cho_factor(matrix), vector))
    except (np.linalg.LinAlgError, ValueError):
        return None
