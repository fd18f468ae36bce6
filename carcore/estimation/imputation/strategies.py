"""What each strategy does with a patient's values, and with their arm's effect, after an event."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from carcore.catalog import REFERENCE_BASED, STRATEGIES
from carcore.estimation.batch import Array

NO_EVENT = -1


def code_of(strategy: str) -> int:
    return list(STRATEGIES).index(strategy)


@dataclass(frozen=True)
class Events:
    """Each patient's intercurrent event, of which there is at most one."""

    strategy: Array  # (n,) the code of one, or NO_EVENT
    first: Array  # (n,) k, the first visit that it affects

    @classmethod
    def none(cls, n: int) -> "Events":
        return cls(np.full(n, NO_EVENT), np.zeros(n, int))

    def take(self, who: Array) -> "Events":
        """The patients at these positions; -1 gives one without an event."""
        return Events(np.append(self.strategy, NO_EVENT)[who], np.append(self.first, 0)[who])

    def batch_arrays(self) -> dict[str, Any]:
        return {"strategy": self.strategy[None], "first_affected": self.first[None]}

    def under(self, *strategies: str) -> Array:
        """(n,) who has an event that is handled by one of these strategies."""
        return np.isin(self.strategy, [code_of(name) for name in strategies])

    def kept(self, y: Array) -> Array:
        """The outcomes (n, T), with NaN for those that a hypothetical strategy discards."""
        return self._blanked(y, self.under("hypothetical"))

    def fitted(self, y: Array) -> Array:
        """The outcomes (n, T) to which the mixed model is fitted."""
        return self._blanked(y, self.under("hypothetical", *REFERENCE_BASED))

    def _blanked(self, y: Array, who: Array) -> Array:
        is_affected = np.arange(y.shape[1]) >= self.first[:, None]
        return np.where(is_affected & who[:, None], np.nan, y)


def lost_effect(strategy: int, first: int, n_visits: int) -> Array:
    """(T, T) G. Of an arm's effects Delta at the visits, such a patient loses G Delta."""
    is_affected = np.arange(n_visits) >= first
    name = None if strategy == NO_EVENT else list(STRATEGIES)[strategy]
    if name not in REFERENCE_BASED:
        return np.zeros((n_visits, n_visits))
    if name == "copy_reference":
        return np.eye(n_visits)
    g = np.diag(is_affected.astype(float))
    if name == "copy_increments" and first > 0:
        g[is_affected, first - 1] = -1  # what was gained by the visit before is kept
    return g


def first_of_final_gap(y: Array) -> Array:
    """(n,) the visit at which each patient's final run of missing outcomes begins; T if none."""
    visit_numbers = np.arange(1, y.shape[1] + 1)
    return np.asarray((~np.isnan(y) * visit_numbers).max(1))
