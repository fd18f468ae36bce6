"""Slopes by stratum that the cell sizes rule out, found without fitting them."""

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.batch import Array
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.whitening import CONSTANT, RANK_TOLERANCE


def saturated_strata(fitter: Fitter, estimator: Estimator, arm: int, needed_df: int) -> Array:
    """(1, K) the strata of one trial whose own fit would leave under ``needed_df`` residual df.

    A thin stratum's rank comes from its few rows, where the fit would factorise a q x q matrix.
    """
    cells, q = fitter.cells, int(fitter.regressors.widths[estimator.missing][0])
    n_arms = fitter.batch.n_arms
    together = {"lin": [[0], [arm]], "tom": [[0, arm]]}.get(
        estimator.regression, [[*range(n_arms)]]
    )
    saturated = np.zeros(cells.count.shape[:2], bool)
    for arms in together:
        free = np.maximum(cells.count[0][:, arms] - 1, 0).sum(1)
        for k in np.flatnonzero((free < q + needed_df) & (fitter.population.share[0] > 0)):
            rows = np.hstack(
                [cells.data[0, 2 : 2 + q, cells.runs[k * n_arms + a][2]] for a in arms]
            )
            values = np.linalg.svd(rows, compute_uv=False) ** 2
            rank = (
                values > max(RANK_TOLERANCE * values.max(initial=0), CONSTANT * len(rows.T))
            ).sum()
            saturated[0, k] |= free[k] - rank < needed_df
    return saturated
