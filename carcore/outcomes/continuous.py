"""A measurement, compared by its mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from carcore.estimation.engine import Engine
from carcore.estimation.residuals import residual_skewness
from carcore.outcomes.base import Outcome
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.values import numbers_of

_SKEWED = 2
_PATIENTS_PER_SQUARED_SKEW = 50  # with more in each arm, the means are close to normal anyway


@dataclass(frozen=True, eq=False)
class Continuous(Outcome):
    kind = "continuous"

    @classmethod
    def read(cls, column: Column, plan: Plan, notes: list[str]) -> Self:
        if column.holds_numbers and column.kind == "categorical":
            notes.append(
                f'The outcome "{column.name}" holds codes, which were analysed as numbers.'
            )
        return cls(numbers_of(column))

    def summary(self) -> dict[str, float]:
        values = pd.Series(self.values)
        centiles = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
        spread = {name: float(values.quantile(share)) for name, share in centiles.items()}
        return {"mean": values.mean(), "sd": values.std(), **spread}

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        skewness = float(residual_skewness(engine.fitter)[0])
        smallest_arm = engine.batch.counts[0].sum(0).min()
        if abs(skewness) > _SKEWED and smallest_arm < _PATIENTS_PER_SQUARED_SKEW * skewness**2:
            log = 'the log scale ("transform"), ' * bool(
                skewness > 0 and np.nanmin(self.values) > 0
            )
            yield (
                f"The outcome is strongly skewed (residual skewness {skewness:.1f}), so the "
                "interval can miss too often on one side, above all at unequal allocation. "
                f"Consider {log}the win odds or the randomization test."
            )
