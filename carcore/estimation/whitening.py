"""Square roots of the pseudo-inverses of many cross-product matrices at once."""

import numpy as np

from carcore.estimation.batch import Array, divide

CONSTANT = 1e-20  # variance of a standardised column below which it is rounding error
_MAX_INFLATION = 1e7  # summed variance inflation beyond which Cholesky is not trusted
RANK_TOLERANCE = 1e-10  # eigenvalues below this share of the largest are zero
_VALUES_PER_EIGH = 2_000_000  # bounds its temporary arrays


class Whitener:
    """Gives F with F'F the pseudo-inverse of S, for S and each of its leading blocks.

    The inverse of a Cholesky factor is triangular, so one serves all nested blocks. It
    passes over constant columns; only the matrices with some other dependence need ``eigh``.
    """

    def __init__(self, cross: Array, weight: Array) -> None:
        """``cross`` is (B, ..., q, q); ``weight`` (B, ...) is the total weight behind it."""
        diagonal = np.diagonal(cross, axis1=-2, axis2=-1)
        self._cross = cross
        self._varies = diagonal > CONSTANT * weight[..., None]
        self._factor = np.zeros_like(cross)
        for j in range(cross.shape[-1]):
            known = self._factor[..., :j, :j]
            explained = np.einsum("...ij,...j->...i", known, cross[..., j, :j])
            left = diagonal[..., j] - np.einsum("...i,...i->...", explained, explained)
            usable = self._varies[..., j] & (left * _MAX_INFLATION > diagonal[..., j])
            scale = np.sqrt(divide(1.0, left * usable))
            self._factor[..., j, :j] = np.einsum(
                "...i,...ij->...j", explained * -scale[..., None], known
            )
            self._factor[..., j, j] = scale
        inflation = np.einsum("...ij,...ij,...j->...i", self._factor, self._factor, diagonal)
        self._inflation = np.where(inflation > 0, inflation, np.inf)  # 0 marks a dependent column

    def leading(self, widths: Array) -> tuple[Array, Array]:
        """F (B, ..., w, w) and the rank (B, ...) of each trial's first ``widths`` columns."""
        width = widths.max()
        wanted = np.arange(width) < widths.reshape(-1, *[1] * (self._varies.ndim - 1))
        used = self._varies[..., :width] & wanted
        factor = self._factor[..., :width, :width] * used[..., None]
        rank = used.sum(-1)
        dependent = np.where(used, self._inflation[..., :width], 0).sum(-1) > _MAX_INFLATION
        places, step = np.argwhere(dependent), _VALUES_PER_EIGH // max(1, width) ** 2
        for start in range(0, len(places), step):
            some = tuple(places[start : start + step].T)
            keep = used[some]
            block = self._cross[..., :width, :width][some] * keep[:, None] * keep[..., None]
            values, vectors = np.linalg.eigh(block)
            real = values > RANK_TOLERANCE * values[:, -1:]
            factor[some] = vectors.mT * np.sqrt(divide(1.0, values * real))[..., None]
            rank[some] = real.sum(-1)
        return factor, rank


def whiten(cross: Array, weight: Array) -> tuple[Array, Array]:
    """F and the rank of whole matrices."""
    return Whitener(cross, weight).leading(np.full(len(cross), cross.shape[-1]))
