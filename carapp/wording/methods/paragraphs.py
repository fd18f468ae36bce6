"""The methods in prose: as run, for a manuscript, or as planned, for an analysis plan."""

from dataclasses import replace

from carapp.elements.names import arm_name, shown_arms
from carapp.outcomes import view_of
from carapp.wording.methods import designs, models, planned, sentences
from carapp.wording.methods.sentences import FUTURE, PAST, Tense
from carapp.wording.prose import joined
from carapp.wording.results import assumptions, conventional, endpoints, populations, subgroups
from carapp.wording.results.adjustment import covariance_used
from carapp.wording.results.margin import non_inferiority
from carapp.wording.tables import distinct, of_primary_measure
from carapp.wording.trial import clusters
from carapp.wording.trial.patients import imputation, patients_used
from carcore import Plan, Results, __version__
from carcore.catalog import ESTIMATORS
from carcore.diagnostics import reference_based
from carcore.errors import PlanError, counted, listed
from carcore.outcomes import could_take

REFERENCES = (
    "Fu W, Ma Y, Liu H. Regression adjustment in covariate-adaptive randomized experiments with "
    "missing covariates. Statistics in Medicine, 2025.",
)
_LOG_RANK = (
    "Ye T, Shao J, Yi Y. Covariate-adjusted log-rank test: guaranteed efficiency gain and "
    "universal applicability. Biometrika, 2024."
)


def references(paragraphs: list[str]) -> list[str]:
    """The papers that these paragraphs cite."""
    cites_log_rank = any("Ye, Shao and Yi" in paragraph for paragraph in paragraphs)
    return [*REFERENCES, _LOG_RANK] if cites_log_rank else list(REFERENCES)


def as_run(results: Results) -> list[str]:
    """The paragraphs of a manuscript's statistical methods, in the past tense."""
    plan = _with_labels_from_file(results)
    comparisons = len(results.trial.arms) - 1
    return [
        _question_as_run(results, plan),
        _analysis_as_run(results, plan),
        *_beyond_the_primary(plan, PAST, comparisons, non_inferiority(results)),
        *endpoints.as_run(results),
    ]


def as_planned(plan: Plan) -> list[str]:
    """The paragraphs of an analysis plan, in the future tense. They need no data."""
    if plan.primary and not could_take(plan.to_dict(), plan.primary):
        raise PlanError(
            f'"{plan.primary}" does not serve this type of outcome. Choose another "primary", or '
            'give the keys that it needs, such as "status", "horizon", "visits" or "intercurrent".'
        )
    arms = [arm for arm in plan.arms or plan.allocation if arm != plan.control]
    in_clusters = designs.in_clusters(plan, FUTURE.was, FUTURE.were, trial=None)
    return [
        *planned.question(plan, arms).lines(),
        joined([planned.model(plan), *in_clusters, *sentences.pooling(plan, FUTURE)]),
        joined([planned.inference(plan, len(arms)), planned.sensitivity(plan)]),
        *_beyond_the_primary(plan, FUTURE, len(arms), planned.non_inferiority_margin(plan)),
        *(planned.secondary_endpoint(plan, endpoint) for endpoint in plan.endpoints),
    ]


def _beyond_the_primary(plan: Plan, tense: Tense, comparisons: int, margin: str) -> list[str]:
    """One paragraph on any margin, other populations, other endpoints and subgroups."""
    parts = [margin]
    if plan.populations:
        parts.append(populations.method(plan, tense.was))
    if plan.endpoints:
        names = listed(endpoint["name"] for endpoint in plan.endpoints)
        parts += [
            f"A secondary analysis {tense.was} made of {names}, with the same arms and strata.",
            endpoints.family(plan, comparisons, tense.was),
        ]
    if plan.subgroups:
        parts.append(subgroups.method(plan, tense.was))
    paragraph = joined(parts)
    return [paragraph] if paragraph else []


def _with_labels_from_file(results: Results) -> Plan:
    """The plan with the labels that the trial shows, since shared sentences read only a plan."""
    trial = results.trial
    plan = results.plan
    columns = [*trial.file_labels.columns, *(subgroup.column for subgroup in plan.subgroups)]
    positions = {arm: trial.arm_levels.locate(arm) for arm in plan.allocation}
    return replace(
        plan,
        labels={column: trial.label(column) for column in columns},
        arm_labels={arm: trial.arm_labels[index] for arm, index in positions.items() if index >= 0},
    )


def _question_as_run(results: Results, plan: Plan) -> str:
    trial = results.trial
    view = view_of(trial)
    control, *arms = (arm_name(trial, arm) for arm in shown_arms(trial))
    was_estimated = any(primary.available for primary in results.primaries)
    tense = PAST if was_estimated else replace(PAST, was="could not be")
    effect = view.say(view.words.estimand) + clusters.counting(plan)
    in_clusters = f" in {results.primary.clusters:,} clusters" if plan.cluster else ""
    in_strata = f" in {len(trial.strata):,} strata" if len(trial.strata) > 1 else ""
    return joined(
        [
            sentences.estimand(plan, tense, effect, arms, control),
            *sentences.population(plan, PAST, trial),
            f"The analysis covered {patients_used(results):,} patients{in_clusters}{in_strata}.",
            imputation(trial),
        ]
    )


def _other_estimators(results: Results) -> int:
    """How many distinct estimators of the primary measure the report sets beside the primary."""
    shown = distinct(results.trial, of_primary_measure(results))
    return len({row.estimator for row in shown if row.available} - {results.primary_estimator})


def _analysis_as_run(results: Results, plan: Plan) -> str:
    trial = results.trial
    estimator = ESTIMATORS[results.primary_estimator]
    # Matched sets of clusters are no terms of the model.
    as_fitted = replace(plan, strata=()) if plan.cluster and trial.is_matched else plan
    parts = [
        models.model(as_fitted, estimator, PAST, has_gaps=bool(trial.batch.gaps.any())),
        covariance_used(results),
        designs.ratio_in_pairs(trial, PAST.was) if estimator.regression != "logistic" else "",
        *designs.in_clusters(plan, PAST.was, PAST.were, trial),
        models.inference(plan, estimator, PAST, several_arms=len(trial.arms) > 2),
    ]
    if others := _other_estimators(results):
        parts.append(
            f"Sensitivity analyses used {counted(others, 'other estimator')} of this effect."
        )
    parts.append(conventional.method(results))
    if assumptions.applies(results) and reference_based(results).estimate.notna().all():
        parts.append(
            "The analysis was repeated under jump to reference, copy reference and copy "
            "increments, by conditional-mean imputation with jackknife and anchored intervals."
        )
    parts.append(f"The analysis used CAR Adjust {__version__}.")
    return joined(parts)
