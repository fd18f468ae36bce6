"""A measurement, compared by its mean."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from carcore.outcomes.base import Outcome
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.values import numbers_of


@dataclass(frozen=True, eq=False)
class Continuous(Outcome):
    kind = "continuous"

    @classmethod
    def read(cls, column: Column, plan: Plan, notes: list[str]) -> Self:
        if column.holds_numbers and column.kind == "categorical":
            notes.append(
                f'The outcome "{column.name}" has labelled codes, which were analysed as numbers.'
            )
        return cls(numbers_of(column))

    def summary(self) -> dict[str, float]:
        values = pd.Series(self.values)
        centiles = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
        spread = {name: float(values.quantile(share)) for name, share in centiles.items()}
        return {"mean": values.mean(), "sd": values.std(), **spread}
