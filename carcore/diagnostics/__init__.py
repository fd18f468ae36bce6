"""Tables that describe a trial and its results. They take ``prepare(...)`` or ``Results``.

>>> from dataclasses import replace
>>> from carapp.examples import EXAMPLES
>>> from carcore import analyze
>>> def run(example, **changes):
...     return analyze(EXAMPLES[example].table(), replace(EXAMPLES[example].plan, **changes))
>>> results = run("opt", design="simple", margin=0.2)
>>> trial = results.trial

The patients:

>>> flow, from_rows, strata = consort_flow(trial), patient_flow(trial), stratum_counts(trial)
>>> observed_outcomes(trial).n.tolist()
[339, 320]
>>> baseline, for_r = baseline_table(trial, "randomized"), analysis_data(trial)

What is missing:

>>> missing_by_covariate(trial).missing.tolist()
[0, 0, 63, 102]
>>> int(complete_case_loss(trial).lost.sum())
155
>>> by_arm, patterns = missing_by_group(trial, "arm"), missing_patterns(trial)
>>> gaps, outcomes = missing_map(trial), missing_outcomes(trial)
>>> checks = missingness_by_arm(trial), missingness_predicts_outcome(trial)

How firm the result is:

>>> non_inferiority(results).verdict.tolist()
['superior']
>>> subgroups, strata = effects_by_subgroup(results), effects_by_stratum(results)
>>> arm = "Periodontal therapy"
>>> band, others = funnel_limits(results, arm), agreement(results, arm)
>>> points, curve = tipping_points(results), tipping_curve(results, arm, arm)
>>> assumptions, by_reason = reference_based(results), intercurrent_events(trial)
>>> randomization_test(results, replicates=99).p_value.tolist()
[0.01]
>>> with_null_distribution = rerandomize(results, replicates=99)

For particular outcomes and estimators:

>>> events = run("opt", outcome="Preterm birth", event="Yes", endpoints=())
>>> grid, crude = tipping_grid(events, arm), score_intervals(events)
>>> curves = survival_curves(run("relapse").trial)
>>> ends = {"status": "Site", "event": "North", "competing": ["South"], "strata": ()}  # made up
>>> rivals = run("relapse", **ends).trial
>>> incidence, at_a_year = incidence_curves(rivals), incidence_summary(rivals, 12)
>>> practices = run("practices").trial
>>> cluster_counts(practices).analysed.tolist(), len(cluster_outcomes(practices))
([16, 16], 32)
>>> depths = ["Baseline pocket depth (mm)", "Final pocket depth (mm)"]  # as two visits
>>> visits = run("opt", visits={"columns": depths}, covariates=(), endpoints=())
>>> means, dropout = means_by_visit(visits), dropout_by_visit(visits.trial)
>>> len(fitted_values(run("opt", strata=()).trial, "lin_mim"))
659
>>> lasso = run("opt", primary="lasso_mim")
>>> mattered, noise = covariate_importance(lasso, "lasso_mim"), fold_error(lasso, "lasso_mim")

What journals and protocols expect beside the primary analysis:

>>> table_one = baseline_characteristics(trial)
>>> conventional_model(events).model.tolist(), miettinen_nurminen(events).n.tolist()
(['logistic'], [814])
>>> older = {"name": "over 50", "filters": {"Age (years)": {"above": 50}}}
>>> relapse = run("relapse", populations=[older])
>>> medians, two_years = survival_summary(relapse.trial), survival_at(relapse.trial, 24)
>>> test, side_by_side = proportional_hazards_test(relapse), effects_by_population(relapse)
"""

from carcore.diagnostics.clusters.tables import cluster_counts, cluster_outcomes
from carcore.diagnostics.conventional.characteristics import baseline_characteristics
from carcore.diagnostics.conventional.hazards import proportional_hazards_test
from carcore.diagnostics.conventional.model import conventional_model
from carcore.diagnostics.conventional.populations import (
    effects_by_population,
    other_populations,
    population_trial,
)
from carcore.diagnostics.conventional.risk_difference import miettinen_nurminen
from carcore.diagnostics.conventional.survival import survival_at, survival_summary
from carcore.diagnostics.fitted import fitted_values
from carcore.diagnostics.flow import consort_flow, event_steps, patient_flow
from carcore.diagnostics.incidence import incidence_curves, incidence_summary
from carcore.diagnostics.intercurrent import (
    assumed_means,
    has_reference_based,
    intercurrent_events,
    reference_based,
)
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
    dropout_differs,
    observed_outcomes,
    outcomes_used,
    patients_analysed,
    stratum_counts,
    survival_curves,
)
from carcore.diagnostics.randomization import Rerandomization, randomization_test, rerandomize
from carcore.diagnostics.sensitivity import (
    agreement,
    gain_is_clear,
    has_few_events,
    non_inferiority,
    score_intervals,
)
from carcore.diagnostics.strata import (
    effects_by_stratum,
    funnel_limits,
    strata_share_slopes,
    stratum_estimator,
)
from carcore.diagnostics.subgroups import effects_by_subgroup, notes_by_subgroup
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
    "assumed_means",
    "baseline_characteristics",
    "baseline_table",
    "cluster_counts",
    "cluster_outcomes",
    "complete_case_loss",
    "consort_flow",
    "conventional_model",
    "covariate_importance",
    "dropout_by_visit",
    "dropout_differs",
    "effects_by_population",
    "effects_by_stratum",
    "effects_by_subgroup",
    "event_steps",
    "fitted_values",
    "fold_error",
    "funnel_limits",
    "gain_is_clear",
    "has_few_events",
    "has_reference_based",
    "has_tipping_points",
    "incidence_curves",
    "incidence_summary",
    "intercurrent_events",
    "means_by_visit",
    "miettinen_nurminen",
    "missing_by_covariate",
    "missing_by_group",
    "missing_map",
    "missing_outcomes",
    "missing_patterns",
    "missingness_by_arm",
    "missingness_predicts_outcome",
    "non_inferiority",
    "notes_by_subgroup",
    "observed_outcomes",
    "other_populations",
    "outcomes_used",
    "patient_flow",
    "patients_analysed",
    "population_trial",
    "proportional_hazards_test",
    "randomization_test",
    "reference_based",
    "rerandomize",
    "score_intervals",
    "strata_share_slopes",
    "stratum_counts",
    "stratum_estimator",
    "survival_at",
    "survival_curves",
    "survival_summary",
    "tipping_curve",
    "tipping_grid",
    "tipping_points",
    "visit_estimator",
]
