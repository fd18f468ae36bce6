"""The CR2 variance and its degrees of freedom: docs/clusters.md, "The variance"."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.clusters.fit import ClusterFit
from carcore.estimation.clusters.summary import of_own_group, total_by

_SINGULAR = 1e-8  # an eigenvalue of I - B_u below this is 0
_CARRIED = 1e-6  # the share of an estimate's variance that may go unseen by the residuals


@dataclass(frozen=True)
class Spread:
    """How far one contrast can be trusted."""

    variance: Array  # (B,)
    df: Array  # (B,)
    scores: Array  # (B, G) each cluster's part of k_u'r_u, which a unit sums and squares


class ClusterVariance:
    """The variance of any contrast of a fit. The units u are clusters, or their matched sets."""

    def __init__(self, fit: ClusterFit) -> None:
        self._fit = fit
        self._unit = fit.clusters.unit
        self._n_units = int(self._unit.max()) + 1
        self._holds_patients = fit.clusters.size > 0
        self._leverage, self._directions = np.linalg.eigh(self._by_unit(fit.leverage))  # of B_u
        self._is_regular = 1 - self._leverage >= _SINGULAR
        self._inverse_root = np.sqrt(divide(1.0, (1 - self._leverage) * self._is_regular))

    def of(self, contrast: Array) -> Spread:
        """k_u = (I - B_u)^(-1/2) lambda,    Var = sum_u (k_u'r_u)^2"""
        along = self._along_directions(contrast) * self._inverse_root
        k = of_own_group(self._unit, np.matvec(self._directions, along))
        scores = np.vecdot(k, self._fit.residual_sums)
        b_times_k = np.matvec(self._directions, along * self._leverage)
        return Spread(
            variance=(self._by_unit(scores) ** 2).sum(1),
            df=self._degrees_of_freedom(k, b_times_k),
            scores=scores,
        )

    def rests_on_one_unit(self, contrast: Array) -> Array:
        """(B,) whether part of the estimate comes from a unit that the fit passes through exactly.

        That is, sum_u k_u'(I - B_u) B_u k_u falls short of lambda'lambda = sum_u lambda'B_u lambda.
        """
        parts = self._along_directions(contrast) ** 2 * self._leverage
        return (parts * self._is_regular).sum((1, 2)) < (1 - _CARRIED) * parts.sum((1, 2))

    def _along_directions(self, contrast: Array) -> Array:
        """(B, units, 1 + p) lambda, along the eigenvectors of each B_u."""
        return np.vecmat(self._shared_by_unit(self._fit.whitened(contrast)), self._directions)

    def _degrees_of_freedom(self, k: Array, b_times_k: Array) -> Array:
        """df = (tr Gamma)^2 / sum Gamma_uv^2, with Gamma = PP', but without forming either.

        P = D - TS', where D_ug = 1(g in u) k_u's_g, T has the rows B_u k_u, and S the rows s_g.
        So Gamma = diag(delta) + TH' + HT', with delta = diag(DD') and H = TS'S / 2 - DS.
        """
        stratum = self._fit.clusters.fitted_stratum
        in_stratum = stratum[..., None] == np.arange(stratum.max() + 1)
        s = _with_every_stratum(self._fit.sums, in_stratum)
        t = _with_every_stratum(b_times_k, self._shared_by_unit(in_stratum))
        d = np.vecdot(k, self._fit.sums)
        delta = self._by_unit(d**2)
        h = t @ (s.mT @ s) / 2 - self._by_unit(d[..., None] * s)

        t_dot_h = np.vecdot(t, h)
        t_by_h = t.mT @ h
        trace = (delta + 2 * t_dot_h).sum(1)
        squares = (delta**2 + 4 * delta * t_dot_h).sum(1)
        squares += 2 * ((t.mT @ t) * (h.mT @ h) + t_by_h * t_by_h.mT).sum((1, 2))
        return np.clip(divide(trace**2, squares), 1, self._n_units)  # beyond is rounding error

    def _by_unit(self, by_cluster: Array) -> Array:
        return total_by(self._unit, self._n_units, by_cluster)

    def _shared_by_unit(self, by_cluster: Array) -> Array:
        """(B, units, r) from (B, G, r) values that a unit's clusters have in common."""
        holds_patients = self._holds_patients[..., None]
        return divide(self._by_unit(by_cluster * holds_patients), self._by_unit(holds_patients))


def _with_every_stratum(own_terms: Array, in_stratum: Array) -> Array:
    """Rows of 1 + p terms as rows of K + p, with 0 under the strata that are not their own."""
    return np.concatenate([own_terms[..., :1] * in_stratum, own_terms[..., 1:]], axis=2)
