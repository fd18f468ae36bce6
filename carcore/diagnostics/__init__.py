"""Tables that describe a trial and its results. They take ``prepare(...)`` or ``Results``."""

from carcore.diagnostics.fitted import fitted_values
from carcore.diagnostics.learning import covariate_importance, fold_error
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
    survival_curves,
)
from carcore.diagnostics.randomization import Rerandomization, randomization_test, rerandomize
from carcore.diagnostics.sensitivity import (
    agreement,
    effects_by_stratum,
    funnel_limits,
    gain_is_clear,
    has_few_events,
    non_inferiority,
    score_intervals,
    strata_share_slopes,
    stratum_estimator,
)
from carcore.diagnostics.subgroups import effects_by_subgroup
from carcore.diagnostics.tipping import (
    has_tipping_points,
    tipping_curve,
    tipping_grid,
    tipping_points,
)
from carcore.diagnostics.visits import dropout_by_visit, means_by_visit, visit_estimator

__all__ = [
    "Rerandomization",
    "agreement",
    "analysis_data",
    "baseline_table",
    "complete_case_loss",
    "consort_flow",
    "covariate_importance",
    "dropout_by_visit",
    "effects_by_stratum",
    "effects_by_subgroup",
    "fitted_values",
    "fold_error",
    "funnel_limits",
    "gain_is_clear",
    "has_few_events",
    "has_tipping_points",
    "means_by_visit",
    "missing_by_covariate",
    "missing_by_group",
    "missing_map",
    "missing_outcomes",
    "missing_patterns",
    "missingness_by_arm",
    "missingness_predicts_outcome",
    "non_inferiority",
    "observed_outcomes",
    "patient_flow",
    "randomization_test",
    "rerandomize",
    "score_intervals",
    "strata_share_slopes",
    "stratum_counts",
    "stratum_estimator",
    "survival_curves",
    "tipping_curve",
    "tipping_grid",
    "tipping_points",
    "visit_estimator",
]
