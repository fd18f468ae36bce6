"""The covariance V of a patient's visits, as a function of its parameters: docs/visits.md.

Shapes use T visits and J parameters. ``theta`` may have leading batch axes.
"""

from abc import ABC, abstractmethod

import numpy as np

from carcore.estimation.batch import Array

SMALLEST_PIVOT = 1e-8  # of a visit's variance, the share that earlier visits must leave
_FIRST_AUTOCORRELATION = 0.3  # at 0, rho^lag has no slope beyond the first lag


class Structure(ABC):
    """A family of covariances, cut down to the parameters that the data can show."""

    name: str
    is_complete: bool  # whether its parameters give every entry of V
    shares_variance: bool  # whether all visits have the same one

    @abstractmethod
    def start(self, variances: Array) -> Array:
        """The parameters from which to search, given each visit's least-squares variance."""

    @abstractmethod
    def matrix(self, theta: Array) -> Array:
        """(..., T, T) V."""

    @abstractmethod
    def slopes(self, theta: Array) -> Array:
        """(..., J, T, T) D_j, the derivative of V in each parameter."""

    @abstractmethod
    def curvature(self, theta: Array, gamma: Array) -> Array:
        """(J, J) tr(Gamma d2V / dtheta_j dtheta_k), for one ``theta``."""


def structure_for(name: str, together: Array) -> Structure:
    """The structure of this name. ``together`` (T, T) marks the pairs that some patient has."""
    if name == "us":
        return _Unstructured(together)
    return _ByLag(name, together)


class _Unstructured(Structure):
    """The parameters are the entries of V. Nothing uses a pair that no patient attended both of."""

    name = "us"
    shares_variance = False

    def __init__(self, together: Array) -> None:
        self.is_complete = bool(together.all())
        self._s, self._t = np.nonzero(np.triu(together))
        j = np.arange(len(self._s))
        self._d = np.zeros((len(j), *together.shape))
        self._d[j, self._s, self._t] = 1
        self._d[j, self._t, self._s] = 1

    def start(self, variances: Array) -> Array:
        return np.diag(variances)[self._s, self._t]

    def matrix(self, theta: Array) -> Array:
        return np.tensordot(theta, self._d, 1)

    def slopes(self, theta: Array) -> Array:
        return self._d

    def curvature(self, theta: Array, gamma: Array) -> Array:
        return np.zeros((len(theta), len(theta)))


class _ByLag(Structure):
    """V_st = sigma_s sigma_t rho(|s - t|). The parameters are log sigma, then the correlations."""

    def __init__(self, name: str, together: Array) -> None:
        self.name = name
        self.shares_variance = not name.endswith("h")
        self._is_autoregressive = name.startswith("ar1")
        n_visits = len(together)
        visits = np.arange(n_visits)
        self._lag = np.abs(visits[:, None] - visits)

        # (sigmas, T) which visits each sigma serves, and (sigmas, T, T) its power in each entry.
        self._serves = np.ones((1, n_visits)) if self.shares_variance else np.eye(n_visits)
        self._power = self._serves[:, :, None] + self._serves[:, None]

        # (correlations, T, T) the entries that each correlation governs.
        lags_seen = np.unique(self._lag[together & (self._lag > 0)])
        if name.startswith("toep") or not len(lags_seen):
            self._governs = self._lag == lags_seen[:, None, None]
        else:
            self._governs = (self._lag > 0)[None]
        self.is_complete = bool((self._governs.any(0) | (self._lag == 0)).all())

    def start(self, variances: Array) -> Array:
        log_sigma = np.log(self._serves @ variances / self._serves.sum(1)) / 2
        correlation = _FIRST_AUTOCORRELATION if self._is_autoregressive else 0.0
        return np.append(log_sigma, np.full(len(self._governs), correlation))

    def matrix(self, theta: Array) -> Array:
        rho = self._rho(theta)
        correlation = rho**self._lag if self._is_autoregressive else rho + (self._lag == 0)
        return self._sigma_products(theta) * correlation

    def slopes(self, theta: Array) -> Array:
        in_sigma = self.matrix(theta)[..., None, :, :] * self._power
        slope = self._sigma_products(theta)
        if self._is_autoregressive:
            slope = slope * self._lag * self._rho(theta) ** np.maximum(self._lag - 1, 0)
        in_rho = slope[..., None, :, :] * self._governs
        return np.concatenate([in_sigma, in_rho], axis=-3)

    def curvature(self, theta: Array, gamma: Array) -> Array:
        n_sigmas = len(self._serves)
        second = np.zeros((len(theta), len(theta)))
        with_sigma = np.tensordot(self._power, self.slopes(theta) * gamma, ((1, 2), (1, 2)))
        second[:n_sigmas] = with_sigma
        second[:, :n_sigmas] = with_sigma.T
        if self._is_autoregressive and len(self._governs):
            lag = self._lag
            bend = lag * (lag - 1) * self._rho(theta) ** np.maximum(lag - 2, 0)
            second[-1, -1] = (gamma * self._sigma_products(theta) * bend).sum()
        return second

    def _sigma_products(self, theta: Array) -> Array:
        return np.exp(np.tensordot(theta[..., : len(self._serves)], self._power, 1))

    def _rho(self, theta: Array) -> Array:
        """(..., T, T) the correlation parameter that governs each entry, and 0 on the diagonal."""
        return np.tensordot(theta[..., len(self._serves) :], self._governs, 1)


def is_positive_definite(covariance: Array) -> Array:
    """(...,) whether each (T, T) matrix passes the test of its squared Cholesky pivots."""
    least = SMALLEST_PIVOT * np.abs(np.diagonal(covariance, axis1=-2, axis2=-1))
    passes = np.isfinite(covariance).all((-2, -1))
    rest = covariance
    for visit in range(covariance.shape[-1]):
        passes &= rest[..., 0, 0] > least[..., visit]
        rest = np.where(passes[..., None, None], rest, np.eye(rest.shape[-1]))
        rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] / rest[..., :1, :1]
    return np.asarray(passes)


def padded_blocks(covariance: Array, seen: Array) -> Array:
    """(..., G, T, T) V's block for each of G sets of visits, padded as the identity is."""
    both_seen = seen[:, :, None] & seen[:, None]
    return np.where(both_seen, covariance[..., None, :, :], np.eye(seen.shape[1]))
