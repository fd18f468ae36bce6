"""What the residuals say about a fit."""

import numpy as np
from scipy.special import fdtrc

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import CELLS, U, Y
from carcore.estimation.linear.fits import Fitter


def residual_skewness(fitter: Fitter) -> Array:
    """(B,) of Y about its cell mean and the common ``imp`` slopes; 0 for an exact fit."""
    cells, slopes = fitter.cells, fitter.cell_fit("fisher", "imp", False, 1).slopes[:, 0, 0]
    centred = divide(cells.data[:, 1:], cells.data[:, :1])  # without the weights
    residual = centred[:, Y] - np.vecmat(slopes, centred[:, U][:, : slopes.shape[1]])
    n = cells.count.sum(CELLS)
    variance = (residual**2).sum(1) / n
    variance *= variance > 1e-16 * cells.cross[..., Y, Y].sum(CELLS) / n
    return (divide(residual, np.sqrt(variance)[:, None]) ** 3).sum(1) / n


def covariates_p_value(fitter: Fitter, missing: str) -> Array:
    """(B,) of the F test that an ANCOVA's covariates explain nothing."""
    fits = [fitter.ancova_fit(each, 1) for each in ("none", missing)]
    without, within = (f.cross[:, Y, Y] - np.vecdot(f.cross[:, Y, U], f.slopes) for f in fits)
    terms, df = fits[0].residual_df - fits[1].residual_df, fits[1].residual_df
    statistic = divide(
        np.maximum(without - within, 0) * df, np.maximum(within, 1e-12 * without) * terms
    )
    return fdtrc(np.maximum(terms, 1), np.maximum(df, 1), statistic)
