"""Which estimators and measures exist, and what they are called."""

from dataclasses import dataclass

import numpy as np

from carcore.errors import PlanError, nearest

REGRESSIONS = {
    "fisher": "ANCOVA",
    "lin": "Lin",
    "tom": "ToM",
    "logistic": "Logistic",
    "poisson": "Poisson",
    "logrank": "Log-rank",
    "mmrm": "MMRM",
    "mmrm_by_arm": "MMRM by arm",
    "cmi": "Imputed ANCOVA",
    "adaptive": "Adaptive",
    "lasso": "Lasso",
    "learned": "Lasso and trees",
    "cluster": "Cluster ANCOVA",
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
MODEL_VARIANCES = ("model", "kenward_roger")  # for mmrm_* alone, and they trust its covariance
PLAN_VARIANCES = (*VARIANCES, *MODEL_VARIANCES, "anchored")  # the last is for cmi_* alone
COVARIANCES = {
    "us": "unstructured",
    "toeph": "heterogeneous Toeplitz",
    "toep": "Toeplitz",
    "ar1h": "heterogeneous autoregressive",
    "ar1": "autoregressive",
    "csh": "heterogeneous compound symmetry",
    "cs": "compound symmetry",
}
STRATEGIES = {  # for intercurrent events
    "hypothetical": "hypothetical",
    "treatment_policy": "treatment policy",
    "jump_to_reference": "jump to reference",
    "copy_reference": "copy reference",
    "copy_increments": "copy increments",
    "composite": "composite",
}
REFERENCE_BASED = ("jump_to_reference", "copy_reference", "copy_increments")
TIES = ("breslow", "efron")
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
    scale: str = "identity"  # or log or logit: on which it is estimated, tested and bounded
    sign: int = 1  # -1 if it falls as the outcome rises, as a hazard does with time

    @property
    def is_ratio(self) -> bool:
        return self.scale == "log"

    def from_scale(self, values: np.ndarray) -> np.ndarray:
        if self.scale == "identity":
            return values
        odds = np.exp(np.clip(values, -700, 700))
        return odds if self.is_ratio else odds / (1 + odds)

    def to_scale(self, value: float) -> float:
        if self.scale == "identity":
            return value
        return float(np.log(value if self.is_ratio else value / (1 - value)))


MEASURES = {
    "difference": Measure("Difference"),
    "risk_ratio": Measure("Risk ratio", 1.0, "log"),
    "odds_ratio": Measure("Odds ratio", 1.0, "log"),
    "geometric_mean_ratio": Measure("Geometric mean ratio", 1.0, "log"),
    "win_odds": Measure("Win odds", 1.0, "log"),
    "win_probability": Measure("Win probability", 0.5, "logit"),
    "rate_ratio": Measure("Rate ratio", 1.0, "log"),
    "rate_difference": Measure("Rate difference"),
    "hazard_ratio": Measure("Hazard ratio", 1.0, "log", sign=-1),
    "rmst_difference": Measure("Restricted mean difference"),
    "survival_difference": Measure("Survival difference"),
    "cif_difference": Measure("Cumulative incidence difference", sign=-1),
    "cif_ratio": Measure("Cumulative incidence ratio", 1.0, "log", sign=-1),
    "rmtl_difference": Measure("Difference in time lost", sign=-1),
}
OUTCOME_TYPES = {
    "continuous": "a continuous outcome",
    "binary": "a binary outcome",
    "ordinal": "an ordinal outcome",
    "count": "a count",
    "time_to_event": "a time to an event",
    "repeated": "an outcome at several visits",
}
# The regressions that serve one type of outcome alone.
MODELS = {
    "logistic": "binary",
    "poisson": "count",
    "logrank": "time_to_event",
    "mmrm": "repeated",
    "mmrm_by_arm": "repeated",
    "cmi": "repeated",  # or one visit of a continuous outcome; either way with intercurrent events
}
MMRM_BY_ARM = "mmrm_by_arm"  # it always takes missing indicators, so its regression is its id


@dataclass(frozen=True)
class Estimator:
    """A regression, a way to handle missing covariates, and whether slopes vary by stratum."""

    regression: str
    missing: str
    specific: bool = False

    @property
    def id(self) -> str:
        if self.regression == MMRM_BY_ARM:
            return MMRM_BY_ARM
        suffix = "_ss" if self.specific else ""
        return f"{self.regression}_{self.missing}{suffix}"

    @property
    def label(self) -> str:
        slopes = ", slopes by stratum" if self.specific else ""
        return f"{REGRESSIONS[self.regression]}, {MISSING_METHODS[self.missing]}{slopes}"

    @property
    def is_linear(self) -> bool:
        return self.regression in _LINEAR

    @property
    def follows_variance_rule(self) -> bool:
        return self.is_linear or self.regression in ("logrank", "mmrm", MMRM_BY_ARM, "cmi")


_LINEAR = ("fisher", "lin", "tom")
_NESTED = ("ccov", "imp", "mim")
_BENCHMARKS = [Estimator("fisher", "none"), Estimator("lin", "none")]
_PAPER = [
    Estimator(regression, missing, specific)
    for missing in _NESTED
    for specific in (False, True)
    for regression in _LINEAR
]
_OTHERS = [
    *(Estimator(regression, "cc") for regression in _LINEAR),
    *(Estimator(regression, "cc", specific=True) for regression in _LINEAR),
    *(Estimator(regression, "mpm") for regression in _LINEAR),
    *(
        Estimator(model, missing)
        for model in ("logistic", "poisson", "logrank", "mmrm")
        for missing in ("none", *_NESTED)
    ),
    *(Estimator(learner, "mim") for learner in ("adaptive", "lasso", "learned")),
    Estimator(MMRM_BY_ARM, "mim"),
    *(Estimator("cmi", missing) for missing in ("none", *_NESTED)),
    *(Estimator("cluster", missing) for missing in ("none", *_NESTED)),
]

ESTIMATORS = {estimator.id: estimator for estimator in _BENCHMARKS + _PAPER + _OTHERS}
PAPER_18 = tuple(estimator.id for estimator in _PAPER)
THE_20 = tuple(estimator.id for estimator in _BENCHMARKS) + PAPER_18
LEARNED = ("lasso_mim", "learned_mim")
LOGISTIC = tuple(f"logistic_{missing}" for missing in _NESTED)
CLUSTER = tuple(f"cluster_{missing}" for missing in ("none", *_NESTED))
POISSON = tuple(f"poisson_{missing}" for missing in ("none", *_NESTED))
LOGRANK = tuple(f"logrank_{missing}" for missing in ("none", *_NESTED))
COMMON_MMRM = tuple(f"mmrm_{missing}" for missing in ("none", *_NESTED))
MMRM = (*COMMON_MMRM, MMRM_BY_ARM)
CMI = tuple(f"cmi_{missing}" for missing in ("none", *_NESTED))
BY_VISIT = (*MMRM, *CMI)  # those that use every visit, and give an effect at each


def find_estimator(name: str) -> Estimator:
    """Look an id up, suggesting the nearest if it is unknown."""
    if name not in ESTIMATORS:
        raise PlanError(f'There is no estimator "{name}". {nearest(name, ESTIMATORS)}')
    return ESTIMATORS[name]
