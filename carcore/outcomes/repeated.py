"""A measurement at several visits."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from carcore.catalog import CMI, MMRM, THE_20
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.imputation.engine import ImputingEngine
from carcore.estimation.repeated.engine import ModelChoices, RepeatedEngine
from carcore.outcomes.continuous import Continuous
from carcore.plan import AVERAGE


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeated(Continuous):
    """``values`` are those at the primary visit, or the mean of those who attended every one."""

    by_visit: Array = field(repr=False)  # (n, T)
    imputed: Array = field(repr=False)  # (n, T) as the file marks them
    visits: tuple[str, ...]
    primary: str
    choices: ModelChoices = field(default_factory=ModelChoices)
    order_is_certain: bool = True
    obstacle: str = ""  # a visit that would explain why the model cannot be fitted, as a sentence

    kind = "repeated"
    model = "mmrm"

    def weights(self, visit: str) -> Array:
        """The weight of each visit in the effect at one visit, or in the average."""
        if visit == AVERAGE:
            return np.full(len(self.visits), 1 / len(self.visits))
        return (np.array(self.visits) == visit).astype(float)

    @property
    def estimators(self) -> tuple[str, ...]:
        return CMI + MMRM + THE_20 if self.events else MMRM + THE_20

    def measures_of(self, estimator: str) -> tuple[str, ...]:
        return self.linear_measures if estimator in MMRM else super().measures_of(estimator)

    @property
    def contributes(self) -> Array:
        return (~np.isnan(self.by_visit)).sum(1) > 0

    def take(self, who: Array) -> Self:
        by_visit = np.pad(self.by_visit, ((0, 1), (0, 0)), constant_values=np.nan)[who]
        imputed = np.pad(self.imputed, ((0, 1), (0, 0)))[who]
        return replace(super().take(who), by_visit=by_visit, imputed=imputed)

    def batch_arrays(self) -> dict[str, Any]:
        return {"visits": self.by_visit.T[None]} | super().batch_arrays()

    def engine(self, batch: TrialBatch) -> Engine:
        kind = ImputingEngine if self.events else RepeatedEngine
        primary = self.weights(self.primary)
        return kind(batch, primary, self.weighted, self.measures[0], self.choices)

    def thinnest(self) -> str:
        """A sentence that names the visit and the pair with the fewest patients."""
        seen = (~np.isnan(self.by_visit)).astype(int)
        together = seen.T @ seen
        visit = int(np.diag(together).argmin())
        if len(self.visits) == 1:
            return f"It has {together[0, 0]:,} outcomes."
        pairs = [
            (together[s, t], s, t) for s, t in zip(*np.triu_indices(len(together), 1), strict=True)
        ]
        n, s, t = min([pair for pair in pairs if pair[0]] or pairs)
        return (
            f'The thinnest visit is "{self.visits[visit]}" (n = {together[visit, visit]:,}), '
            f'and the thinnest pair "{self.visits[s]}" with "{self.visits[t]}" (n = {n:,}).'
        )
