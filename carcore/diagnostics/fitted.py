"""What a regression predicts for each patient."""

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.estimation.linear.cells import U, Y
from carcore.preparation import Trial


def fitted_values(trial: Trial, estimator: str) -> Array:
    """Each patient's outcome as a regression predicts it: Ybar_a + (U - Ubar_a)' beta_a.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; it must have two arms and one stratum
    estimator : the id of one of the paper's estimators

    Returns
    -------
    An (n,) array, in the order of the rows of ``analysis_data``. With repeated measures it is
    NaN for patients whom the regression leaves out, because they lack the primary outcome.
    """
    chosen = ESTIMATORS.get(estimator)
    fitter = trial.engine.fitter
    is_simple_trial = len(trial.strata) == 1 and len(trial.arms) == 2
    fits_a_line = chosen and chosen.is_linear and chosen.missing in fitter.regressors.widths
    if chosen is None or not (is_simple_trial and fits_a_line):
        raise PlanError(
            "Fitted values need two arms, one stratum and one of the paper's estimators."
        )
    slopes = fitter.cell_fit(chosen.regression, chosen.missing, True, 1).slopes[0, 0]
    q = slopes.shape[1]
    arm = fitter.batch.arm[0]
    arm_means = fitter.cells.mean[0, 0, arm]  # for each patient, those of their arm
    arm_slopes = np.broadcast_to(slopes, (2, q))[arm]
    centred = fitter.regressors.values[0, :q].T - arm_means[:, U][:, :q]
    fitted = np.asarray(arm_means[:, Y] + np.vecdot(centred, arm_slopes))
    return np.where(fitter.batch.present[0], fitted, np.nan)
