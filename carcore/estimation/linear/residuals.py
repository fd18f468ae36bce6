"""What the residuals say about a fit."""

import numpy as np
from scipy.special import fdtrc

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import CELLS, DATA_ONE, DATA_Y, U, Y
from carcore.estimation.linear.fits import AncovaFit, Fitter

_EXACT_FIT = 1e-16  # a share of the outcome's variance within cells that is rounding error


def residual_skewness(fitter: Fitter) -> Array:
    """(B,) the skewness of Y about its cell mean and the common ``imp`` slopes.

    It is 0 for an exact fit.
    """
    cells = fitter.cells
    slopes = fitter.cell_fit("fisher", "imp", specific=False, arm=1).slopes[:, 0, 0]
    q = slopes.shape[1]
    unweighted = divide(cells.data[:, DATA_Y:], cells.data[:, DATA_ONE, None])  # [Y, U]
    residual = unweighted[:, Y] - np.vecmat(slopes, unweighted[:, U][:, :q])
    n = cells.count.sum(CELLS)
    variance = (residual**2).sum(1) / n
    rounding = _EXACT_FIT * cells.cross[..., Y, Y].sum(CELLS) / n
    sd = np.sqrt(variance * (variance > rounding))
    return (divide(residual, sd[:, None]) ** 3).sum(1) / n


def covariates_p_value(fitter: Fitter, missing: str) -> Array:
    """(B,) the p-value of the F test that an ANCOVA's covariates explain nothing."""
    reduced = fitter.ancova_fit("none", arm=1)
    full = fitter.ancova_fit(missing, arm=1)
    reduced_squares = _residual_squares(reduced)
    full_squares = _residual_squares(full)
    explained = np.maximum(reduced_squares - full_squares, 0)
    unexplained = np.maximum(full_squares, 1e-12 * reduced_squares)  # positive in an exact fit
    n_terms = reduced.residual_df - full.residual_df
    statistic = divide(explained * full.residual_df, unexplained * n_terms)
    return fdtrc(np.maximum(n_terms, 1), np.maximum(full.residual_df, 1), statistic)


def _residual_squares(fit: AncovaFit) -> Array:
    return fit.cross[:, Y, Y] - np.vecdot(fit.cross[:, Y, U], fit.slopes)
