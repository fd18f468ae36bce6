"""Patients grouped by cell (one arm of one stratum), and the one pass of cross-products."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide

STRATA, ARMS = 1, 2  # axes of a (B, K, A, ...) array
CELLS = (STRATA, ARMS)
Y, U = 0, slice(1, None)  # the parts of a mean or a cross-product of [Y, U]


@dataclass(frozen=True)
class Cells:
    """Each cell is a run of M slots, as long as its largest instance in the batch.

    Unused slots are 0 in every row of ``data``, so they drop out of every sum.
    """

    data: Array  # (B, 2 + q, M) sqrt(weight) times [1, Y, U], with Y and U centred by cell
    edges: Array  # (K A + 1,) where each cell's run starts
    count: Array  # (B, K, A)
    weight: Array  # (B, K, A) total weight
    mean: Array  # (B, K, A, 1 + q) of [Y, U]
    cross: Array  # (B, K, A, 1 + q, 1 + q) centred cross-products of [Y, U]
    _scratch: threading.local = field(default_factory=threading.local)

    @cached_property
    def patient_weight(self) -> Array:
        """(B, M)"""
        return self.data[:, 0] ** 2

    @cached_property
    def occupied(self) -> Array:
        """(B, M)"""
        return self.data[:, 0] > 0

    @cached_property
    def runs(self) -> list[tuple[int, int, slice]]:
        """Stratum, arm and slots of every cell."""
        n_arms = self.count.shape[ARMS]
        return [
            (cell // n_arms, cell % n_arms, slice(start, stop))
            for cell, (start, stop) in enumerate(pairwise(self.edges.tolist()))
        ]

    def scratch(self, name: str, rows: int) -> Array:
        """A (B, rows, M) array that this thread's next call overwrites.

        Allocating these afresh for each estimator costs a quarter of the time, in page faults.
        """
        size, arrays = len(self.data) * rows * self.edges[-1], vars(self._scratch)
        if name not in arrays or arrays[name].size < size:
            arrays[name] = np.empty(size)
        return np.reshape(arrays[name][:size], (len(self.data), rows, -1))

    def apply(self, maps: Array, out: Array | None = None) -> Array:
        """Each patient's [1, Y, U] times their cell's matrix: (B, K, A, r, w) -> (B, r, M)."""
        rows, width = maps.shape[-2:]
        out = np.empty((len(maps), rows, self.edges[-1])) if out is None else out
        for k, a, slots in self.runs:
            np.matmul(maps[:, k, a], self.data[:, :width, slots], out=out[:, :, slots])
        return out

    def gram(self, values: Array, weights: Array) -> Array:
        """Weighted cross-products by cell: (B, r, M), (B, M) -> (B, K, A, r, r)."""
        weighted = np.einsum(
            "brm,bm->brm", values, weights, out=self.scratch("gram", values.shape[1])
        )
        out = np.empty((*self.count.shape, values.shape[1], values.shape[1]))
        for k, a, slots in self.runs:
            np.matmul(weighted[:, :, slots], values[:, :, slots].mT, out=out[:, k, a])
        return out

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
    share: Array  # (B, K)
    mean: Array  # (B, K, q)
    covariance: Array  # (B, K, q, q)


def summarise_cells(batch: TrialBatch, regressors: Array) -> tuple[Cells, Population]:
    """The cells that are fitted, and the population that the fit is averaged over."""
    fitted = _group(batch, regressors, batch.observed, batch.weight)
    everyone = fitted if batch.weight is None else _group(batch, regressors, batch.present, None)
    size = everyone.count.sum(ARMS)
    within = divide(everyone.count, size[..., None])[..., None]
    mean = (within * everyone.mean[..., 1:]).sum(ARMS)
    apart = everyone.mean[..., 1:] - mean[:, :, None]
    pooled = divide(everyone.cross[..., 1:, 1:].sum(ARMS), size[..., None, None])
    n = size.sum(1)
    return fitted, Population(
        n, divide(size, n[:, None]), mean, pooled + (within * apart).mT @ apart
    )


def _group(batch: TrialBatch, regressors: Array, who: Array, weight: Array | None) -> Cells:
    count = batch.count(who)
    flat_count = count.reshape(batch.size, -1)
    lengths = np.maximum(flat_count.max(0), 1)
    edges = np.concatenate([[0], np.cumsum(lengths)])
    cell_of_slot = np.repeat(np.arange(len(lengths)), lengths)
    place = np.arange(edges[-1]) - edges[cell_of_slot]

    keys = np.where(who, batch.cell, len(lengths)).astype(np.min_scalar_type(len(lengths)))
    order = np.argsort(keys, axis=1, kind="stable")
    used = place < flat_count[:, cell_of_slot]
    starts = np.cumsum(flat_count, axis=1) - flat_count
    patient = np.take_along_axis(order, (starts[:, cell_of_slot] + place) * used, axis=1)
    patient += who.shape[1] * np.arange(batch.size)[:, None]

    slot_weight = used * (1.0 if weight is None else weight.take(patient))
    data = np.empty((batch.size, 2 + regressors.shape[1], edges[-1]))
    data[:, 0] = np.sqrt(slot_weight)
    data[:, 1] = np.where(used, batch.outcome.take(patient), 0)
    for column in range(regressors.shape[1]):
        data[:, 2 + column] = regressors[:, column].take(patient)

    total = np.add.reduceat(slot_weight, edges[:-1], axis=1).reshape(count.shape)
    width = data.shape[1] - 1
    mean, cross = np.empty((*count.shape, width)), np.empty((*count.shape, width, width))
    cells = Cells(data, edges, count, total, mean, cross)
    for k, a, slots in cells.runs:
        block = data[:, 1:, slots]
        mean[:, k, a] = divide(np.matvec(block, slot_weight[:, slots]), total[:, k, a, None])
        block -= mean[:, k, a, :, None]
        block *= data[:, :1, slots]
        np.matmul(block, block.mT, out=cross[:, k, a])
    return cells
