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
    """A regression with an intercept per cell.

    An axis over which the slopes are shared has length 1. So k is K or 1, and a is A or 1.
    """

    shared: tuple[int, ...]  # the axes over which slopes are shared
    signs: Array  # (A,) the contrast
    arm_weight: Array  # (B, 1, A), 0 for an arm outside the fit
    cross: Array  # (B, k, a, 1 + q, 1 + q) pooled cross-products of [Y, U]
    factor: Array  # (B, k, a, q, q) F, with F'F the pseudo-inverse of those of U
    slopes: Array  # (B, k, a, q)
    rank: Array  # (B, k, a)
    residual_df: Array  # (B, k, a)
    direction: Array  # (B, K, a, q) a stratum's effect moves by direction . slopes
    stratum_effects: Array  # (B, K)
    means: Array  # (B, A) each arm's adjusted mean
    estimate: Array  # (B,)

    @cached_property
    def whitened_direction(self) -> Array:
        """(B, K, a, q) the direction in the fit's orthonormal terms."""
        return np.matvec(self.factor, self.direction)

    def unseen(self) -> Array:
        """(B, q) the columns along which the fit predicts without having seen them vary."""
        if (self.rank == self.slopes.shape[-1]).all():
            return np.zeros(self.slopes[:, 0, 0].shape, bool)
        seen = np.matvec(self.cross[..., U, U], np.vecmat(self.whitened_direction, self.factor))
        return pool(np.abs(self.direction - seen), CELLS)[:, 0, 0] > _UNSEEN


@dataclass(frozen=True)
class AncovaFit:
    """The regression of the outcome on stratum, arm and regressors."""

    arm_basis: Array  # (B, K, A, A - 1) orthonormal arm terms, free of stratum
    offset: Array  # (B, K, A, 1 + q) what stratum and arm leave of each cell's mean [Y, U]
    cross: Array  # (B, 1 + q, 1 + q) cross-products of [Y, U], free of stratum and arm
    factor: Array  # (B, q, q) F, with F'F the pseudo-inverse of those of U
    slopes: Array  # (B, q)
    contrast: Array  # (B, A - 1 + q) the estimate, in the orthonormal arm and slope terms
    residual_df: Array  # (B,)
    compared: Array  # (B,) whether strata link the arm with control
    unseen: Array  # (B, q) the columns along which it predicts without having seen them vary
    means: Array  # (B, A) each arm's adjusted mean
    estimate: Array  # (B,)


class Fitter:
    """Fits any regression to a batch, sharing factorisations between regressor sets."""

    def __init__(self, batch: TrialBatch) -> None:
        self.batch = batch
        self.regressors = build_regressors(batch)
        self.cells, self.population = summarise_cells(batch, self.regressors.values)
        self._pooled: dict[tuple[tuple[int, ...], bytes | None], tuple[Array, Whitener]] = {}
        self._ranks: dict[tuple[str, tuple[int, ...]], Array] = {}

    def rank(self, missing: str, shared: tuple[int, ...] = CELLS) -> Array:
        """(B, k, a) the rank of the cell-centred regressors, pooled over ``shared``."""
        if (missing, shared) not in self._ranks:
            _, whitener = self._pool(shared, np.ones((1, 1, self.batch.n_arms)))
            _, rank = whitener.leading(self.regressors.widths[missing])
            self._ranks[missing, shared] = rank
        return self._ranks[missing, shared]

    def cell_fit(self, regression: str, missing: str, specific: bool, arm: int) -> CellFit:
        """Fit with an intercept per cell, and compare ``arm`` with control.

        mu_ka = Ybar_ka - (Ubar_ka - Ubar_k)' beta_ka,    tau = sum_k p_k (mu_k1 - mu_k0)
        """
        widths = self.regressors.widths[missing]
        signs = contrast_of(arm, self.batch.n_arms)
        shared = _axes_sharing_slopes(regression, specific)
        arm_weight = self._arm_weight(regression, signs)
        cross, whitener = self._pool(shared, arm_weight)
        factor, rank = whitener.leading(widths)
        q = factor.shape[-1]
        cross = cross[..., : 1 + q, : 1 + q]
        slopes = np.vecmat(np.matvec(factor, cross[..., Y, U]), factor)

        used = np.arange(q) < widths[:, None, None, None]
        to_stratum_mean = self._to_stratum_mean(q) * used
        mu = self.cells.mean[..., Y] + np.vecdot(to_stratum_mean, slopes)
        means = np.vecmat(self.population.share, mu)
        direction = signs[:, None] * to_stratum_mean
        if ARMS in shared:
            direction = pool(direction, (ARMS,))
        df_within_cells = np.maximum(self.cells.count - 1, 0) * (arm_weight > 0)
        return CellFit(
            shared=shared,
            signs=signs,
            arm_weight=arm_weight,
            cross=cross,
            factor=factor,
            slopes=slopes,
            rank=rank,
            residual_df=pool(df_within_cells, shared) - rank,
            direction=direction,
            stratum_effects=mu @ signs,
            means=means,
            estimate=means @ signs,
        )

    def ancova_fit(self, missing: str, arm: int) -> AncovaFit:
        """Fit common Fisher: tau is the arm's coefficient in Y ~ stratum + arm + U.

        That is its coefficient for Y, less its coefficients for U times the slopes. Stratum and
        arm go first, so no slope takes their place.
        """
        additive = self._additive
        widths = self.regressors.widths[missing]
        factor, rank = additive.whitener.leading(widths)
        q = factor.shape[-1]
        cross = additive.cross[:, : 1 + q, : 1 + q]
        slopes = np.vecmat(np.matvec(factor, cross[:, Y, U]), factor)
        by_arm = additive.arm_coefficients[..., : 1 + q]
        effects = by_arm[..., Y] - np.matvec(by_arm[..., U], slopes)
        effects = np.pad(effects, ((0, 0), (1, 0)))  # control's is 0

        used = np.arange(q) < widths[:, None]
        imbalance = by_arm[:, arm - 1, U] * used
        whitened_imbalance = np.matvec(factor, imbalance)
        seen = np.matvec(cross[:, U, U], np.vecmat(whitened_imbalance, factor))

        count = self.cells.count
        n_terms = count.any(ARMS).sum(1) + additive.arm_rank + rank
        return AncovaFit(
            arm_basis=additive.arm_basis,
            offset=additive.offset[..., : 1 + q],
            cross=cross,
            factor=factor,
            slopes=slopes,
            contrast=np.hstack([additive.arm_factor[:, :, arm - 1], -whitened_imbalance]),
            residual_df=count.sum(CELLS) - n_terms,
            compared=additive.compared[:, arm - 1],
            unseen=(np.abs(imbalance - seen) > _UNSEEN) & used,
            means=self._ancova_control_mean(slopes, effects)[:, None] + effects,
            estimate=effects[:, arm],
        )

    def _ancova_control_mean(self, slopes: Array, effects: Array) -> Array:
        """(B,) the mean that common Fisher predicts if every patient were on control."""
        to_stratum_mean = self._to_stratum_mean(slopes.shape[-1])
        adjusted = self.cells.mean[..., Y] + np.vecdot(to_stratum_mean, slopes[:, None, None])
        by_stratum = np.vecdot(self._additive.arm_share, adjusted - effects[:, None])
        # With weighting, a stratum can have patients and no outcome.
        share = self.population.share * (self.cells.count.sum(ARMS) > 0)
        return divide(np.vecdot(share, by_stratum), share.sum(1))

    def _arm_weight(self, regression: str, signs: Array) -> Array:
        """(B or 1, 1, A) 1, or for ToM 1 / pi_a^2 in the compared arms, scaled to at most 1."""
        if regression != "tom":
            return np.ones((1, 1, len(signs)))
        weight = divide(np.abs(signs), self.batch.shares**2)[:, None]
        return divide(weight, weight.max(ARMS, keepdims=True))

    def _to_stratum_mean(self, q: int) -> Array:
        """(B, K, A, q) Ubar_k - Ubar_ka, from each cell's mean regressors to its stratum's."""
        return self.population.mean[:, :, None, :q] - self.cells.mean[..., U][..., :q]

    @cached_property
    def _additive(self) -> "_AdditiveTerms":
        return _AdditiveTerms(self.cells)

    def _pool(self, shared: tuple[int, ...], arm_weight: Array) -> tuple[Array, Whitener]:
        """The weighted cross-products of the cells that share slopes, and their whitener."""
        is_unweighted = bool((arm_weight == 1).all())
        key = (shared, None if is_unweighted else arm_weight.tobytes())
        if key not in self._pooled:
            cross = self.cells.cross
            if not is_unweighted:
                cross = cross * arm_weight[..., None, None]
            cross = pool(cross, shared)
            weight = pool(self.cells.weight * arm_weight, shared)
            self._pooled[key] = (cross, Whitener(cross[..., U, U], weight))
        return self._pooled[key]


def _axes_sharing_slopes(regression: str, specific: bool) -> tuple[int, ...]:
    """Strata share slopes unless those are ``specific``, and arms do except under Lin."""
    axes = []
    if not specific:
        axes.append(STRATA)
    if regression != "lin":
        axes.append(ARMS)
    return tuple(axes)


class _AdditiveTerms:
    """Stratum and arm taken out of [Y, U]; they are constant in a cell, so means suffice."""

    def __init__(self, cells: Cells) -> None:
        size, n_strata, n_arms = cells.count.shape
        total_weight = cells.weight.sum(CELLS)

        def cross_over_cells(left: Array, right: Array) -> Array:
            by_cell = (size, n_strata * n_arms, -1)
            return (cells.weight[..., None] * left).reshape(by_cell).mT @ right.reshape(by_cell)

        # Take out the stratum, by centring the arms' dummies and the cells' means within it.
        self.arm_share = divide(cells.weight, pool(cells.weight, (ARMS,)))  # (B, K, A)
        dummies = np.eye(n_arms)[:, 1:] - self.arm_share[:, :, None, 1:]
        means = cells.mean - np.vecmat(self.arm_share, cells.mean)[:, :, None]

        # Regress those means on the arms. An arm is compared if its coefficient is identified.
        arm_cross = cross_over_cells(dummies, dummies)
        self.arm_factor, self.arm_rank = whiten(arm_cross, total_weight)
        inverse = self.arm_factor.mT @ self.arm_factor
        self.compared = np.diagonal(inverse @ arm_cross, axis1=1, axis2=2) > 1 - 1e-6
        self.arm_basis = np.matvec(self.arm_factor[:, None, None], dummies)
        self.arm_coefficients = inverse @ cross_over_cells(dummies, means)  # (B, A - 1, 1 + q)

        # The slopes are fitted to what is left, within cells and between them.
        self.offset = means - np.vecmat(dummies, self.arm_coefficients[:, None, None])
        self.cross = cells.cross.sum(CELLS) + cross_over_cells(self.offset, self.offset)
        self.whitener = Whitener(self.cross[:, U, U], total_weight)


def pool(values: Array, axes: tuple[int, ...]) -> Array:
    """Sum a (B, K, A, ...) array over the axes that share a coefficient, leaving them length 1."""
    if all(values.shape[axis] == 1 for axis in axes):
        return values
    kept = "".join(letter for axis, letter in enumerate("bka") if axis not in axes)
    return np.expand_dims(np.einsum(f"bka...->{kept}...", values), axes)  # faster than sum


def quadratic(matrix: Array, vector: Array) -> Array:
    """The quadratic form v' M v, over the last axes."""
    return np.vecdot(vector, np.matvec(matrix, vector))
