"""What an analysis returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd

from carcore.catalog import DESIGNS, ESTIMATORS, MEASURES
from carcore.errors import counted, nearest
from carcore.plan import Plan
from carcore.plan.checks import value_text
from carcore.preparation.trial import Trial


@dataclass(frozen=True)
class Recommendation:
    estimator: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Estimate:
    """One estimator's comparison of one arm with control. Numbers are NaN if unavailable."""

    estimator: str
    arm: str
    measure: str  # a key of catalog.MEASURES
    estimate: float
    se: float  # of the log, for a ratio
    df: float
    ci_low: float
    ci_high: float
    p_value: float
    n: int
    variance_reduction: float  # against the benchmark
    primary: bool
    status: str  # ok, caution or unavailable
    notes: tuple[str, ...]
    p_holm: float  # adjusted across arms
    extra_patients: float  # that the benchmark would need to be as precise
    control_mean: float  # adjusted; a risk for a binary outcome
    arm_mean: float
    visit: str = ""  # of repeated measures; "average" for the mean over visits
    endpoint: str = ""
    p_adjusted: float = math.nan  # across endpoints and arms, on primary rows
    non_inferior: bool | None = None  # if the plan has a margin on this measure

    @property
    def available(self) -> bool:
        return self.status != "unavailable"

    @property
    def label(self) -> str:
        return ESTIMATORS[self.estimator].label

    @property
    def null(self) -> float:
        """The value that means no difference."""
        return MEASURES[self.measure].null

    @property
    def side(self) -> int:
        """1 or -1 if the interval lies above or below the null, and else 0."""
        return (self.ci_low > self.null) - (self.ci_high < self.null)

    @property
    def excludes_null(self) -> bool:
        return self.side != 0

    def same_as(self, other: "Estimate") -> bool:
        """Whether two estimators coincide, as the ways of handling gaps do without any."""
        apart = abs(self.ci_low - other.ci_low) + abs(self.ci_high - other.ci_high)
        apart += abs(self.estimate - other.estimate)  # two intervals may be cut at the same bounds
        return apart < 1e-6 * (self.ci_high - self.ci_low)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Every estimate, with the trial behind them.

    ``results.primary`` and ``results["tom_mim"]`` give the primary measure for the first arm
    after control. With more arms or measures, use ``primaries`` and ``get``.
    """

    trial: Trial
    estimates: tuple[Estimate, ...]
    primary_estimator: str
    recommendation: Recommendation
    benchmark: str
    strata_only: tuple[Estimate, ...] = ()  # the benchmark for each arm, listed in the plan or not
    endpoints: Mapping[str, "Results"] = field(default_factory=dict)  # the secondary ones
    failed_endpoints: Mapping[str, str] = field(default_factory=dict)  # with the reason

    @property
    def plan(self) -> Plan:
        return self.trial.plan

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the data, then what was assumed in reading and preparing them."""
        return self.trial.warnings + self.trial.notes

    @property
    def primary(self) -> Estimate:
        return self.get(self.primary_estimator)

    @property
    def primaries(self) -> tuple[Estimate, ...]:
        """The primary measure for each arm."""
        return tuple(self.get(self.primary_estimator, arm) for arm in self.trial.arms[1:])

    def __getitem__(self, estimator: str) -> Estimate:
        return self.get(estimator)

    @property
    def measure(self) -> str:
        return self.trial.measure

    @property
    def main(self) -> tuple[Estimate, ...]:
        """``estimates``, without those at visits other than the primary one."""
        return tuple(each for each in self.estimates if each.visit == self.trial.visit)

    def side(self, estimate: Estimate) -> int:
        """Of the margin if there is one, and else of the null."""
        return int(self.trial.side(estimate.ci_low, estimate.ci_high))

    def get(
        self,
        estimator: str,
        arm: str | None = None,
        measure: str | None = None,
        visit: str | float | None = None,
    ) -> Estimate:
        """By default the primary measure, or else the first that this estimator gives."""
        arm = self.trial.arms[1] if arm is None else arm
        key = estimator, arm, self.trial.visit if visit is None else value_text("visit", visit)
        own = [each for each in self.estimates if (each.estimator, each.arm, each.visit) == key]
        wanted = [each for each in own if each.measure == (measure or self.measure)]
        if found := wanted or own * (measure is None):
            return found[0]
        measure = measure or self.measure
        known = dict.fromkeys(each.estimator for each in self.estimates)
        hint = "" if estimator in known else nearest(estimator, known)
        raise KeyError(f'No {measure} by "{estimator}" for arm "{arm}" was computed. {hint}')

    def to_frame(self) -> pd.DataFrame:
        """A row per endpoint, estimator, arm, measure and visit, at full precision."""
        every = [each for own in (self, *self.endpoints.values()) for each in own.estimates]
        rows = [asdict(each) | {"notes": " ".join(each.notes)} for each in every]
        blank = {
            "estimator": "",
            "measure": "",
            "visit": "",
            "n": 0,
            "primary": True,
            "status": "unavailable",
        }
        rows += [
            blank | {"arm": arm, "endpoint": name, "notes": why, "non_inferior": None}
            for name, why in self.failed_endpoints.items()
            for arm in self.trial.arms[1:]
        ]
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        plan, trial = self.plan, self.trial
        design = DESIGNS.get(plan.design or "", "not stated")
        columns = [
            "estimator",
            "arm",
            "measure",
            *["visit"] * bool(trial.visit),
            "estimate",
            "se",
            "ci_low",
            "ci_high",
            "status",
        ]
        columns = ["endpoint"] * bool(plan.endpoints) + columns
        return (
            f"{plan.outcome}, against {trial.arms[0]}: {trial.n:,} patients in "
            f"{counted(len(trial.strata), 'stratum', 'strata')}\n"
            f"Design: {design}. Variance: {plan.variance}. Primary: {self.primary_estimator}\n"
            + self.to_frame()[columns].to_string(index=False)
        )
