"""The ``paper`` and ``plugin`` variances, for two arms, from cell summaries alone.

docs/methods.md, "The paper's variance, and plug-in".
"""

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import ARMS, STRATA, Cells, U, Y
from carcore.estimation.linear.fits import AncovaFit, CellFit, Fitter, pool, quadratic


def ancova_ols_variance(fit: AncovaFit) -> Array:
    """(B,) the least-squares variance of common Fisher."""
    residual_variance = divide(_sum_of_squares(fit.cross, fit.slopes), fit.residual_df)
    return residual_variance * np.vecdot(fit.contrast, fit.contrast)


def stratum_ols_variance(cells: Cells, share: Array, fit: CellFit) -> Array:
    """(B,) the variance of stratum-specific Fisher as printed, with no between-stratum term."""
    residual_variance = divide(_sum_of_squares(fit.cross, fit.slopes), fit.residual_df)[..., 0]
    direction = fit.whitened_direction[:, :, 0]
    scale = divide(1.0, cells.count).sum(ARMS) + np.vecdot(direction, direction)
    return np.vecdot(share**2, residual_variance * scale)


def plug_in_variance(fitter: Fitter, fit: CellFit, cell_rank: Array | int) -> Array:
    """(B,) the variance of Lin and ToM. ``cell_rank`` is d_ka, which is 0 under ``plugin``.

    r = Y - U'beta,    beta = (1 - pi) beta_1 + pi beta_0
    n Var = sum_k p_k [sum_a SS_ka(r) / (pi_a (n_ka - d_ka)) + ((r_k1 - r_1) - (r_k0 - r_0))^2]
    """
    cells = fitter.cells
    population = fitter.population
    pi = fitter.batch.shares[:, None]
    other_arms_share = pi[..., ::-1, None]
    slopes = pool(fit.slopes * other_arms_share, (ARMS,))
    q = slopes.shape[-1]
    squares = _sum_of_squares(cells.cross[..., : 1 + q, : 1 + q], slopes)
    within = divide(squares, pi * (cells.count - cell_rank)).sum(ARMS)

    covariates = cells.mean[..., U][..., :q]
    if STRATA not in fit.shared:  # uncentred, the SE would depend on a covariate's origin
        covariates = covariates - population.mean[:, :, None, :q]
    residual = cells.mean[..., Y] - np.vecdot(covariates, slopes)
    arm_mean = divide(pool(cells.count * residual, (STRATA,)), pool(cells.count, (STRATA,)))
    between = ((residual - arm_mean) @ fit.signs) ** 2
    return divide(np.vecdot(population.share, within + between), population.n)


def _sum_of_squares(cross: Array, slopes: Array) -> Array:
    """The sum of squares of Y - U'slopes, given the cross-products of [Y, U]."""
    coefficients = np.concatenate([np.ones((*slopes.shape[:-1], 1)), -slopes], axis=-1)
    return np.maximum(quadratic(cross, coefficients), 0)
