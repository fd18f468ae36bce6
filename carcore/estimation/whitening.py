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
        self._factor = _inverse_cholesky(cross, self._varies)
        inflation = np.einsum("...ij,...ij,...j->...i", self._factor, self._factor, diagonal)
        self._inflation = np.where(inflation > 0, inflation, np.inf)  # 0 marks a dependent column

    def leading(self, widths: Array) -> tuple[Array, Array]:
        """F (B, ..., w, w) and the rank (B, ...) of each trial's first ``widths`` columns."""
        width = widths.max()
        wanted = np.arange(width) < np.expand_dims(widths, tuple(range(1, self._varies.ndim)))
        used = self._varies[..., :width] & wanted
        factor = self._factor[..., :width, :width].copy()
        if not wanted.all():  # the row of a constant column is 0 already
            factor *= used[..., None]
        rank = used.sum(-1)

        inflation = np.where(used, self._inflation[..., :width], 0).sum(-1)
        dependent = np.argwhere(inflation > _MAX_INFLATION)
        chunk_size = _VALUES_PER_EIGH // max(1, width) ** 2
        for start in range(0, len(dependent), chunk_size):
            chunk = tuple(dependent[start : start + chunk_size].T)
            keep = used[chunk]
            matrices = self._cross[..., :width, :width][chunk] * keep[:, None] * keep[..., None]
            factor[chunk], rank[chunk] = _whiten_by_eigenvalues(matrices)
        return factor, rank


def whiten(cross: Array, weight: Array) -> tuple[Array, Array]:
    """F and the rank of whole matrices, as ``Whitener`` gives them for leading blocks."""
    all_columns = np.full(len(cross), cross.shape[-1])
    return Whitener(cross, weight).leading(all_columns)


def _inverse_cholesky(cross: Array, varies: Array) -> Array:
    """The inverse Cholesky factor, row by row. A constant or dependent column gets a row of 0."""
    factor = np.zeros_like(cross)
    for j in range(cross.shape[-1]):
        earlier = factor[..., :j, :j]
        squares = cross[..., j, j]
        explained = np.einsum("...ij,...j->...i", earlier, cross[..., j, :j])
        unexplained = squares - np.einsum("...i,...i->...", explained, explained)
        usable = varies[..., j] & (unexplained * _MAX_INFLATION > squares)
        scale = np.sqrt(divide(1.0, unexplained * usable))
        factor[..., j, :j] = np.einsum("...i,...ij->...j", explained * -scale[..., None], earlier)
        factor[..., j, j] = scale
    return factor


def _whiten_by_eigenvalues(matrices: Array) -> tuple[Array, Array]:
    """F and the rank of a stack of matrices that may have dependent columns."""
    values, vectors = np.linalg.eigh(matrices)
    nonzero = values > RANK_TOLERANCE * values[:, -1:]
    factor = vectors.mT * np.sqrt(divide(1.0, values * nonzero))[..., None]
    return factor, nonzero.sum(-1)
