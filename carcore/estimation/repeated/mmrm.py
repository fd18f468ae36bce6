"""One trial's mixed model for repeated measures, and its contrasts: docs/visits.md."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtri

from carcore import limits
from carcore.estimation.batch import Array, divide
from carcore.estimation.effect import Finding
from carcore.estimation.linear.robust import FULL_LEVERAGE
from carcore.estimation.repeated.reml import Reml, Solution

_UNIDENTIFIED = 1e-6
_CLEARLY = 0.001  # the p-value, over all entries, at which arms' covariances differ


@dataclass(frozen=True)
class Contrast:
    estimate: float = np.nan
    variance: float = np.nan
    df: float = 1.0
    fault: Finding | None = None
    influence: Array | None = None  # (n,) psi, whose squares sum to the CR2 variance


class Mmrm:
    """``columns`` (n, q) are centred over all patients, so an arm's coefficient is its mean."""

    def __init__(self, arm: Array, n_arms: int, columns: Array, y: Array) -> None:
        self._arm, self._n_arms = arm, n_arms
        self._z = z = np.hstack([np.eye(n_arms)[arm], columns])
        self._seen = seen = ~np.isnan(y)
        self.fault: Finding | None = Finding.TOO_MANY_TERMS
        self._solution: Solution | None = None
        if z.shape[1] * y.shape[1] > limits.VISIT_TERMS:
            return
        self.fault = Finding.VISITS_NOT_FITTED
        bases = [self._basis(at) for at in seen.T]
        free = seen.sum(0) - [basis.shape[1] for basis in bases]
        if (free < y.shape[1] + 1).any():
            return
        # Each visit's least-squares fit and scale are taken out first, for accuracy.
        self._start = np.array(
            [
                k @ np.linalg.lstsq(z[at] @ k, own[at])[0]
                for k, at, own in zip(bases, seen.T, y.T, strict=True)
            ]
        )
        residual = np.where(seen, y - z @ self._start.T, 0)
        self._scale = np.sqrt((residual**2).sum(0) / free)
        if (self._scale <= 1e-7 * np.nanstd(y, 0) + 1e-13 * np.nanmax(np.abs(y), 0)).any():
            return
        self._y = residual / self._scale
        self._solution = Reml(z, self._y, seen, bases).solve()
        if self._solution:
            self.fault = None

    def _basis(self, at: Array) -> Array:
        """A block of K: the arms seen, and the directions in which columns vary within them."""
        arms, columns = np.hsplit(self._z[at], [self._n_arms])
        centred = columns - arms @ divide(arms.T @ columns, arms.sum(0)[:, None])
        values, vectors = np.linalg.eigh(centred.T @ centred)
        return np.asarray(
            block_diag(np.eye(self._n_arms)[:, arms.any(0)], vectors[:, values > 1e-10 * at.sum()])
        )

    def _is_identified(self, c: Array) -> bool:
        """Whether each visit's part lies in that visit's row space."""
        return all(
            np.abs(part - space @ part).max() < _UNIDENTIFIED
            for part, space in zip(c, self._row_spaces, strict=True)
        )

    @cached_property
    def _row_spaces(self) -> list[Array]:
        crosses = (self._z[at].T @ self._z[at] for at in self._seen.T)
        return [np.linalg.pinv(each, 1e-11, hermitian=True) @ each for each in crosses]

    def _estimate(self, visits: Array, arms: Array) -> tuple[float, Array]:
        assert self._solution
        c = np.outer(visits, np.pad(arms, (0, self._z.shape[1] - len(arms))))
        b = self._start + self._scale[:, None] * self._solution.point.coefficients
        return float((c * b).sum()), c

    def mean(self, visits: Array, arm: int) -> tuple[float, bool]:
        """An arm's adjusted mean, and whether it is identified."""
        if self._solution is None:
            return np.nan, False
        estimate, c = self._estimate(visits, np.eye(self._n_arms)[arm])
        return estimate, self._is_identified(c)

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast:
        """c'vec(B), where c weights the visits and, within each, the arms."""
        if self._solution is None:
            return Contrast(fault=self.fault)
        at, (estimate, c) = self._solution.point, self._estimate(visits, arms)
        scaled = (c * self._scale[:, None]).ravel()
        m = at.m @ scaled
        v, (influence, df, kept) = float(scaled @ m), self._cr2(m)
        fault = None
        if not self._is_identified(c):
            fault = Finding.VISIT_UNIDENTIFIED
        elif kept < (1 - 1e-6) * v and not arms.sum():
            fault = Finding.RESTS_ON_ONE_PATIENT
        if rule != "model":
            return Contrast(estimate, float(influence @ influence), df, fault, influence)
        g = self._solution.p @ m @ m  # Satterthwaite: df = v^2 / (g' J^-1 g)
        spread = g @ np.linalg.solve(self._solution.observed_information, g)
        return Contrast(estimate, v, float(v**2 / spread) if spread > 0 else 1.0, fault, influence)

    @cached_property
    def _whitened(self) -> tuple[Array, Array, Array, Array]:
        """For each patient: L, L r, R = I - L X M X' L', and its inverse root."""
        assert self._solution
        at, z = self._solution.point, self._z
        whitener, (n_visits, p) = at.whitener[self._solution.pattern], at.coefficients.shape
        blocks = at.m.reshape(n_visits, p, -1)
        hat = np.stack([np.matvec((z @ row).reshape(-1, n_visits, p), z) for row in blocks], axis=1)
        r = np.eye(n_visits) - whitener @ hat @ whitener.mT
        values, vectors = np.linalg.eigh(r)
        root = (
            vectors * np.sqrt(divide(1.0, values * (values > FULL_LEVERAGE)))[:, None]
        ) @ vectors.mT
        return whitener, np.matvec(whitener, self._y - z @ at.coefficients.T), r, root

    def _cr2(self, m: Array) -> tuple[Array, float, float]:
        """psi = a' L r with a = R^(-1/2) L X m; its df; and sum p, with p = a' R a.

        df = (sum p)^2 / [sum p^2 - sum (a'a - p)^2 + tr(M G M G)],    G = sum k k',  k = X' L' a
        """
        assert self._solution
        (whitener, residual, r, root), z = self._whitened, self._z
        a = np.matvec(root, np.matvec(whitener, z @ m.reshape(-1, z.shape[1]).T))
        p = np.vecdot(a, np.matvec(r, a))
        k = (np.vecmat(a, whitener)[:, :, None] * z[:, None]).reshape(len(z), -1)
        mg = self._solution.point.m @ (k.T @ k)
        spread = p @ p - ((np.vecdot(a, a) - p) ** 2).sum() + (mg * mg.T).sum()
        return (
            np.vecdot(a, residual),
            float(p.sum() ** 2 / spread) if spread > 0 else 1.0,
            float(p.sum()),
        )

    def shift_terms(self, visits: Array, arms: Array, shifted: int) -> tuple[float, float, float]:
        """kappa, sum psi phi and sum phi^2, for adding delta to an arm's unobserved outcomes."""
        x, inverse = (~self._seen @ visits) * (self._arm == shifted), np.linalg.pinv(self._z, 1e-9)
        b, free = arms @ inverse[: self._n_arms], 1 - np.vecdot(self._z, inverse.T)
        phi = (
            b * (x - self._z @ (inverse @ x)) * np.sqrt(divide(1.0, free * (free > FULL_LEVERAGE)))
        )
        return (
            float(b @ x),
            float(phi @ np.asarray(self.contrast(visits, arms, "robust").influence)),
            float(phi @ phi),
        )

    def covariances_differ(self, arm: int) -> bool:
        """Under one V, products of whitened residuals have the same mean in every arm."""
        if self._solution is None:
            return False
        residual, (s, t) = self._whitened[1], np.triu_indices(self._seen.shape[1])
        means, noise, enough = [], [], np.ones(len(s), bool)
        for own in (self._arm == 0, self._arm == arm):
            products, n = (
                residual[own][:, s] * residual[own][:, t],
                (self._seen[own][:, s] & self._seen[own][:, t]).sum(0),
            )
            means.append(divide(products.sum(0), n))
            noise.append(divide(divide((products**2).sum(0), n) - means[-1] ** 2, n - 1))
            enough &= n >= 20
        statistic = divide(np.abs(means[1] - means[0]), np.sqrt(np.abs(noise[0] + noise[1])))
        return bool((statistic[enough] > -ndtri(_CLEARLY / (2 * len(s)))).any())
