"""Cross-products by group of patients, so that a step of a fit costs nothing per patient."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array


@dataclass(frozen=True)
class Sums:
    """All that REML needs of a trial, by pattern of visits. Leading axes hold several trials."""

    count: Array  # (..., G) n_g
    s: Array  # (..., G, p, p) sum z z'
    yz: Array  # (..., G, T, p) sum y z'
    yy: Array  # (..., G, T, T) sum y y'

    @classmethod
    def of(cls, pattern: Array, z: Array, y: Array) -> "Sums":
        """From ``z`` (..., n, p), and ``y`` (..., n, T), which is 0 at a missed visit."""
        s = products_by_group(pattern, z, z)
        count = np.broadcast_to(np.bincount(pattern), s.shape[:-2])
        return cls(count, s, products_by_group(pattern, y, z), products_by_group(pattern, y, y))

    def without_each(self, pattern: Array, z: Array, y: Array) -> "Sums":
        """A trial for each of these patients: this one, less that patient."""
        trials = np.arange(len(pattern))

        def less(total: Array, own: Array | int) -> Array:
            remaining = np.repeat(total[None], len(trials), axis=0)
            remaining[trials, pattern] -= own
            return remaining

        return Sums(
            count=less(self.count, 1),
            s=less(self.s, z[:, :, None] * z[:, None]),
            yz=less(self.yz, y[:, :, None] * z[:, None]),
            yy=less(self.yy, y[:, :, None] * y[:, None]),
        )

    def take(self, trials: Array) -> "Sums":
        return Sums(self.count[trials], self.s[trials], self.yz[trials], self.yy[trials])


def patterns_of(seen: Array) -> tuple[Array, Array]:
    """The (G, T) distinct rows of ``seen`` (n, T), and (n,) which of them each patient has."""
    bits = 2 ** np.arange(seen.shape[1])
    codes, pattern = np.unique(seen @ bits, return_inverse=True)
    return (codes[:, None] & bits) > 0, pattern


def products_by_group(group: Array, left: Array, right: Array) -> Array:
    """(..., G, a, b) each group's sum of outer products of (..., n, a) with (..., n, b)."""
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return np.stack([left[..., who, :].mT @ right[..., who, :] for who in members], axis=-3)


def kronecker_sum(x: Array, s: Array) -> Array:
    """(..., T p, T p) the sum of X_g x S_g, for X (..., G, T, T) and S (..., G, p, p)."""
    n_visits = x.shape[-1]
    p = s.shape[-1]
    product = flattened(x).mT @ flattened(s)
    batch = product.shape[:-2]
    blocks = product.reshape(*batch, n_visits, n_visits, p, p).swapaxes(-3, -2)
    return blocks.reshape(*batch, n_visits * p, n_visits * p)


def flattened(matrices: Array) -> Array:
    """vec of each matrix, row by row."""
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-2] * matrices.shape[-1])
