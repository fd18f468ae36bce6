"""One trial's mixed model for repeated measures, and its contrasts: docs/visits.md."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from carcore import limits
from carcore.catalog import MODEL_VARIANCES
from carcore.estimation.batch import Array, divide
from carcore.estimation.effect import Finding
from carcore.estimation.repeated.cr2 import cr2, inverse_root
from carcore.estimation.repeated.fit import MixedFit, Model, fit_mixed_model
from carcore.estimation.repeated.reml import sandwiches, traces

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


class Mmrm:
    """The fit to outcomes ``y`` (n, T), which are NaN at a missed visit.

    ``columns`` (n, q) are centred over all patients, so an arm's coefficient is its mean.
    """

    def __init__(
        self, arm: Array, n_arms: int, columns: Array, y: Array, model: Model | None = None
    ) -> None:
        self._arm = arm
        self._n_arms = n_arms
        self._z = np.hstack([np.eye(n_arms)[arm], columns])
        self._seen = ~np.isnan(y)
        self.fit: MixedFit | None = None
        self.fault: Finding | None = None
        if self._z.shape[1] * y.shape[1] > limits.VISIT_TERMS:
            self.fault = Finding.TOO_MANY_TERMS
            return
        self.fit = fit_mixed_model(self._z, n_arms, y, model or Model())
        if self.fit is None:
            self.fault = Finding.VISITS_NOT_FITTED

    @property
    def structure(self) -> str:
        """The name of the covariance structure that was fitted, or "" if none was."""
        return self.fit.structure.name if self.fit else ""

    @property
    def restricts_covariance(self) -> bool:
        """Whether that structure has fewer parameters than an unstructured covariance."""
        if self.fit is None or self.structure == "us":
            return False
        n_visits = len(self.fit.scale)
        return len(self.fit.solution.slopes) < n_visits * (n_visits + 1) // 2

    def mean(self, visits: Array, arm: int) -> float:
        """An arm's adjusted mean, with the visits weighted by ``visits``; NaN without a fit."""
        if self.fit is None:
            return np.nan
        return float(visits @ self.fit.coefficients[:, arm])

    def has_mean(self, visits: Array, arm: int) -> bool:
        """Whether the data identify that mean."""
        if self.fit is None:
            return False
        design = self.fit.design
        return bool(design.identifies(design.contrast(visits, np.eye(self._n_arms)[arm])))

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast:
        """Estimate c'vec(B), where c weights the visits and, within each, the arms."""
        fit = self.fit
        if fit is None:
            return Contrast(fault=self.fault)
        c = fit.design.contrast(visits, arms)
        scaled_c = (c * fit.scale[:, None]).ravel()
        m = fit.solution.point.m @ scaled_c
        model_variance = float(scaled_c @ m)
        robust = cr2(fit.whitened, self._z, fit.solution.point.m, m)

        compares_arms = arms.sum() == 0
        fault = None
        if not fit.design.identifies(c):
            fault = Finding.VISIT_UNIDENTIFIED
        elif compares_arms and robust.expected_variance < (1 - 1e-6) * model_variance:
            fault = Finding.RESTS_ON_ONE_PATIENT

        if rule in MODEL_VARIANCES:
            variance = model_variance
            df = _satterthwaite_df(fit, m, model_variance)
            if rule == "kenward_roger":
                variance += kenward_roger_addition(fit, m)
        else:
            variance = float(robust.influence @ robust.influence)
            df = robust.df
        return Contrast(float((c * fit.coefficients).sum()), variance, df, fault, robust.influence)

    def influence_through_covariance(self, visits: Array, arms: Array) -> Array:
        """(n,) g' J^-1 s_i: how each patient moves this contrast by moving V.

        The standard errors treat V as known. That is too little for the gap between two models,
        which comes largely from their different V where dropout depends on the outcomes.
        With u = W r, the estimate has the gradient g_j = -sum (W X m)' D_j u, and a patient has
        the score s_j = u' D_j u - tr(W D_j).
        """
        fit = self.fit
        assert fit
        solution = fit.solution
        point = solution.point
        z = self._z
        w = point.w[fit.pattern]
        m = point.m @ (fit.design.contrast(visits, arms) * fit.scale[:, None]).ravel()
        wxm = np.matvec(w, z @ m.reshape(-1, z.shape[1]).T)
        u = np.matvec(w, fit.scaled_y - z @ point.coefficients.T)

        gradient = -np.tensordot(solution.slopes, wxm.T @ u)
        along = np.linalg.solve(solution.observed_information, gradient)
        d = np.tensordot(along, solution.slopes, 1)
        influence = np.vecdot(u @ d, u) - np.tensordot(w, d)
        return np.asarray(influence - influence.mean())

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
        phi = weight_in_contrast * residual * inverse_root(1 - leverage)
        psi = np.asarray(self.contrast(visits, arms, "robust").influence)
        return float(kappa), float(phi @ psi), float(phi @ phi)

    def covariances_differ(self, arm: int) -> bool:
        """Whether ``arm`` and control clearly differ in some entry of the covariance.

        Under one V, products of whitened residuals have the same mean in every arm.
        """
        if self.fit is None:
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
        assert self.fit
        residual = self.fit.whitened.residual[self._arm == arm]
        seen = self._seen[self._arm == arm]
        s, t = np.triu_indices(seen.shape[1])
        products = residual[:, s] * residual[:, t]
        n = (seen[:, s] & seen[:, t]).sum(0)
        mean = divide(products.sum(0), n)
        mean_square = divide((products**2).sum(0), n)
        return mean, divide(mean_square - mean**2, n - 1), n


def _satterthwaite_df(fit: MixedFit, m: Array, variance: float) -> float:
    """df = v^2 / (g' J^-1 g), where g_j = m' P_j m is the gradient of v in the parameters of V."""
    g = _p_times(fit, m) @ m
    spread = g @ np.linalg.solve(fit.solution.observed_information, g)
    return float(variance**2 / spread) if spread > 0 else 1.0


def kenward_roger_addition(fit: MixedFit, m: Array) -> float:
    """4 sum (J^-1)_jk [Q_jk - (P_j m)' M (P_k m)], with Q_jk = sum m' [(N_j D_k W) x S] m."""
    solution = fit.solution
    w = solution.point.w
    wm = w @ m.reshape(fit.coefficients.shape)
    q = traces(solution.slopes, w, wm @ fit.sums.s @ wm.mT)
    pm = _p_times(fit, m)
    spread = q - pm @ solution.point.m @ pm.T
    return float(4 * np.trace(np.linalg.solve(solution.observed_information, spread)))


def _p_times(fit: MixedFit, m: Array) -> Array:
    """(J, T p) P_j m, where P_j = sum W D_j W x S."""
    w = fit.solution.point.w
    return sandwiches(fit.solution.slopes, w, w @ m.reshape(fit.coefficients.shape) @ fit.sums.s)
