"""The patients who are analysed, ready for the estimators."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.estimation.batch import TrialBatch
from carcore.estimation.engine import Engine
from carcore.outcomes import Outcome, Repeated
from carcore.plan import LATER_CHOICES, Plan
from carcore.preparation.arrays import as_batch
from carcore.preparation.roles.arms import Arms
from carcore.preparation.roles.covariates import Covariate
from carcore.preparation.roles.enrolment import Enrolment
from carcore.preparation.roles.labels import FileLabels, told_apart
from carcore.preparation.roles.strata import Strata, as_analysed, stratum_name
from carcore.preparation.rows.flow import Flow
from carcore.preparation.rows.patients import Patients
from carcore.preparation.rows.records import Record
from carcore.table import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Randomized:
    """The population at baseline, with or without an outcome."""

    arm: np.ndarray
    outcome: Outcome
    strata: Strata  # crossed
    covariates: tuple[Covariate, ...]
    is_whole: bool  # every value was recovered


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """A table read through a plan. Arms are in the order of ``arms``, control first."""

    plan: Plan
    table: Table
    baseline_table: Table | None
    arms: tuple[str, ...]
    strata: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    outcome: Outcome
    arm_levels: Arms
    stratum_levels: tuple[tuple[str, ...], ...]  # a level of each factor; none for a pool
    file_labels: FileLabels
    imputed: np.ndarray  # (n,) outcomes that the file marks as imputed or derived
    record: Record
    population_filters: tuple[str, ...]  # the plan's other filters pick a record
    at_baseline: Randomized
    patients: Patients  # everyone, for columns that are asked for later
    positions: np.ndarray  # (n,) of the analysed among them
    enrolment: Enrolment
    crossed: Strata  # before any pooling
    pooled: int  # how many strata the last one holds, if it is a pool
    flow: Flow
    warnings: tuple[str, ...]  # signs that the plan does not suit the data
    notes: tuple[str, ...]  # what was assumed or changed
    engine: Engine = field(repr=False)
    _memo: dict[Hashable, Any] = field(default_factory=dict)  # shared by the copies of ``under``

    @property
    def batch(self) -> TrialBatch:
        return self.engine.batch

    @property
    def event(self) -> str | None:
        """The value that is counted, if the outcome has one."""
        return getattr(self.outcome, "event", None)

    @property
    def n(self) -> int:
        return self.batch.outcome.shape[1]

    @property
    def randomized(self) -> np.ndarray:
        """(A,) the population's patients, with or without an outcome."""
        return self.flow.in_population

    @property
    def with_outcome(self) -> np.ndarray:
        """(A,)"""
        return self.batch.counts[0].sum(0)

    @property
    def arm_order(self) -> tuple[int, ...]:
        """For display. Results keep the order of ``arms``."""
        return self.file_labels.arm_order

    @cached_property
    def arm_labels(self) -> tuple[str, ...]:
        """The plan's words, else the file's."""
        given = {self.arm_levels.locate(arm): text for arm, text in self.plan.arm_labels.items()}
        labels = [given.get(a, "").strip() or text for a, text in enumerate(self.file_labels.arms)]
        return told_apart(labels, self.arms)

    def arm_label(self, arm: str) -> str:
        return self.arm_labels[self.arms.index(arm)]

    def label(self, column: str) -> str:
        """The plan's words, else the file's, else the column's name."""
        if column in self._labels or column not in self.patients.rows.names:
            return self._labels.get(column, column)
        return self.plan.labels.get(column) or self.patients.rows.unfiltered(column).label or column

    @cached_property
    def _labels(self) -> dict[str, str]:
        known = self.file_labels.columns
        labels = [self.plan.labels.get(name, "").strip() or text for name, text in known.items()]
        return dict(zip(known, told_apart(labels, list(known)), strict=True))

    @property
    def factors(self) -> np.ndarray:
        """(f, n) each patient's level of each stratifying factor."""
        return self.crossed.factors

    @cached_property
    def stratum_labels(self) -> tuple[str, ...]:
        factors = [self.label(name) for name in self.plan.strata]
        return tuple(
            stratum_name(factors, levels) if levels else name
            for name, levels in zip(self.strata, self.stratum_levels, strict=True)
        )

    @property
    def measure(self) -> str:
        """The primary one: the plan's, else the first that the plan's primary estimator gives."""
        given = self.outcome.measures_of(self.plan.primary) if self.plan.primary else ()
        return self.plan.measure or (given or self.outcome.measures)[0]

    @property
    def visit(self) -> str:
        """The primary one of several; else empty."""
        return self.outcome.primary if isinstance(self.outcome, Repeated) else ""

    def better_side(self, measure: str) -> int:
        """1 or -1 if values above or below the null favour the arm; 0 if the plan does not say."""
        return {"higher": 1, "lower": -1}.get(self.plan.benefit or "", 0) * MEASURES[measure].sign

    @property
    def boundary(self) -> float:
        """What the primary interval is judged against: the margin's value, or else the null."""
        kind, margin = MEASURES[self.measure], self.plan.margin
        if margin is None:
            return kind.null
        return margin if kind.is_ratio else kind.null - self.better_side(self.measure) * margin

    def side(self, low: Any, high: Any) -> Any:
        """1 or -1 if an interval lies above or below the boundary, and else 0."""
        return 1 * (low > self.boundary) - 1 * (high < self.boundary)

    @cached_property
    def scores(self) -> Engine:
        """For diagnostics, with one number for how each patient fared."""
        if (score := self.outcome.score()) is self.outcome.values:
            return self.engine
        return Engine(replace(self.batch, outcome=score[None], had_event=None, exposure=None))

    @property
    def is_stratified(self) -> bool:
        return len(self.strata) > 1 or self.plan.is_additive

    def with_everyone(self) -> TrialBatch:
        """The whole population, those without an outcome included."""
        every = self.at_baseline
        strata = as_analysed(every.strata, every.arm, ~every.outcome.missing, self.plan, [])
        return as_batch(
            every.outcome, every.arm, self.arm_levels, strata, every.covariates, self.plan
        )

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """For slow results. ``key`` must hold whichever ``LATER_CHOICES`` they depend on."""
        if key not in self._memo:
            self._memo[key] = compute()
        value: T = self._memo[key]
        return value

    def under(self, plan: Plan) -> "Trial":
        """The same trial, keeping its fits, for a plan that differs only in ``LATER_CHOICES``."""
        if replace(plan, **{key: getattr(self.plan, key) for key in LATER_CHOICES}) != self.plan:
            raise PlanError("This plan selects or codes the patients differently. Prepare it anew.")
        return replace(self, plan=plan)
