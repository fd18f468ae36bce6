"""The candidate ridge fits behind ``adaptive_mim``, with closed-form leave-one-out errors.

An arm's slopes in stratum k are b + d_k. Eliminating each d_k leaves one q x q system for b,
so the work is linear in both patients and strata.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import CELLS, STRATA, Cells
from carcore.estimation.linear.fits import pool

COMMON_PENALTIES = (1.0, 4.0, 16.0, 64.0, np.inf)
DEVIATION_PENALTIES = (2.0, 8.0, 32.0, 128.0, np.inf)
JOINT_PENALTIES = (1.0, 4.0, 16.0, 64.0)  # for one set of slopes in all arms
JOINT_REGRESSORS = ("ccov", "imp", "mim")


@dataclass(frozen=True)
class Candidates:
    slopes: Array  # (B, K, A, J, q)
    errors: Array  # (B, J, M) leave-one-out; 0 for a patient alone in a cell
    joint: Array  # (J,) whether the arms share the slopes


def fit_candidates(cells: Cells, widths: Mapping[str, Array]) -> Candidates:
    """Every candidate has free cell intercepts."""
    cross, with_outcome = cells.cross[..., 1:, 1:], cells.cross[..., 0, 1:]
    values, vectors = np.linalg.eigh(cross)
    values = np.maximum(values, 0)
    squared_scores = _squared(cells, vectors.mT)
    from_mean = cells.spread(divide(1.0, cells.count))[:, None]

    slopes, errors = [], []
    for penalty in DEVIATION_PENALTIES:
        inverse = 1 / (values + penalty)
        carry = (vectors * (1 - values * inverse)[..., None, :]) @ vectors.mT
        common, leverage = _common_slopes(cells, carry, (STRATA,), COMMON_PENALTIES)
        deviation = np.matvec(vectors, inverse * np.vecmat(with_outcome, vectors))
        leverage += from_mean + squared_scores.apply(inverse[..., None, :])
        slopes.append(common + deviation[..., None, :])
        errors.append(_leave_one_out(cells, slopes[-1], leverage))
    columns = np.arange(cross.shape[-1])
    for missing in JOINT_REGRESSORS:
        # With the trailing rows zero, eigh's lower triangle holds just the leading block.
        leading = np.eye(len(columns)) * (columns < widths[missing][:, None, None, None, None])
        common, leverage = _common_slopes(cells, leading, CELLS, JOINT_PENALTIES)
        slopes.append(np.broadcast_to(common, cells.count.shape + common.shape[-2:]))
        errors.append(_leave_one_out(cells, slopes[-1], leverage + from_mean))

    n_separate = len(COMMON_PENALTIES) * len(DEVIATION_PENALTIES)
    joint = np.arange(n_separate + len(JOINT_REGRESSORS) * len(JOINT_PENALTIES)) >= n_separate
    return Candidates(np.concatenate(slopes, axis=3), np.concatenate(errors, axis=1), joint)


def _common_slopes(
    cells: Cells, carry: Array, shared: tuple[int, ...], penalties: tuple[float, ...]
) -> tuple[Array, Array]:
    """What b adds to the slopes and leverages; ``carry`` is the part that d_k does not undo."""
    values, vectors = np.linalg.eigh(pool(carry @ cells.cross[..., 1:, 1:], shared), "L")
    rotation = vectors.mT @ carry
    inverse = 1 / (values[..., None, :] + np.array(penalties)[:, None])
    scores = pool(np.matvec(rotation, cells.cross[..., 0, 1:]), shared)
    leverage = _squared(cells, rotation).apply(_for_every_cell(cells, inverse))
    return (inverse * scores[..., None, :]) @ rotation, leverage


def _squared(cells: Cells, rotation: Array) -> Cells:
    """The cells, holding each patient's rotated regressors squared."""
    regressors = replace(cells, data=cells.data[:, 2:])
    return replace(cells, data=regressors.apply(_for_every_cell(cells, rotation)) ** 2)


def _for_every_cell(cells: Cells, matrices: Array) -> Array:
    return np.broadcast_to(matrices, cells.count.shape + matrices.shape[-2:])


def _leave_one_out(cells: Cells, slopes: Array, leverage: Array) -> Array:
    fitted = replace(cells, data=cells.data[:, 2:]).apply(slopes)
    has_company = cells.spread(cells.count > 1)[:, None]
    return divide(cells.data[:, 1:2] - fitted, (1 - leverage) * has_company)
