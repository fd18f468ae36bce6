"""Tables that describe a trial and its results. They take ``prepare(...)`` or ``Results``."""

from carcore.diagnostics.missingness import (
    complete_case_loss,
    missing_by_covariate,
    missing_by_group,
    missing_map,
    missing_outcomes,
    missing_patterns,
    missingness_by_arm,
    missingness_predicts_outcome,
)
from carcore.diagnostics.patients import (
    analysis_data,
    baseline_table,
    consort_flow,
    observed_outcomes,
    patient_flow,
    stratum_counts,
)
from carcore.diagnostics.sensitivity import (
    agreement,
    effects_by_stratum,
    stratum_estimator,
    tipping_curve,
    tipping_points,
)

__all__ = [
    "agreement",
    "analysis_data",
    "baseline_table",
    "complete_case_loss",
    "consort_flow",
    "effects_by_stratum",
    "missing_by_covariate",
    "missing_by_group",
    "missing_map",
    "missing_outcomes",
    "missing_patterns",
    "missingness_by_arm",
    "missingness_predicts_outcome",
    "observed_outcomes",
    "patient_flow",
    "stratum_counts",
    "stratum_estimator",
    "tipping_curve",
    "tipping_points",
]
