"""What an estimator returns, and what it can find wrong."""

from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
from scipy import special

from carcore.estimation.batch import Array

NEGLIGIBLE_VARIANCE = 1e-14  # of a measure without units, such as a risk or a log ratio
_LARGEST_EXPONENT = 700  # exp overflows soon after


class Finding(Enum):
    """Something that a result must be read with. ``carcore.analysis.cautions`` words them.

    Those before STRATUM_UNUSED make it unavailable, and the first one found is the reason given.
    """

    NO_EVENTS = auto()  # by arm
    NO_INCIDENCE = auto()  # by arm
    ONE_CLUSTER = auto()  # by arm
    CLUSTERS_CONFOUNDED = auto()
    RESTS_ON_ONE_CLUSTER = auto()
    ARM_ABSENT = auto()  # by stratum
    NO_COMPARISON = auto()
    TOO_FEW_IN_STRATUM = auto()  # by stratum
    TOO_FEW_IN_ARM = auto()  # by arm
    TOO_FEW = auto()
    NO_FINITE_RATIO = auto()
    NO_FINITE_RATE = auto()
    RATES_EXTRAPOLATED = auto()
    NO_OVERLAP = auto()
    NO_VARIANCE = auto()
    PATTERNS_TOO_THIN = auto()
    NO_RATIO = auto()  # by arm
    RISK_OUT_OF_RANGE = auto()
    FULLY_SEPARATED = auto()
    ARM_CONFOUNDED = auto()  # by covariate
    IMPOSSIBLE_RISK = auto()
    NOT_WEIGHTED = auto()
    TOO_MANY_TERMS = auto()
    VISITS_NOT_FITTED = auto()
    VISIT_UNIDENTIFIED = auto()
    RESTS_ON_ONE_PATIENT = auto()
    IMPUTATION_NOT_FITTED = auto()
    IMPUTATION_UNIDENTIFIED = auto()
    COVARIANCE_INCOMPLETE = auto()
    REFIT_FAILED = auto()  # by patient

    STRATUM_UNUSED = auto()  # by stratum
    SMALL_CELLS = auto()  # by stratum
    SINGLE_PATIENT_CELL = auto()  # by stratum
    UNSEEN_DIRECTION = auto()  # by covariate
    OMITTED_HETEROGENEITY = auto()
    OLS_UNEQUAL_ALLOCATION = auto()
    COMPLETE_CASES = auto()
    PATTERNS_POOLED = auto()
    SEPARATION = auto()
    FEW_EVENTS_PER_TERM = auto()
    EXTREME_WEIGHTS = auto()
    EXTREME_PATIENT = auto()
    MEANS_UNIDENTIFIED = auto()
    COVARIANCES_DIFFER = auto()
    FEW_CLUSTERS = auto()
    SMALL_CLUSTER_ARM = auto()  # by arm
    SMALL_FOR_OWN_MODEL = auto()  # by arm
    ARM_MEAN_EXTRAPOLATED = auto()
    SIMPLER_COVARIANCE = auto()
    KEPT_VALUE_UNSEEN = auto()
    BRESLOW_TIES = auto()
    COARSE_TIMES = auto()
    SCORE_OVERDISPERSED = auto()

    @property
    def is_fatal(self) -> bool:
        return self.value < Finding.STRATUM_UNUSED.value


# The trials that have a finding, (B,); or (B, strata | arms | covariates | patients) to say where.
Findings = dict[Finding, Array]


@dataclass(frozen=True)
class Effect:
    """One arm against control in each trial. Arrays are (B,), on the scale that is tested."""

    estimate: Array
    variance: Array
    df: Array
    n: Array
    means: Array  # (B, 2) adjusted means of control and of the arm
    findings: Findings = field(default_factory=dict)
    test: Array | None = None  # a statistic other than the estimate over its SE
    has_test: Array | None = None  # where that one stands, even without an estimate
    covariance: Array | None = None  # the name of the structure that a mixed model was given
    variances: dict[str, Array] = field(default_factory=dict)  # under other rules, shown beside it

    @cached_property
    def available(self) -> Array:
        """Whether each trial has a result."""
        return ~self._has_finding(fatal=True)

    @cached_property
    def cautioned(self) -> Array:
        """Whether each trial has a result that must be read with a caution."""
        return self.available & self._has_finding(fatal=False)

    @cached_property
    def se(self) -> Array:
        return np.sqrt(np.where(self.available, self.variance, np.nan))

    def interval(self, level: float) -> tuple[Array, Array]:
        """The lower and upper confidence limits."""
        half_width = critical_value(self.df, level) * self.se
        return self.estimate - half_width, self.estimate + half_width

    @property
    def statistic(self) -> Array:
        """The test statistic, which is NaN where there is no test."""
        if self.test is not None:
            stands = self.available if self.has_test is None else self.has_test
            return np.where(stands, self.test, np.nan)
        return self.estimate / self.se

    def p_value(self) -> Array:
        """The two-sided p-value."""
        return 2 * special.stdtr(self.df, -np.abs(self.statistic))

    def _has_finding(self, fatal: bool) -> Array:
        flagged = np.zeros(len(self.estimate), bool)
        for finding, where in self.findings.items():
            if finding.is_fatal == fatal:
                flagged |= where if where.ndim == 1 else where.any(1)
        return flagged


def is_impossible_risk_difference(estimate: Array) -> Array:
    """Whether a difference of two risks lies beyond ±1 by more than rounding."""
    return np.abs(estimate) > 1 + 1e-9


def from_logs(means: Array) -> Array:
    """Means that were fitted as logarithms, on their own scale and without overflow."""
    return np.exp(np.minimum(means, _LARGEST_EXPONENT))


def critical_value(df: Array | float, level: float) -> Array:
    """Student's two-sided quantile; the normal one at infinite df."""
    return special.stdtrit(df, (1 + level) / 2)
