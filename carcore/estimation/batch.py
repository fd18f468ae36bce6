"""Trials as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_VALUES_PER_CHUNK = 600_000
_MOST_TRIALS_PER_CHUNK = 500
_TRIALS_PER_CHUNK_WITH_VISITS = 20
_SPARE_COLUMNS = 5  # allowed for what a fit holds beside the covariates

# The fields of a TrialBatch whose last axis is the patients.
_PATIENT_FIELDS = (
    "outcome",
    "arm",
    "stratum",
    "covariates",
    "present",
    "weight",
    "factors",
    "had_event",
    "exposure",
    "visits",
    "cluster",
    "had_competing",
    "strategy",
    "first_affected",
)


@dataclass(frozen=True)
class TrialBatch:
    """Trials that share a plan."""

    outcome: Array  # (B, n), NaN where unobserved
    arm: Array  # (B, n)
    stratum: Array  # (B, n)
    covariates: Array  # (B, p, n), NaN where missing; a categorical has a column per level
    source: Array  # (p,) the covariate that each column comes from, ascending
    present: Array  # (B, n) who belongs to the trial; the rest is padding
    n_arms: int
    n_strata: int
    allocation: Array | None = None  # (A,) planned shares
    fill: tuple[str | float, ...] = ()  # per column "mean", "median" or a value; default mean
    weight: Array | None = None  # (B, n) inverse probability of having an outcome
    factors: Array | None = None  # (B, f, n) levels that every estimator adjusts for, additively
    had_event: Array | None = None  # (B, n) 1 if a time ended in the event, and 0 if censored
    exposure: Array | None = None  # (B, n) a count's time at risk
    visits: Array | None = None  # (B, T, n) the outcome at every visit
    strategy: Array | None = None  # (B, n) for an intercurrent event, as ``Events`` has it
    first_affected: Array | None = None  # (B, n) the first visit that the event affects
    cluster: Array | None = None  # (B, n) what was randomized, if not each patient
    had_competing: Array | None = None  # (B, n) 1 if a time ended in an event that rules ours out

    @property
    def size(self) -> int:
        """The number of trials, B."""
        return len(self.outcome)

    @property
    def chunk_size(self) -> int:
        """How many such trials to fit at once, for their arrays to stay near the cache."""
        if self.visits is not None or self.strategy is not None:
            return _TRIALS_PER_CHUNK_WITH_VISITS
        n_dummies = 0 if self.factors is None else (self.factors.max((0, 2)) + 1).sum()
        width = len(self.source) + n_dummies + _SPARE_COLUMNS
        patient_values = width * self.outcome.shape[1]
        cross_product_values = width**2 * self.n_strata * self.n_arms
        n_trials = _VALUES_PER_CHUNK // max(patient_values, cross_product_values)
        return int(np.clip(n_trials, 1, _MOST_TRIALS_PER_CHUNK))

    @cached_property
    def observed(self) -> Array:
        """(B, n) whether each patient has an outcome."""
        return self.present & ~np.isnan(self.outcome)

    @cached_property
    def outcome_weight(self) -> Array:
        """(B, n) each patient's weight in a fit, which is 0 if they have no outcome."""
        return self.observed * (1.0 if self.weight is None else self.weight)

    def arm_totals(self, values: Array | float) -> Array:
        """(B, A) weighted sums of ``values`` over each arm's patients with an outcome."""
        weighted = np.where(self.observed, values, 0) * self.outcome_weight
        arm = numbered_across_trials(self.arm, self.n_arms)
        totals = np.bincount(arm.ravel(), weighted.ravel(), self.size * self.n_arms)
        return totals.reshape(self.size, -1)

    @cached_property
    def gaps(self) -> Array:
        """(B, covariates, n) which covariates each patient lacks."""
        _, first_columns = np.unique(self.source, return_index=True)
        return np.isnan(self.covariates)[:, first_columns] & self.present[:, None]

    @cached_property
    def pattern(self) -> Array:
        """(B, n) each patient's pattern of gaps, as a number."""
        label = np.zeros(self.present.shape, np.int64)
        # A byte at a time, renumbering as it goes, so that many covariates cannot overflow.
        for eight_covariates in np.packbits(self.gaps, axis=1).swapaxes(0, 1):
            _, label = np.unique(label * 256 + eight_covariates, return_inverse=True)
        return label

    @cached_property
    def cell(self) -> Array:
        """(B, n) each patient's cell, numbered stratum by stratum."""
        return self.stratum * self.n_arms + self.arm

    @cached_property
    def counts(self) -> Array:
        """(B, K, A) how many patients with an outcome each cell holds."""
        return self.count(self.observed)

    @cached_property
    def shares(self) -> Array:
        """(B, A) planned shares of the arms, or the observed ones if none were planned."""
        if self.allocation is not None:
            return np.broadcast_to(self.allocation, (self.size, self.n_arms))
        sizes = self.counts.sum(1)
        return divide(sizes, sizes.sum(1, keepdims=True))

    def count(self, who: Array) -> Array:
        """(B, K, A) how many of ``who`` each cell holds."""
        n_cells = self.n_strata * self.n_arms
        cell = numbered_across_trials(self.cell, n_cells)
        counts = np.bincount(cell[who], minlength=self.size * n_cells)
        return counts.reshape(self.size, self.n_strata, self.n_arms)

    def with_strata_by_size(self) -> "TrialBatch":
        """The same trials, their strata renumbered so that a batch's cells need less padding."""
        rank = self.counts.sum(2).argsort(1, kind="stable").argsort(1)
        return replace(self, stratum=np.take_along_axis(rank, self.stratum, axis=1))

    def only(self, who: Array) -> "TrialBatch":
        """The trials formed by some of their patients, padded to the largest."""
        who = who & self.present
        largest = max(1, who.sum(1).max())
        order = np.argsort(~who, axis=1, kind="stable")[:, :largest]

        def take(values: Array) -> Array:
            positions = order if values.ndim == 2 else order[:, None]
            return np.take_along_axis(values, positions, axis=-1)

        changes: Any = {name: take(values) for name, values in self._patient_arrays().items()}
        changes["present"] = take(who)
        return replace(self, **changes)

    def repeated(self, size: int) -> "TrialBatch":
        """A batch of one trial, as ``size`` unweighted copies that share its memory."""
        changes: Any = {
            name: np.broadcast_to(values, (size, *values.shape[1:]))
            for name, values in self._patient_arrays().items()
        }
        changes["weight"] = None
        return replace(self, **changes)

    def _patient_arrays(self) -> dict[str, Array]:
        arrays = {name: getattr(self, name) for name in _PATIENT_FIELDS}
        return {name: values for name, values in arrays.items() if values is not None}


def divide(top: Array | float, bottom: Array) -> Array:
    """Divide, with 0 where the denominator is not positive, as for an empty cell."""
    if bottom.size and bottom.min() > 0:
        return top / bottom
    return top / np.where(bottom > 0, bottom, np.inf)


def numbered_across_trials(group: Array, n_groups: int) -> Array:
    """(B, n) groups, renumbered so that no two trials share one and a bincount serves them all."""
    return group + n_groups * np.arange(len(group))[:, None]


def contrast_of(arm: int, n_arms: int) -> Array:
    """(A,) the weights that compare ``arm`` with control: +1 for it, and -1 for control."""
    signs = np.zeros(n_arms)
    signs[0] = -1
    signs[arm] = 1
    return signs


def compared_arms(arm: int, n_arms: int) -> Array:
    """(A,) true for ``arm`` and for control."""
    return contrast_of(arm, n_arms) != 0
