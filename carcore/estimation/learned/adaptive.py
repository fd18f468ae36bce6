"""``adaptive_mim``: between common and stratum-specific slopes, by leave-one-out error.

docs/learned.md, "Method". Shapes use J candidates, and the M slots of ``Cells``.
"""

import numpy as np
from scipy.special import softmax

from carcore.estimation.batch import Array, contrast_of, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.learned.ridge import Candidates, fit_candidates
from carcore.estimation.linear.cells import (
    ARMS,
    CELLS,
    DATA_ONE,
    DATA_U,
    DATA_Y,
    STRATA,
    Cells,
    U,
    Y,
)
from carcore.estimation.linear.fits import Fitter, pool
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF, lacks_arm, lacks_variance

TEMPER = 4  # a candidate's weight is PRESS ** (-n / TEMPER)


class AdaptiveFit:
    """Each patient's predicted outcome under every arm, and the effects that follow."""

    def __init__(self, fitter: Fitter) -> None:
        self._fitter = fitter
        cells = fitter.cells
        self._arm_share = divide(cells.count, pool(cells.count, (ARMS,)))  # (B, K, A) pi_k
        arms = np.arange(cells.count.shape[ARMS])
        in_arm = cells.spread(arms)[:, None] == arms[:, None]  # (B, A, M)
        predicted = _predict(cells, fit_candidates(cells, fitter.regressors.widths), in_arm)

        # (B, A, M) the augmented inverse-probability scores, m_a + 1(A = a)(Y - m_a) / pi_k.
        outcome = cells.data[:, DATA_Y] + cells.spread(cells.mean[..., Y])
        correction = divide(outcome[:, None] - predicted, cells.spread(self._arm_share)[:, None])
        self._scores = (predicted + in_arm * correction) * cells.occupied[:, None]

    def effect(self, arm: int) -> Effect:
        """Compare ``arm`` with control in each stratum, and average the strata by size."""
        fitter = self._fitter
        cells = fitter.cells
        share = fitter.population.share
        n = fitter.population.n
        signs = contrast_of(arm, fitter.batch.n_arms)
        score = (signs @ self._scores) * cells.spread(self._arm_share)
        cell_mean = divide(cells.total(score), cells.count)
        stratum_effects = cell_mean.sum(ARMS)
        estimate = np.vecdot(share, stratum_effects)

        # The variance s^2 / n of each cell's mean. A cell of one borrows its arm's s^2 and df.
        squares = cells.total(((score - cells.spread(cell_mean)) * cells.occupied) ** 2)
        cell_df = np.maximum(cells.count - 1, 0)
        arm_df = pool(cell_df, (STRATA,))
        arm_variance = divide(pool(squares, (STRATA,)), arm_df)
        cell_variance = np.where(cell_df > 0, divide(squares, cell_df), arm_variance)
        noise = divide(cell_variance, cells.count)

        # Those terms, plus the spread between strata less its noise; and Satterthwaite's df.
        within = share[..., None] ** 2 * noise
        between = (stratum_effects - estimate[:, None]) ** 2 - (1 - share) * noise.sum(ARMS)
        variance = within.sum(CELLS) + divide(np.maximum(np.vecdot(share, between), 0), n)
        uncertainty = divide(within**2, np.where(cell_df > 0, cell_df, arm_df)).sum(CELLS)
        df = divide(within.sum(CELLS) ** 2, uncertainty)

        findings = {
            Finding.NOT_WEIGHTED: np.full(len(n), fitter.batch.weight is not None),
            Finding.ARM_ABSENT: lacks_arm(fitter, arm),
            Finding.TOO_FEW_IN_ARM: (arm_df[:, 0] < MIN_RESIDUAL_DF) & (signs != 0),
            Finding.NO_VARIANCE: lacks_variance(fitter, variance) | ~(df > 0),
        }
        means = divide(self._scores[:, [0, arm]].sum(2), n[:, None])
        return Effect(estimate, variance, df, n, means, findings)


def _predict(cells: Cells, candidates: Candidates, in_arm: Array) -> Array:
    """(B, A, M) averaged predictions. A patient's own outcome enters only by the cell mean."""
    arm_weights, patient_weights = _candidate_weights(cells, candidates, in_arm)

    # (U - cell mean)'slopes, with the slopes fitted without the patient: (B, J, M).
    deflation = cells.spread(divide(cells.count - 1, cells.count))[:, None]
    from_slopes = cells.data[:, DATA_Y, None] - deflation * candidates.errors

    under_own_arm = (patient_weights * from_slopes).sum(1) + cells.spread(cells.mean[..., Y])
    under_other_arms = _predict_other_arms(cells, candidates, arm_weights, from_slopes)
    return np.where(in_arm, under_own_arm[:, None], under_other_arms)


def _candidate_weights(cells: Cells, candidates: Candidates, in_arm: Array) -> tuple[Array, Array]:
    """The candidates' weights (B, A, J) in each arm, and (B, J, M) in it without each patient."""
    squared_errors = candidates.errors**2
    press = in_arm @ squared_errors.mT  # (B, A, J)
    floor = 1e-9 * press.max(2, keepdims=True) + 1e-300  # keeps the logarithms finite
    press = press + floor
    power = -cells.count.sum(STRATA)[..., None] / TEMPER
    arm_weights = softmax(power * np.log(press), axis=2)
    # Weights that had seen the patient would flatter the residuals and shorten the interval.
    press_without_patient = press.mT @ in_arm - squared_errors
    patient_weights = softmax((power.mT @ in_arm) * np.log(press_without_patient), axis=1)
    return arm_weights, patient_weights


def _predict_other_arms(
    cells: Cells, candidates: Candidates, weights: Array, from_slopes: Array
) -> Array:
    """(B, A, M) predictions under the arms that a patient was not given.

    Only the joint candidates were fitted with the patient, so only their part is held out.
    """
    slopes = np.vecmat(weights[:, None], candidates.slopes)
    separate_slopes = np.vecmat((weights * ~candidates.joint)[:, None], candidates.slopes)
    n_arms, q = slopes.shape[-2:]
    # The axes are trial, stratum, the patient's arm, and the arm that is predicted.
    cells_apart = cells.mean[:, :, :, None, U] - cells.mean[:, :, None, :, U]
    maps = np.zeros((*cells.count.shape, n_arms, 2 + q))
    maps[..., DATA_ONE] = cells.mean[:, :, None, :, Y] + np.vecdot(cells_apart, slopes[:, :, None])
    maps[..., DATA_U] = separate_slopes[:, :, None]
    return cells.apply(maps) + (weights * candidates.joint) @ from_slopes
