"""The ``paper`` and ``plugin`` variances, for two arms, from cell summaries alone.

docs/methods.md, "The paper's variance, and plug-in".
"""

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import ARMS, STRATA, Cells, U, Y
from carcore.estimation.linear.fits import AncovaFit, CellFit, Fitter, pool, quadratic


def ancova_ols_variance(fit: AncovaFit) -> Array:
    residual_variance = divide(_sum_of_squares(fit.cross, fit.slopes), fit.residual_df)
    return residual_variance * np.vecdot(fit.contrast, fit.contrast)


def stratum_ols_variance(cells: Cells, share: Array, fit: CellFit) -> Array:
    """Stratum-specific Fisher as printed, without the between-stratum term."""
    residual_variance = divide(_sum_of_squares(fit.cross, fit.slopes), fit.residual_df)[..., 0]
    direction = fit.whitened_direction[:, :, 0]
    scale = divide(1.0, cells.count).sum(ARMS) + np.vecdot(direction, direction)
    return np.vecdot(share**2, residual_variance * scale)


def plug_in_variance(fitter: Fitter, fit: CellFit, cell_rank: Array | int) -> Array:
    """Lin and ToM, with r = Y - U'beta and d_ka the ``cell_rank``; 0 gives ``plugin``.

    n Var = sum_k p_k [sum_a SS_ka(r) / (pi_a (n_ka - d_ka)) + ((r_k1 - r_1) - (r_k0 - r_0))^2]
    """
    cells, population, shares = fitter.cells, fitter.population, fitter.batch.shares[:, None]
    slopes = pool(fit.slopes * shares[..., ::-1, None], (ARMS,))
    q = slopes.shape[-1]
    squares = _sum_of_squares(cells.cross[..., : 1 + q, : 1 + q], slopes)
    within = divide(squares, shares * (cells.count - cell_rank)).sum(ARMS)

    covariates = cells.mean[..., U][..., :q]
    if STRATA not in fit.shared:  # uncentred, the SE would depend on a covariate's origin
        covariates = covariates - population.mean[:, :, None, :q]
    residual = cells.mean[..., Y] - np.vecdot(covariates, slopes)
    arm_mean = divide(pool(cells.count * residual, (STRATA,)), pool(cells.count, (STRATA,)))
    between = ((residual - arm_mean) @ fit.signs) ** 2
    return divide(np.vecdot(population.share, within + between), population.n)


def _sum_of_squares(cross: Array, slopes: Array) -> Array:
    """Of Y - U'slopes, given the cross-products of [Y, U]."""
    coefficients = np.concatenate([np.ones((*slopes.shape[:-1], 1)), -slopes], axis=-1)
    return np.maximum(quadratic(cross, coefficients), 0)
