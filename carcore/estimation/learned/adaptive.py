"""``adaptive_mim``: between common and stratum-specific slopes, by leave-one-out error."""

import numpy as np
from scipy.special import softmax

from carcore.estimation.batch import Array, contrast_of, divide
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.learned.ridge import Candidates, fit_candidates
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA, Cells
from carcore.estimation.linear.fits import Fitter, pool
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF, lacks_arm, lacks_variance

TEMPER = 4  # a candidate's weight is PRESS ** (-n / TEMPER)


class AdaptiveFit:
    """Each patient's predicted outcome under every arm, and the effects that follow."""

    def __init__(self, fitter: Fitter) -> None:
        self._fitter = fitter
        cells = fitter.cells
        self._within = divide(cells.count, pool(cells.count, (ARMS,)))
        n_arms = cells.count.shape[ARMS]
        in_arm = cells.spread(np.arange(n_arms))[:, None] == np.arange(n_arms)[:, None]
        predicted = _predict(cells, fit_candidates(cells, fitter.regressors.widths), in_arm)
        outcome = cells.data[:, 1] + cells.spread(cells.mean[..., 0])
        correction = divide(outcome[:, None] - predicted, cells.spread(self._within)[:, None])
        self._scores = (predicted + in_arm * correction) * cells.occupied[:, None]  # (B, A, M)

    def effect(self, arm: int) -> Effect:
        fitter, cells = self._fitter, self._fitter.cells
        share, n = fitter.population.share, fitter.population.n
        signs = contrast_of(arm, fitter.batch.n_arms)
        score = (signs @ self._scores) * cells.spread(self._within)
        cell_mean = divide(cells.total(score), cells.count)
        by_stratum = cell_mean.sum(ARMS)
        estimate = np.vecdot(share, by_stratum)

        squares = cells.total(((score - cells.spread(cell_mean)) * cells.occupied) ** 2)
        free = np.maximum(cells.count - 1, 0)
        arm_free = pool(free, (STRATA,))
        arm_variance = divide(pool(squares, (STRATA,)), arm_free)  # for a cell of one
        noise = divide(np.where(free > 0, divide(squares, free), arm_variance), cells.count)
        terms = share[..., None] ** 2 * noise
        between = (by_stratum - estimate[:, None]) ** 2 - (1 - share) * noise.sum(ARMS)
        variance = terms.sum(CELLS) + divide(np.maximum(np.vecdot(share, between), 0), n)
        uncertainty = divide(terms**2, np.where(free > 0, free, arm_free)).sum(CELLS)
        df = divide(terms.sum(CELLS) ** 2, uncertainty)

        findings = {
            Finding.NOT_WEIGHTED: np.full(len(n), fitter.batch.weight is not None),
            Finding.ARM_ABSENT: lacks_arm(fitter, arm),
            Finding.TOO_FEW_IN_ARM: (arm_free[:, 0] < MIN_RESIDUAL_DF) & (signs != 0),
            Finding.NO_VARIANCE: lacks_variance(fitter, variance) | ~(df > 0),
        }
        means = divide(self._scores[:, [0, arm]].sum(2), n[:, None])
        return Effect(estimate, variance, df, n, means, findings)


def _predict(cells: Cells, candidates: Candidates, in_arm: Array) -> Array:
    """(B, A, M) averaged predictions. A patient's own outcome enters only by the cell mean."""
    squared = candidates.errors**2
    press = in_arm @ squared.mT  # (B, A, J)
    floor = 1e-9 * press.max(2, keepdims=True) + 1e-300
    power = -cells.count.sum(STRATA)[..., None] / TEMPER
    weights = softmax(power * np.log(press + floor), axis=2)
    # Weights that had seen the patient would flatter the residuals and shorten the interval.
    without_patient = (press + floor).mT @ in_arm - squared
    own_weights = softmax((power.mT @ in_arm) * np.log(without_patient), axis=1)

    # (U - cell mean)'slopes, with the slopes fitted without the patient: (B, J, M).
    deflation = cells.spread(divide(cells.count - 1, cells.count))[:, None]
    from_slopes = cells.data[:, 1:2] - deflation * candidates.errors
    own = (own_weights * from_slopes).sum(1) + cells.spread(cells.mean[..., 0])

    slopes = np.vecmat(weights[:, None], candidates.slopes)
    separate = np.vecmat((weights * ~candidates.joint)[:, None], candidates.slopes)
    n_arms, q = slopes.shape[-2:]
    apart = cells.mean[:, :, :, None, 1:] - cells.mean[:, :, None, :, 1:]  # own arm, other arm
    maps = np.zeros((*cells.count.shape, n_arms, 2 + q))
    maps[..., 0] = cells.mean[:, :, None, :, 0] + np.vecdot(apart, slopes[:, :, None])
    maps[..., 2:] = separate[:, :, None]
    other = cells.apply(maps) + (weights * candidates.joint) @ from_slopes
    return np.where(in_arm, own[:, None], other)
