"""What every type of outcome provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from carcore.catalog import CLUSTER, ESTIMATORS, LEARNED, MODELS, THE_20
from carcore.doubts import Doubt
from carcore.errors import DataError, counted, listed
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.plan import Plan
from carcore.table import Column

Source = Callable[[str], Column]  # a column's cells for the patients in question
_ROWS_NAMED = 5
CENTILES = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """Some patients' outcomes, and how that type is analysed."""

    values: Array  # (n,), NaN where missing
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)  # about how they were read

    kind: ClassVar[str]
    model: ClassVar[str | None] = None  # the type's own regression
    model_measures: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @abstractmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self: ...

    @abstractmethod
    def engine(self, batch: TrialBatch) -> Engine: ...

    @abstractmethod
    def summary(self) -> dict[str, float]:
        """Figures that describe these patients, who all have an outcome. There may be none."""

    @property
    def linear_measures(self) -> tuple[str, ...]:
        """The measures that the paper's estimators give for this type."""
        return ("difference",)

    @property
    def measures(self) -> tuple[str, ...]:
        """Every measure of this type, the default first."""
        return tuple(dict.fromkeys(self.model_measures + self.linear_measures))

    @property
    def estimators(self) -> tuple[str, ...]:
        """The estimators that are computed unless the plan says otherwise."""
        return THE_20

    def measures_of(self, estimator: str) -> tuple[str, ...]:
        regression = ESTIMATORS[estimator].regression
        if estimator in LEARNED and self.kind not in ("continuous", "binary"):
            return ()
        if estimator in CLUSTER:
            return ()
        if regression in MODELS:
            return self.model_measures if regression == self.model else ()
        return self.linear_measures

    def takes(self, estimator: str) -> bool:
        return bool(self.measures_of(estimator))

    def model_for(self, measure: str) -> str | None:
        """The regression that is recommended for a measure, if none of the paper's is."""
        return self.model if measure in self.model_measures else None

    def mean_range(self, measure: str) -> tuple[float, float]:
        """The lowest and highest values that an arm's adjusted mean can take."""
        return -np.inf, np.inf

    @property
    def missing(self) -> Array:
        return np.isnan(self.values)

    @property
    def contributes(self) -> Array:
        """Who has any outcome that the primary analysis can use."""
        return ~self.missing

    def take(self, who: Array) -> Self:
        """The patients at these positions; -1 gives a missing outcome."""
        return replace(self, values=at_positions(self.values, who))

    def batch_arrays(self) -> dict[str, Any]:
        """The fields of a ``TrialBatch`` that this type needs beside its values."""
        return {}

    def score(self) -> Array:
        """One number for how each patient fared, which does not use the arms."""
        return self.values

    def check(self, arm: Array, arms: Sequence[str]) -> None:  # noqa: B027
        """Refuse what shows only once the arms are known."""

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        """The cautions that hold for every estimator."""
        yield from ()

    def measure_cautions(
        self, measure: str, engine: Engine, compared: int, arms: Sequence[str]
    ) -> Iterator[str]:
        """The cautions that show how the arms fared, and so must wait for the results."""
        yield from ()


def at_positions(values: Array, positions: Array) -> Array:
    """The values at these positions, with NaN for a position of -1."""
    return np.append(values, np.nan)[positions]


def refuse_cells(column: Column, where: Array, fault: str, remedy: str) -> None:
    """Stop if any cell is marked, naming the first few rows."""
    places = np.flatnonzero(where)
    if not len(places):
        return
    rows = [str(row) for row in column.rows[places[:_ROWS_NAMED]]]
    if len(places) > _ROWS_NAMED:
        rows.append(f"{len(places) - _ROWS_NAMED:,} more")
    noun = "row" if len(places) == 1 else "rows"
    raise DataError(f'Column "{column.name}" {fault} in {noun} {listed(rows)}. {remedy}')


def members_by_arm(batch: TrialBatch, arms: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Each arm's name, and (n,) flags of its patients with an outcome. A subgroup may lack one."""
    for arm, name in enumerate(arms):
        members = batch.observed[0] & (batch.arm[0] == arm)
        if members.any():
            yield name, members


def few_events(batch: TrialBatch, events: Array, arms: Sequence[str]) -> Iterator[str]:
    """A caution for each arm whose patients have few of these (1, n) events."""
    for name, members in members_by_arm(batch, arms):
        had = events[0, members].sum()
        if had < FEW_EVENTS:
            yield (
                f'Arm "{name}" has {counted(round(had), "event")}. With under {FEW_EVENTS} these '
                "large-sample intervals can be too short; check with the randomization test."
            )
