"""Which estimators and measures exist, and what they are called."""

from dataclasses import dataclass

import numpy as np

from carcore.errors import PlanError, nearest

REGRESSIONS = {
    "fisher": "ANCOVA",
    "lin": "Lin",
    "tom": "ToM",
    "logistic": "Logistic",
    "adaptive": "Adaptive",
}
MISSING_METHODS = {
    "none": "strata only",
    "ccov": "complete covariates",
    "imp": "single imputation",
    "mim": "missing indicator",
    "cc": "complete cases",
    "mpm": "missingness patterns",
}
VARIANCES = ("robust", "paper", "plugin")
DESIGNS = {
    "simple": "simple randomization",
    "block": "stratified permuted blocks",
    "minimization": "minimization",
    "biased_coin": "a stratified biased coin",
}


@dataclass(frozen=True)
class Measure:
    """A way to compare an arm with control."""

    name: str
    null: float = 0.0  # the value that means no difference
    scale: str = "identity"  # on which it is estimated, tested and bounded

    @property
    def is_ratio(self) -> bool:
        return self.scale == "log"

    def from_scale(self, values: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(values, -700, 700)) if self.is_ratio else values


MEASURES = {
    "difference": Measure("Difference"),
    "risk_ratio": Measure("Risk ratio", 1.0, "log"),
    "odds_ratio": Measure("Odds ratio", 1.0, "log"),
}


@dataclass(frozen=True)
class Estimator:
    """A regression, a way to handle missing covariates, and whether slopes vary by stratum."""

    regression: str
    missing: str
    specific: bool = False

    @property
    def id(self) -> str:
        return f"{self.regression}_{self.missing}{'_ss' * self.specific}"

    @property
    def label(self) -> str:
        slopes = ", slopes by stratum" * self.specific
        return f"{REGRESSIONS[self.regression]}, {MISSING_METHODS[self.missing]}{slopes}"

    @property
    def is_linear(self) -> bool:
        return self.regression in _LINEAR


_LINEAR = ("fisher", "lin", "tom")
_NESTED = ("ccov", "imp", "mim")
_BENCHMARKS = [Estimator("fisher", "none"), Estimator("lin", "none")]
_PAPER = [Estimator(r, m, ss) for m in _NESTED for ss in (False, True) for r in _LINEAR]
_OTHERS = [
    *(Estimator(r, "cc", ss) for ss in (False, True) for r in _LINEAR),
    *(Estimator(r, "mpm") for r in _LINEAR),
    *(Estimator("logistic", m) for m in _NESTED),
    Estimator("adaptive", "mim"),
]

ESTIMATORS = {estimator.id: estimator for estimator in _BENCHMARKS + _PAPER + _OTHERS}
PAPER_18 = tuple(estimator.id for estimator in _PAPER)
THE_20 = tuple(estimator.id for estimator in _BENCHMARKS) + PAPER_18
LOGISTIC = tuple(f"logistic_{missing}" for missing in _NESTED)


def find_estimator(name: str) -> Estimator:
    """Look an id up, suggesting the nearest if it is unknown."""
    if name not in ESTIMATORS:
        raise PlanError(f'There is no estimator "{name}". {nearest(name, ESTIMATORS)}')
    return ESTIMATORS[name]
