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

_UNIDENTIFIED = 1e-6  # how far a contrast may lie outside the rows of a visit's design
_CLEARLY = 0.001  # the p-value, over all entries, at which arms' covariances differ
_FEWEST_PAIRS = 20  # patients of each arm who have both visits, for an entry to be compared


@dataclass(frozen=True)
class Contrast:
    """One trial's estimate of c'vec(B), or the fault that leaves it without one."""

    estimate: float = np.nan
    variance: float = np.nan
    df: float = 1.0
    fault: Finding | None = None
    influence: Array | None = None  # (n,) psi, whose squares sum to the CR2 variance


@dataclass(frozen=True)
class _WhitenedPatients:
    """The parts of CR2 that every contrast shares."""

    whitener: Array  # (n, T, T) L
    residual: Array  # (n, T) L r
    r: Array  # (n, T, T) R = I - L X M X' L'
    inverse_root: Array  # (n, T, T) R^(-1/2)


@dataclass(frozen=True)
class _Cr2:
    influence: Array  # (n,) psi
    df: float
    expected_variance: float  # under the model; short of c'm if the fit passes through a patient


class Mmrm:
    """The fit to outcomes ``y`` (n, T), which are NaN at a missed visit.

    ``columns`` (n, q) are centred over all patients, so an arm's coefficient is its mean.
    """

    def __init__(self, arm: Array, n_arms: int, columns: Array, y: Array) -> None:
        self._arm = arm
        self._n_arms = n_arms
        self._z = np.hstack([np.eye(n_arms)[arm], columns])
        self._seen = ~np.isnan(y)
        self._solution: Solution | None = None
        self.fault: Finding | None = None
        if self._z.shape[1] * y.shape[1] > limits.VISIT_TERMS:
            self.fault = Finding.TOO_MANY_TERMS
            return
        self._solution = self._fit(y)
        if self._solution is None:
            self.fault = Finding.VISITS_NOT_FITTED

    def _fit(self, y: Array) -> Solution | None:
        """Fit by REML. Gives None if a visit is too thin or fitted exactly, or if REML fails."""
        z = self._z
        seen = self._seen
        n_visits = y.shape[1]
        bases = [self._basis(attended) for attended in seen.T]
        residual_df = seen.sum(0) - [basis.shape[1] for basis in bases]
        if (residual_df < n_visits + 1).any():
            return None

        # Each visit's least-squares fit and scale are taken out first, for accuracy.
        self._least_squares = np.empty((n_visits, z.shape[1]))
        for visit, basis in enumerate(bases):
            attended = seen[:, visit]
            coefficients = np.linalg.lstsq(z[attended] @ basis, y[attended, visit])[0]
            self._least_squares[visit] = basis @ coefficients
        residual = np.where(seen, y - z @ self._least_squares.T, 0)
        self._scale = np.sqrt((residual**2).sum(0) / residual_df)
        rounding = 1e-7 * np.nanstd(y, 0) + 1e-13 * np.nanmax(np.abs(y), 0)
        if (self._scale <= rounding).any():
            return None
        self._scaled_y = residual / self._scale
        return Reml(z, self._scaled_y, seen, bases).solve()

    def _basis(self, attended: Array) -> Array:
        """A visit's block of K: the arms seen, and the directions in which columns vary in them."""
        arms, columns = np.hsplit(self._z[attended], [self._n_arms])
        arm_means = divide(arms.T @ columns, arms.sum(0)[:, None])
        centred = columns - arms @ arm_means
        values, vectors = np.linalg.eigh(centred.T @ centred)
        varies = values > 1e-10 * attended.sum()
        return np.asarray(block_diag(np.eye(self._n_arms)[:, arms.any(0)], vectors[:, varies]))

    def mean(self, visits: Array, arm: int) -> float:
        """An arm's adjusted mean, with the visits weighted by ``visits``; NaN without a fit."""
        if self._solution is None:
            return np.nan
        return self._estimate(self._weights(visits, np.eye(self._n_arms)[arm]))

    def has_mean(self, visits: Array, arm: int) -> bool:
        """Whether the data identify that mean."""
        if self._solution is None:
            return False
        return self._is_identified(self._weights(visits, np.eye(self._n_arms)[arm]))

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast:
        """Estimate c'vec(B), where c weights the visits and, within each, the arms."""
        if self._solution is None:
            return Contrast(fault=self.fault)
        c = self._weights(visits, arms)
        scaled_c = (c * self._scale[:, None]).ravel()
        m = self._solution.point.m @ scaled_c
        model_variance = float(scaled_c @ m)
        cr2 = self._cr2(m)

        compares_arms = arms.sum() == 0
        fault = None
        if not self._is_identified(c):
            fault = Finding.VISIT_UNIDENTIFIED
        elif compares_arms and cr2.expected_variance < (1 - 1e-6) * model_variance:
            fault = Finding.RESTS_ON_ONE_PATIENT

        if rule == "model":
            variance = model_variance
            df = self._model_df(m, model_variance)
        else:
            variance = float(cr2.influence @ cr2.influence)
            df = cr2.df
        return Contrast(self._estimate(c), variance, df, fault, cr2.influence)

    def shift_terms(self, visits: Array, arms: Array, shifted: int) -> tuple[float, float, float]:
        """kappa, sum psi phi and sum phi^2, for adding delta to an arm's unobserved outcomes.

        docs/visits.md, "The tipping point".
        """
        z = self._z
        x = (~self._seen @ visits) * (self._arm == shifted)
        inverse = np.linalg.pinv(z, 1e-9)
        weight_in_contrast = arms @ inverse[: self._n_arms]
        kappa = weight_in_contrast @ x
        residual = x - z @ (inverse @ x)
        leverage = np.vecdot(z, inverse.T)
        phi = weight_in_contrast * residual * _inverse_root(1 - leverage)
        psi = np.asarray(self.contrast(visits, arms, "robust").influence)
        return float(kappa), float(phi @ psi), float(phi @ phi)

    def covariances_differ(self, arm: int) -> bool:
        """Whether ``arm`` and control clearly differ in some entry of the covariance.

        Under one V, products of whitened residuals have the same mean in every arm.
        """
        if self._solution is None:
            return False
        control_mean, control_variance, control_n = self._residual_products(0)
        arm_mean, arm_variance, arm_n = self._residual_products(arm)
        se = np.sqrt(np.abs(control_variance + arm_variance))
        statistic = divide(np.abs(arm_mean - control_mean), se)
        critical = -ndtri(_CLEARLY / (2 * len(statistic)))  # two-sided, by Bonferroni
        enough = (control_n >= _FEWEST_PAIRS) & (arm_n >= _FEWEST_PAIRS)
        return bool((statistic[enough] > critical).any())

    def _residual_products(self, arm: int) -> tuple[Array, Array, Array]:
        """By pair of visits: an arm's mean product of whitened residuals, its variance, and n."""
        residual = self._whitened.residual[self._arm == arm]
        seen = self._seen[self._arm == arm]
        s, t = np.triu_indices(seen.shape[1])
        products = residual[:, s] * residual[:, t]
        n = (seen[:, s] & seen[:, t]).sum(0)
        mean = divide(products.sum(0), n)
        mean_square = divide((products**2).sum(0), n)
        return mean, divide(mean_square - mean**2, n - 1), n

    def _weights(self, visits: Array, arms: Array) -> Array:
        """(T, p) the contrast c, which is 0 on the strata and regressors."""
        return np.outer(visits, np.pad(arms, (0, self._z.shape[1] - len(arms))))

    def _estimate(self, c: Array) -> float:
        assert self._solution
        b = self._least_squares + self._scale[:, None] * self._solution.point.coefficients
        return float((c * b).sum())

    def _is_identified(self, c: Array) -> bool:
        """Whether each visit's part of c lies in that visit's row space."""
        return all(
            np.abs(part - projection @ part).max() < _UNIDENTIFIED
            for part, projection in zip(c, self._row_projections, strict=True)
        )

    @cached_property
    def _row_projections(self) -> list[Array]:
        """For each visit, the projection onto the rows z of those who attended."""
        crosses = (self._z[attended].T @ self._z[attended] for attended in self._seen.T)
        return [np.linalg.pinv(cross, 1e-11, hermitian=True) @ cross for cross in crosses]

    def _model_df(self, m: Array, variance: float) -> float:
        """Satterthwaite's df = v^2 / (g' J^-1 g), with g the gradient of v in the entries of V."""
        assert self._solution
        g = self._solution.p @ m @ m
        spread = g @ np.linalg.solve(self._solution.observed_information, g)
        return float(variance**2 / spread) if spread > 0 else 1.0

    @cached_property
    def _whitened(self) -> _WhitenedPatients:
        assert self._solution
        point = self._solution.point
        z = self._z
        n_visits, p = point.coefficients.shape
        whitener = point.whitener[self._solution.pattern]
        # X M X' has the entries z' M_st z. A visit s at a time keeps the arrays small.
        hat_rows = [
            np.matvec((z @ m_s).reshape(-1, n_visits, p), z)
            for m_s in point.m.reshape(n_visits, p, -1)
        ]
        r = np.eye(n_visits) - whitener @ np.stack(hat_rows, axis=1) @ whitener.mT
        values, vectors = np.linalg.eigh(r)
        return _WhitenedPatients(
            whitener=whitener,
            residual=np.matvec(whitener, self._scaled_y - z @ point.coefficients.T),
            r=r,
            inverse_root=(vectors * _inverse_root(values)[:, None]) @ vectors.mT,
        )

    def _cr2(self, m: Array) -> _Cr2:
        """Each patient's psi = a' L r, with a = R^(-1/2) L X m, and Satterthwaite's df.

        p = a' R a,    k = X' L' a,    G = sum k k'
        df = (sum p)^2 / [sum p^2 - sum (a'a - p)^2 + tr(M G M G)]
        """
        assert self._solution
        patients = self._whitened
        z = self._z
        xm = z @ m.reshape(-1, z.shape[1]).T
        a = np.matvec(patients.inverse_root, np.matvec(patients.whitener, xm))
        p = np.vecdot(a, np.matvec(patients.r, a))
        k = (np.vecmat(a, patients.whitener)[:, :, None] * z[:, None]).reshape(len(z), -1)
        mg = self._solution.point.m @ (k.T @ k)
        spread = p @ p - ((np.vecdot(a, a) - p) ** 2).sum() + (mg * mg.T).sum()
        return _Cr2(
            influence=np.vecdot(a, patients.residual),
            df=float(p.sum() ** 2 / spread) if spread > 0 else 1.0,
            expected_variance=float(p.sum()),
        )


def _inverse_root(free: Array) -> Array:
    """1 / sqrt(1 - h), given 1 - h; and 0 where the fit passes through the point."""
    return np.sqrt(divide(1.0, free * (free > FULL_LEVERAGE)))
