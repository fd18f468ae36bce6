"""The effect inside each stratum, for description."""

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import ARMS
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.robust import cell_fit_variance


def stratum_effects(fitter: Fitter, estimator: Estimator, arm: int) -> tuple[Array, Array, Array]:
    """(B, K) estimates, HC2 standard errors and df, with the estimator's slopes.

    Common Fisher has one effect for all strata, so it gets an intercept per cell here. The df
    are those of a two-sample comparison. A stratum with under two patients in an arm is NaN.
    """
    fit = fitter.cell_fit(estimator.regression, estimator.missing, estimator.specific, arm)
    variance = cell_fit_variance(fitter.cells, fitter.population, fit).by_stratum
    assert variance is not None
    count = fitter.cells.count[..., [0, arm]]
    usable = (count > 1).all(ARMS) & (variance > 1e-20 * variance.max(1, keepdims=True))
    terms = divide(1.0, count)
    df = divide(terms.sum(ARMS) ** 2, divide(terms**2, count - 1).sum(ARMS))
    estimate, variance, df = np.where(usable, [fit.stratum_effects, variance, df], np.nan)
    return estimate, np.sqrt(variance), df
