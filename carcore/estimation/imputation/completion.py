"""Each patient's completed outcomes y*, under the fit and under every refit.

With A the padded inverse of V's block for the kept visits, Q = I - V A, and o the patient's arm
column less control's, y* = mu + V A (y - mu) at mu = B z - G B o falls into three parts:

    y* = y + Q (B z - y) - Q G B o

The second fills the gaps as if they were missing at random, and the third takes away the effect
that the strategy says is lost. Both have the form Q (G B x - y), which is a ``Term``.
"""

from dataclasses import dataclass

import numpy as np

from carcore.catalog import REFERENCE_BASED
from carcore.estimation.batch import Array
from carcore.estimation.imputation.refits import Refits, Steps, batches
from carcore.estimation.imputation.strategies import (
    NO_EVENT,
    Events,
    lost_effect,
)
from carcore.estimation.repeated.covariances import padded_blocks
from carcore.estimation.repeated.reml import sandwiches
from carcore.estimation.repeated.sums import (
    flattened,
    kronecker_sum,
    patterns_of,
    products_by_group,
)


@dataclass(frozen=True)
class Recomputed:
    """A term of y* under the fit that leaves out patient i, for each i."""

    totals: Array  # (n, T, p) its sum with z' over all n patients; (T, p) if no refit moves it
    own: Array  # (n, T) its value for patient i


class Term:
    """Q (G B x - y), for patients in H groups that share their kept visits and G."""

    def __init__(self, group: Array, kept: Array, g: Array, x: Array, y: Array, z: Array) -> None:
        """``kept`` (H, T) and ``g`` (H, T, T) are by group; the others by patient."""
        self._group = group
        self._kept = kept
        self._g = g
        self._x = x
        self._y = y
        self._xz = products_by_group(group, x, z)
        self._yz = products_by_group(group, y, z)

    def values(self, b: Array, v: Array) -> Array:
        """(n, T) the term under one fit."""
        q = self._q(v, self._a(v))
        return np.matvec(q[self._group], self._inner(b, slice(None)))

    def under_refits(self, refits: Refits) -> Recomputed:
        totals = np.empty_like(refits.coefficients)
        own = np.empty_like(self._y)
        for who in batches(len(own), self._yz.size + self._g.size):
            b = refits.coefficients[who]
            v = refits.covariance[who]
            q = self._q(v, self._a(v))
            totals[who] = (q @ self._inner_totals(b[:, None])).sum(1)
            own[who] = np.matvec(q[np.arange(len(who)), self._group[who]], self._inner(b, who))
        return Recomputed(totals, own)

    def after_steps(self, b: Array, v: Array, steps: Steps) -> Recomputed:
        """To first order, in which the term moves by Q (G dB x - dV A (G B x - y))."""
        a = self._a(v)
        q = self._q(v, a)
        inner_totals = self._inner_totals(b)
        moved_by_b = flattened(steps.coefficients) @ kronecker_sum(q @ self._g, self._xz.mT).T
        moved_by_v = steps.theta @ sandwiches(steps.slopes, q, a @ inner_totals)
        totals = (q @ inner_totals).sum(0) + (moved_by_b - moved_by_v).reshape(-1, *b.shape)

        everyone = slice(None)
        dv = np.tensordot(steps.theta, steps.slopes, 1)
        through_v = np.matvec(dv, np.matvec(a[self._group], self._inner(b, everyone)))
        inner = self._inner(b + steps.coefficients, everyone) - through_v
        return Recomputed(totals, np.matvec(q[self._group], inner))

    def _inner(self, b: Array, who: Array | slice) -> Array:
        """G B x - y for these patients, under one B or one for each of them."""
        g = self._g[self._group[who]]
        return np.asarray(np.matvec(g, np.matvec(b, self._x[who])) - self._y[who])

    def _inner_totals(self, b: Array) -> Array:
        """(..., H, T, p) each group's sum of (G B x - y) z'."""
        return np.asarray(self._g @ b @ self._xz - self._yz)

    def _a(self, v: Array) -> Array:
        both_kept = self._kept[:, :, None] & self._kept[:, None]
        return np.asarray(np.linalg.inv(padded_blocks(v, self._kept)) * both_kept)

    def _q(self, v: Array, a: Array) -> Array:
        """Its rows for the kept visits are exactly 0, so that their values return unchanged."""
        q = np.eye(v.shape[-1]) - v[..., None, :, :] @ a
        return np.asarray(q * ~self._kept[:, :, None])


def filled_at_random(z: Array, y: Array) -> Term:
    """Q (B z - y), for the kept outcomes ``y`` (n, T), which are NaN elsewhere."""
    kept, pattern = patterns_of(~np.isnan(y))
    g = np.tile(np.eye(y.shape[1]), (len(kept), 1, 1))
    return Term(pattern, kept, g, z, np.nan_to_num(y), z)


def lost_to_events(z: Array, arm: Array, y: Array, events: Events) -> Term:
    """Q G B o. It is 0 in control, without a reference-based event, and without a gap."""
    n_visits = y.shape[1]
    loses = events.under(*REFERENCE_BASED) & (arm > 0) & np.isnan(y).any(1)
    kept, pattern = patterns_of(~np.isnan(y) | ~loses[:, None])
    strategy = np.where(loses, events.strategy, NO_EVENT)
    first = np.where(loses, events.first, 0)
    code = (strategy * n_visits + first) * len(kept) + pattern
    _, members, group = np.unique(code, return_index=True, return_inverse=True)
    g = np.array([lost_effect(strategy[i], first[i], n_visits) for i in members])

    columns = np.eye(z.shape[1])
    o = columns[arm] - columns[0]
    return Term(group, kept[pattern[members]], g, o, np.zeros(y.shape), z)
