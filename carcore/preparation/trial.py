"""The patients who are analysed, ready for the estimators."""

from dataclasses import dataclass, field, replace

import numpy as np

from carcore.errors import PlanError
from carcore.estimation.batch import TrialBatch
from carcore.estimation.engine import Engine
from carcore.outcomes import Outcome
from carcore.plan import Plan
from carcore.preparation.covariates import Covariate
from carcore.table import Table

# A change in these leaves the patients and the fits as they are.
LATER_CHOICES = (
    "design", "variance", "level", "primary", "estimators", "benefit", "outcome_label",
    "outcome_unit", "title", "comments",
)  # fmt: skip


@dataclass(frozen=True)
class FlowStep:
    step: str
    count: int
    by_arm: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """A table read through a plan. Arms are in the order of ``arms``, control first."""

    plan: Plan
    table: Table
    baseline_table: Table | None
    arms: tuple[str, ...]
    strata: tuple[str, ...]
    factors: np.ndarray  # (f, n)
    covariates: tuple[Covariate, ...]
    outcome: Outcome
    outcome_name: str  # its label in the file, else its column
    randomized: np.ndarray  # (A,) patients, with or without an outcome
    flow: tuple[FlowStep, ...]
    warnings: tuple[str, ...]  # signs that the plan does not suit the data
    notes: tuple[str, ...]  # what was assumed or changed
    engine: Engine = field(repr=False)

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
    def with_outcome(self) -> np.ndarray:
        """(A,)"""
        return self.batch.counts[0].sum(0)

    def under(self, plan: Plan) -> "Trial":
        """The same trial, keeping its fits, for a plan that differs only in ``LATER_CHOICES``."""
        if replace(plan, **{key: getattr(self.plan, key) for key in LATER_CHOICES}) != self.plan:
            raise PlanError("This plan selects or codes the patients differently. Prepare it anew.")
        return replace(self, plan=plan)
