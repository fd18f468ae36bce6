"""Trials as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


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

    @property
    def size(self) -> int:
        return len(self.outcome)

    @property
    def chunk_size(self) -> int:
        """How many such trials to fit at once, for their arrays to stay near the cache."""
        if self.visits is not None:
            return 20
        dummies = 0 if self.factors is None else (self.factors.max((0, 2)) + 1).sum()
        width = len(self.source) + dummies + 5
        values = width * max(self.outcome.shape[1], width * self.n_strata * self.n_arms)
        return int(np.clip(600_000 // values, 1, 500))

    @cached_property
    def observed(self) -> Array:
        """(B, n) patients with an outcome."""
        return self.present & ~np.isnan(self.outcome)

    @cached_property
    def outcome_weight(self) -> Array:
        """(B, n) 0 without an outcome."""
        return self.observed * (1.0 if self.weight is None else self.weight)

    def arm_totals(self, values: Array | float) -> Array:
        """(B, A) weighted sums over the patients with an outcome."""
        weighted = np.where(self.observed, values, 0) * self.outcome_weight
        flat = self.arm + self.n_arms * np.arange(self.size)[:, None]
        return np.bincount(flat.ravel(), weighted.ravel(), self.size * self.n_arms).reshape(
            self.size, -1
        )

    @cached_property
    def gaps(self) -> Array:
        """(B, covariates, n) which covariate each patient lacks."""
        first_columns = np.unique(self.source, return_index=True)[1]
        return np.isnan(self.covariates)[:, first_columns] & self.present[:, None]

    @cached_property
    def pattern(self) -> Array:
        """(B, n) a number for each combination of gaps."""
        label = np.zeros(self.present.shape, np.int64)
        for eight_covariates in np.packbits(self.gaps, axis=1).swapaxes(0, 1):
            label = np.unique(label * 256 + eight_covariates, return_inverse=True)[1]
        return label

    @cached_property
    def cell(self) -> Array:
        """(B, n) each patient's cell, numbered stratum by stratum."""
        return self.stratum * self.n_arms + self.arm

    @cached_property
    def counts(self) -> Array:
        """(B, K, A) patients with an outcome."""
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
        flat = (self.cell + n_cells * np.arange(self.size)[:, None])[who]
        counts = np.bincount(flat, minlength=self.size * n_cells)
        return counts.reshape(self.size, self.n_strata, self.n_arms)

    def with_strata_by_size(self) -> "TrialBatch":
        """The same trials, their strata renumbered so that a batch's cells need less padding."""
        rank = self.counts.sum(2).argsort(1, kind="stable").argsort(1)
        return replace(self, stratum=np.take_along_axis(rank, self.stratum, axis=1))

    def only(self, who: Array) -> "TrialBatch":
        """The trials formed by some of their patients."""
        who = who & self.present
        order = np.argsort(~who, axis=1, kind="stable")[:, : max(1, who.sum(1).max())]

        def take(values: Array) -> Array:
            return np.take_along_axis(
                values, order if values.ndim == 2 else order[:, None], axis=-1
            )

        arrays: Any = {name: take(each) for name, each in self._by_patient().items()}
        return replace(self, **arrays | {"present": take(who)})

    def _by_patient(self) -> dict[str, Array]:
        names = "outcome arm stratum covariates present weight factors had_event exposure visits"
        return {name: each for name in names.split() if (each := getattr(self, name)) is not None}

    def repeated(self, size: int) -> "TrialBatch":
        """A batch of one trial, as ``size`` copies that share its memory."""
        copies: Any = {
            k: np.broadcast_to(v, (size, *v.shape[1:])) for k, v in self._by_patient().items()
        }
        return replace(self, **copies | {"weight": None})


def divide(top: Array | float, bottom: Array) -> Array:
    """Divide, with 0 where the denominator is not positive, as for an empty cell."""
    if bottom.size and bottom.min() > 0:
        return top / bottom
    return top / np.where(bottom > 0, bottom, np.inf)


def contrast_of(arm: int, n_arms: int) -> Array:
    """(A,) +1 for the arm and -1 for control."""
    signs = np.zeros(n_arms)
    signs[[0, arm]] = -1, 1
    return signs
