"""The effect inside each stratum, for description."""

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import ARMS
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.robust import cell_fit_variance

_ROUNDING = 1e-20  # a variance this small beside the largest stratum's is rounding error


def stratum_effects(fitter: Fitter, estimator: Estimator, arm: int) -> tuple[Array, Array, Array]:
    """(B, K) estimates, HC2 standard errors and df, with the estimator's slopes.

    Common Fisher has one effect for all strata, so it gets an intercept per cell here. The df
    are those of a two-sample comparison. A stratum with under two patients in an arm is NaN.
    """
    fit = fitter.cell_fit(estimator.regression, estimator.missing, estimator.specific, arm)
    variance = cell_fit_variance(fitter.cells, fitter.population, fit).by_stratum
    assert variance is not None
    count = fitter.cells.count[..., [0, arm]]
    has_variance = variance > _ROUNDING * variance.max(1, keepdims=True)
    usable = (count > 1).all(ARMS) & has_variance
    # Welch's df, for arms of equal variance.
    inverse_count = divide(1.0, count)
    df = divide(inverse_count.sum(ARMS) ** 2, divide(inverse_count**2, count - 1).sum(ARMS))
    estimate, variance, df = np.where(usable, [fit.stratum_effects, variance, df], np.nan)
    return estimate, np.sqrt(variance), df
