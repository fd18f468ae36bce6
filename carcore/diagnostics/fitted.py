"""What a regression predicts for each patient."""

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.estimation.linear.cells import U, Y
from carcore.preparation import Trial


def fitted_values(trial: Trial, estimator: str) -> Array:
    """(n,) Ybar_a + (U - Ubar_a)' beta_a, for a trial of two arms in one stratum."""
    chosen, fitter, arm = ESTIMATORS[estimator], trial.engine.fitter, trial.batch.arm[0]
    fits_a_line = chosen.is_linear and chosen.missing in fitter.regressors.widths
    if len(trial.strata) > 1 or len(trial.arms) > 2 or not fits_a_line:
        raise PlanError(
            "Fitted values need two arms, one stratum and one of the paper's estimators."
        )
    slopes = fitter.cell_fit(chosen.regression, chosen.missing, True, 1).slopes[0, 0]
    q, means = slopes.shape[1], fitter.cells.mean[0, 0, arm]
    centred = fitter.regressors.values[0, :q].T - means[:, U][:, :q]
    return np.asarray(means[:, Y] + np.vecdot(centred, np.broadcast_to(slopes, (2, q))[arm]))
