"""What every type of outcome provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from carcore.catalog import ESTIMATORS, THE_20
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.plan import Plan
from carcore.table import Column


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """Some patients' outcomes, and how that type is analysed."""

    values: Array  # (n,), NaN where missing

    kind: ClassVar[str]
    estimators: ClassVar[tuple[str, ...]] = THE_20  # computed unless the plan says otherwise
    mean_range: ClassVar[tuple[float, float]] = -np.inf, np.inf

    @classmethod
    @abstractmethod
    def read(cls, column: Column, plan: Plan, notes: list[str]) -> Self: ...

    @abstractmethod
    def summary(self) -> dict[str, float]:
        """Of patients who all have an outcome. There may be none."""

    @property
    def missing(self) -> Array:
        return np.isnan(self.values)

    @property
    def largest_difference(self) -> float:
        return self.mean_range[1] - self.mean_range[0]

    def take(self, who: Array) -> Self:
        """The patients at these positions; -1 gives a missing outcome."""
        return replace(self, values=np.append(self.values, np.nan)[who])

    def takes(self, estimator: str) -> bool:
        return estimator in self.estimators or ESTIMATORS[estimator].regression != "logistic"

    def engine(self, batch: TrialBatch) -> Engine:
        return Engine(batch)

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        """Those that hold for every estimator."""
        yield from ()
