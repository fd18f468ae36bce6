"""What an analysis returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd

from carcore.catalog import DESIGNS, ESTIMATORS, MEASURES
from carcore.errors import counted, nearest, quoted
from carcore.judgement import Judgement
from carcore.plan import Plan
from carcore.plan.checks import value_text
from carcore.preparation.trial import Trial

_COINCIDE = 1e-6  # of the interval's width: results this close differ by rounding alone


@dataclass(frozen=True)
class Recommendation:
    """The id of the recommended primary estimator, and the sentences that say why."""

    estimator: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Estimate:
    """One estimator's comparison of one arm with control. Numbers are NaN if unavailable.

    Attributes
    ----------
    estimator : its id, such as ``fisher_mim``
    arm : the arm that is compared with control
    measure : a key of ``catalog.MEASURES``, such as ``difference`` or ``hazard_ratio``
    estimate : the effect; a ratio is given as a ratio, not as its log
    se : the standard error; for a ratio, that of its log
    df : the degrees of freedom; infinite where the interval is a normal one
    ci_low, ci_high : the confidence interval, at the plan's ``level``
    p_value : two-sided, for the null of no difference
    n : the patients used
    variance_reduction : 1 - this variance / the benchmark's
    primary : whether the row belongs to the primary analysis
    status : ``ok``, ``caution`` or ``unavailable``
    notes : the cautions, or the reason that there is no result
    p_holm : the p-value, adjusted across arms
    extra_patients : how many more the benchmark would need to be as precise
    control_mean, arm_mean : adjusted means, risks, rates or survival; NaN for wins and hazards
    visit : the visit of repeated measures, or ``average`` for the mean over visits; else empty
    endpoint : the endpoint's name; the outcome column for the primary one
    p_adjusted : on primary rows, the p-value adjusted across endpoints and arms; NaN unless the
        plan has a ``multiplicity``
    non_inferior : whether the interval clears the margin, or with few events the score interval
        does; None without a margin on this measure
    verdict : ``superior``, ``non_inferior``, ``inconclusive``, ``worse``, ``differs`` (the plan has
        no ``benefit``) or ``not_tested`` (a sequence stopped earlier); empty if there is no result
    covariance : the structure that a model over visits was fitted with, such as ``us``; else empty
    se_jackknife, se_anchored : both standard errors of ``cmi_*``, one of which is ``se``; else NaN
    clusters : how many were analysed, in a cluster trial; otherwise None
    icc, icc_adjusted : the intracluster correlation that is left by the arms alone, and by all this
        estimator's terms. An estimate may be negative. NaN unless clusters were randomized
    """

    estimator: str
    arm: str
    measure: str
    estimate: float
    se: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float
    n: int
    variance_reduction: float
    primary: bool
    status: str
    notes: tuple[str, ...]
    p_holm: float
    extra_patients: float
    control_mean: float
    arm_mean: float
    visit: str = ""
    endpoint: str = ""
    p_adjusted: float = math.nan
    non_inferior: bool | None = None
    verdict: str = ""
    clusters: int | None = None
    icc: float = math.nan
    icc_adjusted: float = math.nan
    covariance: str = ""
    se_jackknife: float = math.nan
    se_anchored: float = math.nan

    @property
    def key(self) -> tuple[str, str, str, str]:
        """What tells this row from the others of its endpoint."""
        return self.estimator, self.arm, self.measure, self.visit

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
        if self.ci_low > self.null:
            return 1
        if self.ci_high < self.null:
            return -1
        return 0

    @property
    def excludes_null(self) -> bool:
        return self.side != 0

    def same_as(self, other: "Estimate") -> bool:
        """Whether two estimators coincide, as the ways of handling gaps do without any."""
        apart = abs(self.ci_low - other.ci_low) + abs(self.ci_high - other.ci_high)
        apart += abs(self.estimate - other.estimate)  # two intervals may be cut at the same bounds
        return apart < _COINCIDE * (self.ci_high - self.ci_low)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Every estimate, with the trial behind them.

    ``results.primary`` and ``results["tom_mim"]`` give the primary measure for the first arm
    after control. With more arms or measures, use ``primaries`` and ``get``.

    Attributes
    ----------
    trial : the patients as they were analysed, which ``carcore.diagnostics`` describes
    estimates : one for each estimator, arm, measure and visit of this endpoint
    primary_estimator : the id of the plan's primary, or else of the recommended one
    recommendation : the recommended primary and its reasons, whether or not the plan follows it
    benchmark : the id of the strata-only estimator against which gains in precision are measured
    strata_only : the benchmark's estimate for each arm, whether or not the plan lists it
    endpoints : the results of the secondary endpoints, by name
    failed_endpoints : the reason that a secondary endpoint has no results, by name
    judgements : the grounds of each verdict, which ``judgement`` looks up
    """

    trial: Trial
    estimates: tuple[Estimate, ...]
    primary_estimator: str
    recommendation: Recommendation
    benchmark: str
    strata_only: tuple[Estimate, ...] = ()
    endpoints: Mapping[str, "Results"] = field(default_factory=dict)
    failed_endpoints: Mapping[str, str] = field(default_factory=dict)
    judgements: Mapping[tuple[str, str, str, str], Judgement] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        return self.trial.plan

    @property
    def notes(self) -> tuple[str, ...]:
        """Doubts about the question, warnings about the data, then what was assumed."""
        doubts = tuple(doubt.caution for doubt in self.trial.doubts)
        return doubts + self.trial.warnings + self.trial.notes

    @property
    def primary(self) -> Estimate:
        """The primary estimate for the first arm after control."""
        return self.get(self.primary_estimator)

    @property
    def primaries(self) -> tuple[Estimate, ...]:
        """The primary estimate for each arm after control."""
        return tuple(self.get(self.primary_estimator, arm) for arm in self.trial.arms[1:])

    def __getitem__(self, estimator: str) -> Estimate:
        return self.get(estimator)

    @property
    def measure(self) -> str:
        return self.trial.measure

    @property
    def main(self) -> tuple[Estimate, ...]:
        """``estimates``, without those at visits other than the primary one."""
        return tuple(estimate for estimate in self.estimates if estimate.visit == self.trial.visit)

    def judgement(self, estimate: Estimate) -> Judgement:
        """The verdict on one of this endpoint's estimates, with its evidence and its reason."""
        return self.judgements[estimate.key]

    def side(self, estimate: Estimate) -> int:
        """1 or -1 if the interval lies above or below the margin, and else 0.

        Without a margin, the null takes its place.
        """
        return int(self.trial.side(estimate.ci_low, estimate.ci_high))

    def get(
        self,
        estimator: str,
        arm: str | float | None = None,
        measure: str | None = None,
        visit: str | float | None = None,
    ) -> Estimate:
        """Look up one estimate.

        Parameters
        ----------
        estimator : its id
        arm : its value in the file; by default the first after control
        measure : by default the primary one, or else the first that this estimator gives
        visit : a visit of repeated measures, or ``average``; by default the primary one

        Returns
        -------
        The estimate, which may be marked unavailable.

        Raises
        ------
        KeyError : if it was not computed
        """
        arm = self.trial.arms[1] if arm is None else value_text("arm", arm)
        visit = self.trial.visit if visit is None else value_text("visit", visit)
        wanted_measure = measure or self.measure
        candidates = [
            estimate
            for estimate in self.estimates
            if (estimate.estimator, estimate.arm, estimate.visit) == (estimator, arm, visit)
        ]
        for estimate in candidates:
            if estimate.measure == wanted_measure:
                return estimate
        if candidates and measure is None:
            return candidates[0]
        computed = dict.fromkeys(estimate.estimator for estimate in self.estimates)
        hint = "" if estimator in computed else nearest(estimator, computed)
        if arm not in self.trial.arms[1:]:
            hint = f"The arms that are compared with control are {quoted(self.trial.arms[1:])}."
        raise KeyError(f'No {wanted_measure} by "{estimator}" for arm "{arm}" was computed. {hint}')

    def to_frame(self) -> pd.DataFrame:
        """Put every endpoint's estimates in one table, at full precision.

        Returns
        -------
        A row per endpoint, estimator, arm, measure and visit. The columns are the attributes of
        ``Estimate``, with the notes joined into one text. An endpoint that failed has one
        unavailable row for each arm.
        """
        rows = [
            asdict(estimate) | {"notes": " ".join(estimate.notes)}
            for results in (self, *self.endpoints.values())
            for estimate in results.estimates
        ]
        rows += [
            _failed_row(endpoint, arm, reason)
            for endpoint, reason in self.failed_endpoints.items()
            for arm in self.trial.arms[1:]
        ]
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        plan, trial = self.plan, self.trial
        design = DESIGNS.get(plan.design or "", "not stated")
        columns = ["estimator", "arm", "measure"]
        if plan.endpoints:
            columns.insert(0, "endpoint")
        if trial.visit:
            columns.append("visit")
        columns += ["estimate", "se", "ci_low", "ci_high", "status"]
        return (
            f"{plan.outcome}, against {trial.arms[0]}: {trial.n:,} patients in "
            f"{counted(len(trial.strata), 'stratum', 'strata')}\n"
            f"Design: {design}. Variance: {plan.variance}. Primary: {self.primary_estimator}\n"
            + self.to_frame()[columns].to_string(index=False)
        )


def _failed_row(endpoint: str, arm: str, reason: str) -> dict[str, object]:
    """The row of an endpoint that could not be analysed. The columns it lacks become NaN."""
    return {
        "estimator": "",
        "arm": arm,
        "measure": "",
        "n": 0,
        "primary": True,
        "status": "unavailable",
        "notes": reason,
        "visit": "",
        "endpoint": endpoint,
        "non_inferior": None,
        "verdict": "",
        "clusters": None,
        "covariance": "",
    }
