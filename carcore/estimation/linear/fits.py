"""The least-squares fits, from cell summaries alone: docs/methods.md, "Estimates".

``CellFit`` has an intercept per cell and covers every regression but common Fisher, whose
additive stratum and arm terms make it an ``AncovaFit``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, contrast_of, divide
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA, Cells, U, Y, summarise_cells
from carcore.estimation.regressors import build_regressors
from carcore.estimation.whitening import Whitener, whiten

_UNSEEN = 1e-5  # in SDs of a regressor


@dataclass(frozen=True)
class CellFit:
    """Axes that share slopes have length 1; they are written k and a."""

    shared: tuple[int, ...]  # the axes over which slopes are shared
    signs: Array  # (A,) the contrast
    arm_weight: Array  # (B, 1, A), 0 for an arm outside the fit
    cross: Array  # (B, k, a, 1 + q, 1 + q)
    factor: Array  # (B, k, a, q, q)
    slopes: Array  # (B, k, a, q)
    rank: Array  # (B, k, a)
    residual_df: Array  # (B, k, a)
    direction: Array  # (B, K, a, q) a stratum's effect moves by direction . slopes
    stratum_effects: Array  # (B, K)
    means: Array  # (B, A)
    estimate: Array  # (B,)

    @cached_property
    def whitened_direction(self) -> Array:
        return np.matvec(self.factor, self.direction)

    def unseen(self) -> Array:
        """(B, q) the columns along which the fit predicts without having seen them vary."""
        if (self.rank == self.slopes.shape[-1]).all():
            return np.zeros(self.slopes[:, 0, 0].shape, bool)
        seen = np.matvec(self.cross[..., U, U], np.vecmat(self.whitened_direction, self.factor))
        return pool(np.abs(self.direction - seen), CELLS)[:, 0, 0] > _UNSEEN


@dataclass(frozen=True)
class AncovaFit:
    """Outcome on stratum, arm and regressors."""

    arm_basis: Array  # (B, K, A, A - 1) orthonormal arm terms, free of stratum
    offset: Array  # (B, K, A, 1 + q) what stratum and arm leave of each cell's mean [Y, U]
    cross: Array  # (B, 1 + q, 1 + q)
    factor: Array  # (B, q, q)
    slopes: Array  # (B, q)
    contrast: Array  # (B, A - 1 + q) the estimate, in the orthonormal arm and slope terms
    residual_df: Array  # (B,)
    compared: Array  # (B,) whether strata link the arm with control
    unseen: Array  # (B, q)
    means: Array  # (B, A)
    estimate: Array  # (B,)


class Fitter:
    """Fits any regression to a batch, sharing factorisations between regressor sets."""

    def __init__(self, batch: TrialBatch) -> None:
        self.batch = batch
        self.regressors = build_regressors(batch)
        self.cells, self.population = summarise_cells(batch, self.regressors.values)
        self._pooled: dict[object, tuple[Array, Whitener]] = {}
        self._ranks: dict[object, Array] = {}

    def rank(self, missing: str, shared: tuple[int, ...] = CELLS) -> Array:
        """(B, k, a) rank of the cell-centred regressors, pooled over ``shared``."""
        if (missing, shared) not in self._ranks:
            whitener = self._pool(shared, np.ones((1, 1, self.batch.n_arms)))[1]
            self._ranks[missing, shared] = whitener.leading(self.regressors.widths[missing])[1]
        return self._ranks[missing, shared]

    def cell_fit(self, regression: str, missing: str, specific: bool, arm: int) -> CellFit:
        """Fit with an intercept per cell, and compare ``arm`` with control.

        mu_ka = Ybar_ka - (Ubar_ka - Ubar_k)' beta_ka,    tau = sum_k p_k (mu_k1 - mu_k0)
        """
        cells, population = self.cells, self.population
        signs = contrast_of(arm, self.batch.n_arms)
        shared = (STRATA,) * (not specific) + (ARMS,) * (regression != "lin")
        arm_weight = np.ones((1, 1, len(signs)))
        if regression == "tom":
            arm_weight = divide(np.abs(signs), self.batch.shares**2)[:, None]
            arm_weight = divide(arm_weight, arm_weight.max(ARMS, keepdims=True))
        cross, whitener = self._pool(shared, arm_weight)
        factor, rank = whitener.leading(self.regressors.widths[missing])
        q = factor.shape[-1]
        cross = cross[..., : 1 + q, : 1 + q]
        slopes = np.vecmat(np.matvec(factor, cross[..., Y, U]), factor)

        used = np.arange(q) < self.regressors.widths[missing][:, None, None, None]
        gap = self._gap(q) * used
        adjusted = cells.mean[..., Y] + np.vecdot(gap, slopes)
        direction = signs[:, None] * gap
        free = np.maximum(cells.count - 1, 0) * (arm_weight > 0)
        means = np.vecmat(population.share, adjusted)
        return CellFit(
            shared=shared,
            signs=signs,
            arm_weight=arm_weight,
            cross=cross,
            factor=factor,
            slopes=slopes,
            rank=rank,
            residual_df=pool(free, shared) - rank,
            direction=pool(direction, (ARMS,)) if ARMS in shared else direction,
            stratum_effects=adjusted @ signs,
            means=means,
            estimate=means @ signs,
        )

    def ancova_fit(self, missing: str, arm: int) -> AncovaFit:
        """Fit common Fisher: tau is the arm's coefficient in Y ~ stratum + arm + U.

        That is its coefficient for Y, less its coefficients for U times the slopes. Stratum and
        arm go first, so no slope takes their place.
        """
        additive, cells = self._additive, self.cells
        factor, rank = additive.whitener.leading(self.regressors.widths[missing])
        q = factor.shape[-1]
        cross = additive.cross[:, : 1 + q, : 1 + q]
        slopes = np.vecmat(np.matvec(factor, cross[:, Y, U]), factor)
        by_arm = additive.arm_coefficients[..., : 1 + q]
        effects = by_arm[..., Y] - np.matvec(by_arm[..., U], slopes)
        effects = np.pad(effects, ((0, 0), (1, 0)))

        used = np.arange(q) < self.regressors.widths[missing][:, None]
        imbalance = by_arm[:, arm - 1, U] * used
        whitened = np.matvec(factor, imbalance)
        seen = np.matvec(cross[:, U, U], np.vecmat(whitened, factor))
        gap = self._gap(q)
        level = cells.mean[..., Y] + np.vecdot(gap, slopes[:, None, None]) - effects[:, None]
        share = self.population.share * (cells.count.sum(ARMS) > 0)  # weighting can leave gaps
        control = divide(np.vecdot(share, np.vecdot(additive.within, level)), share.sum(1))
        n_terms = cells.count.any(ARMS).sum(1) + additive.arm_rank + rank
        return AncovaFit(
            arm_basis=additive.arm_basis,
            offset=additive.offset[..., : 1 + q],
            cross=cross,
            factor=factor,
            slopes=slopes,
            contrast=np.hstack([additive.arm_factor[:, :, arm - 1], -whitened]),
            residual_df=cells.count.sum(CELLS) - n_terms,
            compared=additive.compared[:, arm - 1],
            unseen=(np.abs(imbalance - seen) > _UNSEEN) & used,
            means=control[:, None] + effects,
            estimate=effects[:, arm],
        )

    def _gap(self, q: int) -> Array:
        """(B, K, A, q) Ubar_k - Ubar_ka."""
        return self.population.mean[:, :, None, :q] - self.cells.mean[..., U][..., :q]

    @cached_property
    def _additive(self) -> "_AdditiveTerms":
        return _AdditiveTerms(self.cells)

    def _pool(self, shared: tuple[int, ...], arm_weight: Array) -> tuple[Array, Whitener]:
        even = bool((arm_weight == 1).all())
        key = shared, None if even else arm_weight.tobytes()
        if key not in self._pooled:
            cross = self.cells.cross if even else self.cells.cross * arm_weight[..., None, None]
            cross = pool(cross, shared)
            weight = pool(self.cells.weight * arm_weight, shared)
            self._pooled[key] = cross, Whitener(cross[..., U, U], weight)
        return self._pooled[key]


class _AdditiveTerms:
    """Stratum and arm taken out of [Y, U]; they are constant in a cell, so means suffice."""

    def __init__(self, cells: Cells) -> None:
        size, _, n_arms = cells.count.shape
        weight = cells.weight[..., None]
        self.within = divide(cells.weight, pool(cells.weight, (ARMS,)))
        dummies = np.eye(n_arms)[:, 1:] - self.within[:, :, None, 1:]
        means = cells.mean - np.vecmat(self.within, cells.mean)[:, :, None]

        def cross(left: Array, right: Array) -> Array:
            rows = cells.count[0].size
            return (weight * left).reshape(size, rows, -1).mT @ right.reshape(size, rows, -1)

        total = cells.weight.sum(CELLS)
        arm_cross = cross(dummies, dummies)
        self.arm_factor, self.arm_rank = whiten(arm_cross, total)
        inverse = self.arm_factor.mT @ self.arm_factor
        self.compared = np.diagonal(inverse @ arm_cross, axis1=1, axis2=2) > 1 - 1e-6
        self.arm_basis = np.matvec(self.arm_factor[:, None, None], dummies)
        self.arm_coefficients = inverse @ cross(dummies, means)
        self.offset = means - np.vecmat(dummies, self.arm_coefficients[:, None, None])
        self.cross = cells.cross.sum(CELLS) + cross(self.offset, self.offset)
        self.whitener = Whitener(self.cross[:, U, U], total)


def pool(values: Array, axes: tuple[int, ...]) -> Array:
    """Sum a (B, K, A, ...) array over the axes that share a coefficient."""
    if all(values.shape[axis] == 1 for axis in axes):
        return values
    kept = "b" + "k" * (STRATA not in axes) + "a" * (ARMS not in axes)
    return np.expand_dims(np.einsum(f"bka...->{kept}...", values), axes)  # faster than sum


def quadratic(matrix: Array, vector: Array) -> Array:
    """v' M v over the last axes."""
    return np.vecdot(vector, np.matvec(matrix, vector))
