"""A measurement, compared by its mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from carcore.catalog import CMI, THE_20
from carcore.errors import DataError, counted, quoted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.derived import LogEngine
from carcore.estimation.engine import Engine
from carcore.estimation.imputation.engine import ImputingEngine
from carcore.estimation.imputation.strategies import Events
from carcore.estimation.linear.residuals import residual_skewness
from carcore.estimation.repeated.engine import ModelChoices
from carcore.outcomes.base import CENTILES, Outcome, Source, refuse_cells
from carcore.plan import Plan
from carcore.table import Column
from carcore.table.values import numbers_of

_SKEWED, _SKEWED_IF_UNEQUAL = 2, 1.25  # equal arms' skewness largely cancels in their difference
_PATIENTS_PER_SQUARED_SKEW = 50  # with more in each arm, the means are close to normal anyway


def derived_numbers(source: Source, plan: Plan, notes: list[str]) -> Array:
    """The outcome, on the log scale and less its baseline where the plan says."""

    def numbers(column: Column) -> Array:
        values = numbers_of(column)
        if not plan.transform:
            return values
        remedy = "Correct it, declare it a missing code, or compare by the win odds instead."
        refuse_cells(column, values <= 0, "is zero or negative, and so has no logarithm,", remedy)
        return np.log(values)

    column = source(plan.outcome)
    if column.kind == "categorical" and column.strays.any():
        raise DataError(
            f'Column "{column.name}" must hold numbers, but holds {quoted(column.levels.names)}. '
            'If these are levels of a scale, make it ordinal ("outcome_type"), give their "order", '
            'and a cut ("responder") if you want one. Declare any that mean missing as missing '
            "codes."
        )
    if column.holds_numbers and column.kind == "categorical":
        notes.append(f'The outcome "{column.name}" holds codes, which were analysed as numbers.')
    values = numbers(column)
    if not plan.change_from:
        return values
    baseline = numbers(source(plan.change_from).without(np.isnan(values)))
    if lost := int((np.isnan(baseline) & ~np.isnan(values)).sum()):
        notes.append(
            f'With no "{plan.change_from}", the change is a missing outcome for '
            f'{counted(lost, "patient")}. Analysing "{plan.outcome}" itself, with that baseline as '
            "a covariate, would keep them."
        )
    return values - baseline


@dataclass(frozen=True, eq=False)
class Continuous(Outcome):
    is_log: bool = False
    events: Events | None = field(default=None, kw_only=True)  # if the plan has "intercurrent"
    # Whether the estimators of one visit weight for missing outcomes, beside a model that need not.
    weighted: bool = field(default=False, kw_only=True)

    kind = "continuous"
    instead_if_skewed: ClassVar[str] = "the win odds"

    @classmethod
    def read(cls, source: Source, plan: Plan, notes: list[str]) -> Self:
        return cls(derived_numbers(source, plan, notes), plan.transform == "log")

    @property
    def linear_measures(self) -> tuple[str, ...]:
        return ("geometric_mean_ratio",) if self.is_log else ("difference",)

    @property
    def estimators(self) -> tuple[str, ...]:
        return CMI + THE_20 if self.events else THE_20

    def measures_of(self, estimator: str) -> tuple[str, ...]:
        if estimator in CMI:
            return self.linear_measures if self.events else ()
        return super().measures_of(estimator)

    def model_for(self, measure: str) -> str | None:
        return "cmi" if self.events else self.model

    def take(self, who: Array) -> Self:
        return replace(super().take(who), events=self.events and self.events.take(who))

    def batch_arrays(self) -> dict[str, Any]:
        return self.events.batch_arrays() if self.events else {}

    def engine(self, batch: TrialBatch) -> Engine:
        if self.events:
            measure = self.measures[0]
            return ImputingEngine(batch, np.ones(1), self.weighted, measure, ModelChoices())
        return LogEngine(batch) if self.is_log else Engine(batch)

    def summary(self) -> dict[str, float]:
        """For logarithms, the geometric mean and SD, and centiles as measured."""
        values = pd.Series(self.values)
        spread = {name: float(values.quantile(share)) for name, share in CENTILES.items()}
        summary = {"mean": values.mean(), "sd": values.std(), **spread}
        return {name: np.exp(x) for name, x in summary.items()} if self.is_log else summary

    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        skewness = float(residual_skewness(engine.fitter)[0])
        sizes = engine.batch.counts[0].sum(0)
        sizes = sizes[sizes > 0]  # a subgroup may lack an arm
        limit = _SKEWED_IF_UNEQUAL if sizes.max() >= 1.5 * sizes.min() else _SKEWED
        if abs(skewness) > limit and sizes.min() < _PATIENTS_PER_SQUARED_SKEW * skewness**2:
            logs_may_help = not self.is_log and skewness > 0 and np.nanmin(self.values) > 0
            log = 'the log scale ("transform"), ' if logs_may_help else ""
            yield (
                f"The outcome is skewed (residual skewness {skewness:.1f}), so the "
                "interval can miss too often on one side, above all at unequal allocation. "
                f"Consider {log}{self.instead_if_skewed} or the randomization test."
            )
