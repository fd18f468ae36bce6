"""The CR2 variance of a mixed model's contrast: docs/visits.md, "Standard errors"."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.robust import FULL_LEVERAGE
from carcore.estimation.repeated.reml import Point


@dataclass(frozen=True)
class WhitenedPatients:
    """The parts of CR2 that every contrast shares. Leading axes hold several trials."""

    whitener: Array  # (n, T, T) L
    residual: Array  # (n, T) L r
    r: Array  # (n, T, T) R = I - L X M X' L'
    inverse_root: Array  # (n, T, T) R^(-1/2)
    is_pivotal: Array  # (n,) whether R is singular, as some coefficient rests on this patient


@dataclass(frozen=True)
class Cr2:
    influence: Array  # (n,) psi
    df: float
    expected_variance: float  # under the model; short of c'm if the fit passes through a patient


def whiten(point: Point, pattern: Array, z: Array, y: Array) -> WhitenedPatients:
    *batch, n_visits, p = point.coefficients.shape
    whitener = point.whitener[..., pattern, :, :]
    # X M X' has the entries z' M_st z. A visit s at a time keeps the arrays small.
    m_by_visit = np.moveaxis(point.m.reshape(*batch, n_visits, p, -1), -3, 0)
    hat_rows = [np.matvec((z @ m_s).reshape(*batch, -1, n_visits, p), z) for m_s in m_by_visit]
    r = np.eye(n_visits) - whitener @ np.stack(hat_rows, axis=-2) @ whitener.mT
    values, vectors = np.linalg.eigh(r)
    return WhitenedPatients(
        whitener=whitener,
        residual=np.matvec(whitener, y - z @ point.coefficients.mT),
        r=r,
        inverse_root=(vectors * inverse_root(values)[..., None, :]) @ vectors.mT,
        is_pivotal=values[..., 0] <= FULL_LEVERAGE,
    )


def adjusted_direction(patients: WhitenedPatients, z: Array, m: Array) -> Array:
    """(..., n, T) a = R^(-1/2) L X m."""
    xm = z @ m.reshape(*m.shape[:-1], -1, z.shape[-1]).mT
    return np.asarray(np.matvec(patients.inverse_root, np.matvec(patients.whitener, xm)))


def cr2(patients: WhitenedPatients, z: Array, big_m: Array, m: Array) -> Cr2:
    """Each patient's psi = a' L r, with a = R^(-1/2) L X m, and Satterthwaite's df.

    p = a' R a,    k = X' L' a,    G = sum k k'
    df = (sum p)^2 / [sum p^2 - sum (a'a - p)^2 + tr(M G M G)]
    """
    a = adjusted_direction(patients, z, m)
    p = np.vecdot(a, np.matvec(patients.r, a))
    k = (np.vecmat(a, patients.whitener)[:, :, None] * z[:, None]).reshape(len(z), -1)
    mg = big_m @ (k.T @ k)
    spread = p @ p - ((np.vecdot(a, a) - p) ** 2).sum() + (mg * mg.T).sum()
    return Cr2(
        influence=np.vecdot(a, patients.residual),
        df=float(p.sum() ** 2 / spread) if spread > 0 else 1.0,
        expected_variance=float(p.sum()),
    )


def inverse_root(free: Array) -> Array:
    """1 / sqrt(1 - h), given 1 - h; and 0 where the fit passes through the point."""
    return np.sqrt(divide(1.0, free * (free > FULL_LEVERAGE)))
