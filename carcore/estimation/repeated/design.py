"""The means Bz of a mixed model: which directions of B the data show, and least squares in them."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from carcore.estimation.batch import Array, divide

_UNIDENTIFIED = 1e-6  # how far a contrast may lie outside the rows of the design
_NO_SPREAD = 1e-10  # an eigenvalue of the cross-products, for each outcome


class Design(ABC):
    """Rows ``z`` (n, p) with the arms' columns first, at the visits that are ``seen`` (n, T)."""

    k: Array  # (T p, rank) K, the directions of vec(B) that are fitted
    residual_df: Array  # (T,) each visit's outcomes, less the coefficients that are its own
    ties_visits: bool  # whether a coefficient serves them all

    def __init__(self, z: Array, n_arms: int, seen: Array) -> None:
        self.z = z
        self.n_arms = n_arms
        self.seen = seen

    @abstractmethod
    def least_squares(self, y: Array) -> Array:
        """(T, p) B, fitted to ``y`` (n, T) as if the visits were independent."""

    @abstractmethod
    def _unseen_part(self, c: Array) -> Array:
        """The part of each contrast (..., T, p) that lies outside the rows of the design."""

    def identifies(self, c: Array) -> Array:
        """(...,) whether the data determine each of the contrasts ``c`` (..., T, p)."""
        return np.asarray(np.abs(self._unseen_part(c)).max((-2, -1)) < _UNIDENTIFIED)

    def contrast(self, visits: Array, arms: Array) -> Array:
        """(T, p) the contrast c that weights visits and arms, and is 0 on the other columns."""
        return np.outer(visits, np.pad(arms, (0, self.z.shape[1] - len(arms))))

    @cached_property
    def _crosses(self) -> list[Array]:
        return [self.z[attended].T @ self.z[attended] for attended in self.seen.T]

    def _basis(self, attended: Array, columns: Array) -> Array:
        """The arms seen at a visit, and the directions in which ``columns`` vary within them."""
        arms = self.z[attended, : self.n_arms]
        arm_means = divide(arms.T @ columns[attended], arms.sum(0)[:, None])
        centred = columns[attended] - arms @ arm_means
        values, vectors = np.linalg.eigh(centred.T @ centred)
        varies = values > _NO_SPREAD * attended.sum()
        return np.asarray(block_diag(np.eye(self.n_arms)[:, arms.any(0)], vectors[:, varies]))


def design_of(z: Array, n_arms: int, seen: Array, shared: Array | None) -> Design:
    """``shared`` (p,) marks the columns that have one coefficient for all visits."""
    if shared is None or not shared.any() or seen.shape[1] == 1:
        return _ByVisit(z, n_arms, seen)
    return _PartlyShared(z, n_arms, seen, shared)


class _ByVisit(Design):
    """Every column has its own coefficient at each visit, so K is block-diagonal."""

    ties_visits = False

    def __init__(self, z: Array, n_arms: int, seen: Array) -> None:
        super().__init__(z, n_arms, seen)
        self._bases = [self._basis(attended, z[:, n_arms:]) for attended in seen.T]
        self.k = block_diag(*self._bases)
        self.residual_df = seen.sum(0) - [basis.shape[1] for basis in self._bases]

    def least_squares(self, y: Array) -> Array:
        return np.array(
            [
                basis @ np.linalg.lstsq(self.z[attended] @ basis, outcomes[attended])[0]
                for basis, attended, outcomes in zip(self._bases, self.seen.T, y.T, strict=True)
            ]
        )

    def _unseen_part(self, c: Array) -> Array:
        return np.asarray(c - np.matvec(self._row_projections, c))

    @cached_property
    def _row_projections(self) -> Array:
        """(T, p, p) for each visit, the projection onto the rows z of those who attended."""
        crosses = np.array(self._crosses)
        return np.asarray(np.linalg.pinv(crosses, 1e-11, hermitian=True) @ crosses)


class _PartlyShared(Design):
    """K ties the coefficients of the shared columns across visits."""

    ties_visits = True

    def __init__(self, z: Array, n_arms: int, seen: Array, shared: Array) -> None:
        super().__init__(z, n_arms, seen)
        n_visits = seen.shape[1]
        columns = np.eye(z.shape[1])
        by_visit = np.kron(np.eye(n_visits), columns[:, ~shared])
        for_all_visits = np.kron(np.full((n_visits, 1), n_visits**-0.5), columns[:, shared])
        self._allowed = np.hstack([by_visit, for_all_visits])  # its columns are orthonormal

        cross = self._allowed.T @ block_diag(*self._crosses) @ self._allowed
        values, vectors = np.linalg.eigh(cross)
        varies = values > _NO_SPREAD * len(z)
        self._eigenvalues = values[varies]
        self.k = self._allowed @ vectors[:, varies]

        own_columns = z[:, n_arms:][:, ~shared[n_arms:]]
        ranks = [self._basis(attended, own_columns).shape[1] for attended in seen.T]
        self.residual_df = seen.sum(0) - ranks

    def least_squares(self, y: Array) -> Array:
        yz = np.where(self.seen, y, 0).T @ self.z
        return np.asarray(self.k @ (yz.ravel() @ self.k / self._eigenvalues)).reshape(yz.shape)

    def _unseen_part(self, c: Array) -> Array:
        flat = c.reshape(*c.shape[:-2], len(self.k))
        unseen = flat @ self._allowed @ self._allowed.T - flat @ self.k @ self.k.T
        return np.asarray(unseen).reshape(c.shape)
