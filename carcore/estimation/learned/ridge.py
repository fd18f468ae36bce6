"""The candidate ridge fits behind ``adaptive_mim``, with closed-form leave-one-out errors.

An arm's slopes in stratum k are b + d_k. Eliminating each d_k leaves one q x q system for b,
so the work is linear in both patients and strata.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.linear.cells import CELLS, DATA_U, DATA_Y, STRATA, Cells, U, Y
from carcore.estimation.linear.fits import pool

COMMON_PENALTIES = (1.0, 4.0, 16.0, 64.0, np.inf)
DEVIATION_PENALTIES = (2.0, 8.0, 32.0, 128.0, np.inf)
JOINT_PENALTIES = (1.0, 4.0, 16.0, 64.0)  # for one set of slopes in all arms
JOINT_REGRESSORS = ("ccov", "imp", "mim")


@dataclass(frozen=True)
class Candidates:
    """The fits of J candidates, to patients in the M slots of ``Cells``."""

    slopes: Array  # (B, K, A, J, q)
    errors: Array  # (B, J, M) leave-one-out; 0 for a patient alone in a cell
    joint: Array  # (J,) whether the arms share the slopes


def fit_candidates(cells: Cells, widths: Mapping[str, Array]) -> Candidates:
    """Fit every candidate, each with free cell intercepts: each arm's own, then the joint ones."""
    mean_leverage = cells.spread(divide(1.0, cells.count))[:, None]
    groups = [*_separate_fits(cells, mean_leverage), *_joint_fits(cells, widths, mean_leverage)]
    return Candidates(
        slopes=np.concatenate([group.slopes for group in groups], axis=3),
        errors=np.concatenate([group.errors for group in groups], axis=1),
        joint=np.concatenate([group.joint for group in groups]),
    )


def _separate_fits(cells: Cells, mean_leverage: Array) -> Iterator[Candidates]:
    """For each penalty on d_k, the fits to each arm alone under all the penalties on b."""
    values, vectors = np.linalg.eigh(cells.cross[..., U, U])
    values = np.maximum(values, 0)
    rotated_outcome = np.vecmat(cells.cross[..., Y, U], vectors)
    rotated_squares = _rotated_squares(cells, vectors.mT)
    for penalty in DEVIATION_PENALTIES:
        inverse = 1 / (values + penalty)
        carry = (vectors * (1 - values * inverse)[..., None, :]) @ vectors.mT
        common, leverage = _common_slopes(cells, carry, (STRATA,), COMMON_PENALTIES)
        deviation = np.matvec(vectors, inverse * rotated_outcome)
        leverage += mean_leverage + rotated_squares.apply(inverse[..., None, :])
        slopes = common + deviation[..., None, :]
        errors = _leave_one_out(cells, slopes, leverage)
        yield Candidates(slopes, errors, joint=np.full(len(COMMON_PENALTIES), False))


def _joint_fits(
    cells: Cells, widths: Mapping[str, Array], mean_leverage: Array
) -> Iterator[Candidates]:
    """For each set of regressors, the fits of one b to all arms under all the penalties."""
    q = cells.cross.shape[-1] - 1
    for missing in JOINT_REGRESSORS:
        used = np.arange(q) < widths[missing][:, None, None, None, None]
        # With the trailing rows zero, eigh's lower triangle holds just the leading block.
        common, leverage = _common_slopes(cells, np.eye(q) * used, CELLS, JOINT_PENALTIES)
        slopes = _for_every_cell(cells, common)
        errors = _leave_one_out(cells, slopes, leverage + mean_leverage)
        yield Candidates(slopes, errors, joint=np.full(len(JOINT_PENALTIES), True))


def _common_slopes(
    cells: Cells, carry: Array, shared: tuple[int, ...], penalties: tuple[float, ...]
) -> tuple[Array, Array]:
    """What b adds to the slopes and leverages; ``carry`` is the part that d_k does not undo."""
    values, vectors = np.linalg.eigh(pool(carry @ cells.cross[..., U, U], shared), "L")
    rotation = vectors.mT @ carry
    inverse = 1 / (values[..., None, :] + np.array(penalties)[:, None])
    rotated_outcome = pool(np.matvec(rotation, cells.cross[..., Y, U]), shared)
    slopes = (inverse * rotated_outcome[..., None, :]) @ rotation
    leverage = _rotated_squares(cells, rotation).apply(_for_every_cell(cells, inverse))
    return slopes, leverage


def _leave_one_out(cells: Cells, slopes: Array, leverage: Array) -> Array:
    """(B, J, M) the errors e / (1 - h), and 0 for a patient alone in a cell."""
    residual = cells.data[:, DATA_Y, None] - _times_regressors(cells, slopes)
    has_company = cells.spread(cells.count > 1)[:, None]
    return divide(residual, (1 - leverage) * has_company)


def _rotated_squares(cells: Cells, rotation: Array) -> Cells:
    """The cells, holding each patient's rotated regressors squared."""
    return replace(cells, data=_times_regressors(cells, _for_every_cell(cells, rotation)) ** 2)


def _times_regressors(cells: Cells, matrices: Array) -> Array:
    """Each patient's U times their cell's matrix: (B, K, A, r, q) -> (B, r, M)."""
    return replace(cells, data=cells.data[:, DATA_U]).apply(matrices)


def _for_every_cell(cells: Cells, matrices: Array) -> Array:
    return np.broadcast_to(matrices, cells.count.shape + matrices.shape[-2:])
