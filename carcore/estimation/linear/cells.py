"""Patients grouped by cell (one arm of one stratum), and the one pass of cross-products."""

import math
import threading
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide, numbered_across_trials

STRATA, ARMS = 1, 2  # axes of a (B, K, A, ...) array
CELLS = (STRATA, ARMS)
Y, U = 0, slice(1, None)  # the parts of a mean or a cross-product of [Y, U]
DATA_ONE, DATA_Y, DATA_U = 0, 1, slice(2, None)  # the parts of a patient's data, [1, Y, U]
_VALUES_PER_BLOCK = 160_000
_MOST_KEPT_BY_CELL = 2_000_000  # values; with many strata, matrices by cell are too large to keep


class Run(NamedTuple):
    """The slots that hold one cell's patients."""

    stratum: int
    arm: int
    slots: slice


class _Scratch(threading.local):
    """Memory that each thread reuses.

    Allocating it afresh for each estimator costs a quarter of the time, in page faults.
    """

    def __init__(self, most_kept: float = math.inf) -> None:
        self._memory = np.empty(0)
        self._most_kept = most_kept

    def array(self, shape: tuple[int, ...]) -> Array:
        """An array of arbitrary values, which this thread's next call overwrites."""
        size = math.prod(shape)
        if size > self._most_kept:
            return np.empty(shape)
        if self._memory.size < size:
            self._memory = np.empty(size)
        return self._memory[:size].reshape(shape)


@dataclass(frozen=True)
class Cells:
    """The patients in M slots, cell after cell, and each cell's means and cross-products.

    A cell's run of slots is as long as its largest instance in the batch. Unused slots are 0 in
    every row of ``data``, so they drop out of every sum.
    """

    data: Array  # (B, 2 + q, M) sqrt(weight) times [1, Y, U], with Y and U centred by cell
    edges: Array  # (K A + 1,) where each cell's run starts
    count: Array  # (B, K, A)
    weight: Array  # (B, K, A) total weight
    mean: Array  # (B, K, A, 1 + q) of [Y, U]
    cross: Array  # (B, K, A, 1 + q, 1 + q) centred cross-products of [Y, U]
    _apply_scratch: _Scratch = field(default_factory=_Scratch)
    _weighted_scratch: _Scratch = field(default_factory=_Scratch)
    maps_scratch: _Scratch = field(default_factory=lambda: _Scratch(_MOST_KEPT_BY_CELL))
    grams_scratch: _Scratch = field(default_factory=lambda: _Scratch(_MOST_KEPT_BY_CELL))

    @cached_property
    def patient_weight(self) -> Array:
        """(B, M) the weight of the patient in each slot."""
        return self.data[:, DATA_ONE] ** 2

    @cached_property
    def occupied(self) -> Array:
        """(B, M) whether each slot holds a patient."""
        return self.data[:, DATA_ONE] > 0

    @cached_property
    def runs(self) -> list[Run]:
        """Every cell's run of slots, stratum by stratum."""
        n_arms = self.count.shape[ARMS]
        return [
            Run(stratum=cell // n_arms, arm=cell % n_arms, slots=slice(start, stop))
            for cell, (start, stop) in enumerate(pairwise(self.edges.tolist()))
        ]

    @cached_property
    def blocks(self) -> list[tuple[slice, "Cells"]]:
        """The batch in blocks of trials, whose patients' rows fit in the processor's cache."""
        n_blocks = min(math.ceil(self.data.size / _VALUES_PER_BLOCK), len(self.data))
        block_size = math.ceil(len(self.data) / n_blocks)
        starts = range(0, len(self.data), block_size)
        blocks = [slice(start, start + block_size) for start in starts]
        return [(trials, self._of_trials(trials)) for trials in blocks]

    def _of_trials(self, trials: slice) -> "Cells":
        return replace(
            self,
            data=self.data[trials],
            count=self.count[trials],
            weight=self.weight[trials],
            mean=self.mean[trials],
            cross=self.cross[trials],
        )

    def apply(self, maps: Array, reuse_memory: bool = False) -> Array:
        """Each patient's [1, Y, U] times their cell's matrix: (B, K, A, r, w) -> (B, r, M).

        With ``reuse_memory``, this thread's next such call overwrites the result.
        """
        n_rows, width = maps.shape[-2:]
        shape = (len(maps), n_rows, self.edges[-1])
        out = self._apply_scratch.array(shape) if reuse_memory else np.empty(shape)
        for k, a, slots in self.runs:
            np.matmul(maps[:, k, a], self.data[:, :width, slots], out=out[:, :, slots])
        return out

    def grams(self, values: Array, weights: list[Array], out: Array) -> None:
        """Cross-products by cell under J weightings: (B, r, M), J (B, M) -> (B, K, A, J r, r)."""
        size, n_rows, n_slots = values.shape
        weighted = self._weighted_scratch.array((size, len(weights), n_rows, n_slots))
        for j, weight in enumerate(weights):
            np.einsum("brm,bm->brm", values, weight, out=weighted[:, j])
        stacked = weighted.reshape(size, -1, n_slots)  # so that one product serves them all
        for k, a, slots in self.runs:
            np.matmul(stacked[:, :, slots], values[:, :, slots].mT, out=out[:, k, a])

    def total(self, values: Array) -> Array:
        """Sum by cell: (B, M) -> (B, K, A)."""
        return np.add.reduceat(values, self.edges[:-1], axis=1).reshape(self.count.shape)

    def spread(self, by_cell: Array) -> Array:
        """Give each slot its cell's value: broadcastable to (B, K, A) -> (B, M)."""
        flat = np.broadcast_to(by_cell, self.count.shape).reshape(len(self.count), -1)
        return np.repeat(flat, np.diff(self.edges), axis=1)


@dataclass(frozen=True)
class Population:
    """The patients over whom the effect is averaged."""

    n: Array  # (B,)
    share: Array  # (B, K) p_k
    mean: Array  # (B, K, q) Ubar_k
    covariance: Array  # (B, K, q, q) of U in each stratum


def summarise_cells(batch: TrialBatch, regressors: Array) -> tuple[Cells, Population]:
    """The cells that are fitted, and the population that the fit is averaged over."""
    fitted = _group_by_cell(batch, regressors, batch.observed, batch.weight)
    if batch.weight is None:
        return fitted, _population_of(fitted)
    everyone = _group_by_cell(batch, regressors, batch.present, None)
    return fitted, _population_of(everyone)


def _population_of(cells: Cells) -> Population:
    stratum_size = cells.count.sum(ARMS)
    n = stratum_size.sum(1)
    arm_share = divide(cells.count, stratum_size[..., None])[..., None]
    mean = (arm_share * cells.mean[..., U]).sum(ARMS)
    apart = cells.mean[..., U] - mean[:, :, None]
    within_arms = divide(cells.cross[..., U, U].sum(ARMS), stratum_size[..., None, None])
    between_arms = (arm_share * apart).mT @ apart
    return Population(n, divide(stratum_size, n[:, None]), mean, within_arms + between_arms)


def _group_by_cell(batch: TrialBatch, regressors: Array, who: Array, weight: Array | None) -> Cells:
    count = batch.count(who)
    edges, patient, used = _assign_slots(batch, who, count)

    slot_weight = used * (1.0 if weight is None else weight.take(patient))
    q = regressors.shape[1]
    data = np.empty((batch.size, 2 + q, edges[-1]))
    data[:, DATA_ONE] = np.sqrt(slot_weight)
    data[:, DATA_Y] = np.where(used, batch.outcome.take(patient), 0)
    for column in range(q):
        data[:, DATA_U.start + column] = regressors[:, column].take(patient)

    cell_weight = np.add.reduceat(slot_weight, edges[:-1], axis=1).reshape(count.shape)
    mean = np.empty((*count.shape, 1 + q))
    cross = np.empty((*count.shape, 1 + q, 1 + q))
    cells = Cells(data, edges, count, cell_weight, mean, cross)
    for k, a, slots in cells.runs:
        y_and_u = data[:, DATA_Y:, slots]  # a view, so the data are centred and weighted in place
        totals = np.matvec(y_and_u, slot_weight[:, slots])
        mean[:, k, a] = divide(totals, cell_weight[:, k, a, None])
        y_and_u -= mean[:, k, a, :, None]
        y_and_u *= data[:, DATA_ONE, None, slots]
        np.matmul(y_and_u, y_and_u.mT, out=cross[:, k, a])
    return cells


def _assign_slots(batch: TrialBatch, who: Array, count: Array) -> tuple[Array, Array, Array]:
    """The edges of the runs, (B, M) the patient in each slot, and (B, M) which slots are used.

    A patient is given by their position in a flattened (B, n) array.
    """
    count = count.reshape(batch.size, -1)
    n_cells = count.shape[1]
    run_lengths = np.maximum(count.max(0), 1)
    edges = np.concatenate([[0], np.cumsum(run_lengths)])
    cell_of_slot = np.repeat(np.arange(n_cells), run_lengths)
    place_in_run = np.arange(edges[-1]) - edges[cell_of_slot]
    used = place_in_run < count[:, cell_of_slot]

    # Those outside ``who`` go last. Small integers sort fastest.
    cell = np.where(who, batch.cell, n_cells).astype(np.min_scalar_type(n_cells))
    by_cell = np.argsort(cell, axis=1, kind="stable")
    cell_starts = np.cumsum(count, axis=1) - count
    place_in_order = (cell_starts[:, cell_of_slot] + place_in_run) * used
    patient = np.take_along_axis(by_cell, place_in_order, axis=1)
    return edges, numbered_across_trials(patient, who.shape[1]), used
