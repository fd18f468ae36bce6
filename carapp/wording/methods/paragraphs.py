"""The methods in prose: as run, for a manuscript, or as planned, for an analysis plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from carapp.elements.names import arm_name, shown_arms
from carapp.outcomes import VIEWS, View, view_of
from carapp.outcomes.repeated import wide_name
from carapp.wording.methods import phrases
from carapp.wording.methods import sentences as parts
from carapp.wording.methods.sentences import joined
from carapp.wording.results import endpoints, subgroups
from carapp.wording.results.margin import margin_method, non_inferiority
from carapp.wording.trial.patients import imputation, patients_used
from carcore import Plan, Results, __version__
from carcore.catalog import ESTIMATORS, Estimator
from carcore.errors import PlanError, counted, listed
from carcore.outcomes import TYPES, could_take

REFERENCES = (
    "Fu W, Ma Y, Liu H. Regression adjustment in covariate-adaptive randomized experiments with "
    "missing covariates. Statistics in Medicine, 2025.",
)
_WILL = {"was": "will be", "were": "will be"}


def as_run(results: Results) -> list[str]:
    trial, plan, verbs = results.trial, results.plan, {"was": "was", "were": "were"}
    estimator = ESTIMATORS[results.primary_estimator]
    others = {each.estimator for each in results.estimates if each.available} - {estimator.id}
    planned = {arm: trial.arm_levels.locate(arm) for arm in plan.allocation}
    columns = [*trial.file_labels.columns, *(each.column for each in plan.subgroups)]
    named = replace(
        plan,
        labels={name: trial.label(name) for name in columns},
        arm_labels={arm: trial.arm_labels[index] for arm, index in planned.items() if index >= 0},
    )
    control, *arms = (arm_name(trial, arm) for arm in shown_arms(trial))
    view = view_of(trial)
    failed = {} if any(each.available for each in results.primaries) else {"was": "could not be"}
    several_strata = f" in {len(trial.strata):,} strata" * (len(trial.strata) > 1)
    first = [
        parts.estimand(named, verbs | failed, view.say(view.words.estimand), arms, control),
        *parts.population(named, verbs, trial),
        f"The analysis covered {patients_used(results):,} patients{several_strata}.",
        imputation(trial),
    ]
    second = [
        parts.model(named, estimator, verbs, has_gaps=bool(trial.batch.gaps.any())),
        parts.inference(plan, estimator, verbs, several=len(trial.arms) > 2),
        f"For sensitivity analysis, {counted(len(others), 'other estimator')} could be computed."
        * bool(others),
        f"The analysis used CAR Adjust {__version__}.",
    ]
    beyond = _beyond_the_primary(named, "was", len(arms), non_inferiority(results))
    return [joined(first), joined(second), *beyond, *endpoints.as_run(results)]


def as_planned(plan: Plan) -> list[str]:
    if plan.primary and not could_take(plan.to_dict(), plan.primary):
        raise PlanError(
            f'"{plan.primary}" does not serve this type of outcome. Choose another "primary", or '
            'give the keys that it needs, such as "status", "horizon" or "visits".'
        )
    arms = [arm for arm in plan.arms or plan.allocation if arm != plan.control]
    measure, target = _planned_measure(plan), _planned_target(plan)
    view = VIEWS[plan.kind or "continuous"]
    first = [
        parts.estimand(
            plan,
            _WILL,
            target,
            [plan.arm_labels.get(arm) or arm for arm in arms] or ["each experimental arm"],
            plan.arm_labels.get(plan.control or "") or plan.control or "control",
        ),
        *parts.population(plan, _WILL, None),
    ]
    estimator = ESTIMATORS[plan.primary] if plan.primary else None
    model = next(
        (
            each.model
            for each in TYPES.values()
            if measure in each.model_measures and measure != "difference"
        ),
        None,
    )
    model = "mmrm" if plan.visits else model
    rule = [
        phrases.MODEL_RULE.format(phrases.REGRESSIONS[model]) if model else phrases.RULE,
        "The factors are additive, so there is one stratum and one set of slopes."
        * (plan.is_additive and not model),
        f"It will be applied to {view.derivation}." * bool(view.derivation and not model),
        parts.adjusted_for(plan, "It will adjust for"),
        f"Missing covariate values will be replaced by {parts.fill(plan)}." * bool(plan.covariates),
    ]
    others = [ESTIMATORS[name].label for name in plan.estimators if name != plan.primary]
    everything = phrases.SENSITIVITY.get(plan.kind or "", phrases.SENSITIVITY[""])
    if plan.visits:
        everything = (
            f"mixed models with the other ways of handling gaps, and {phrases.THE_20} among the "
            "patients with the main outcome"
        )
    if plan.horizon:
        everything += (
            f", and {phrases.THE_20} on the restricted mean and on survival at the horizon"
        )
    last = [
        parts.inference(
            plan,
            estimator or (Estimator(model, "mim") if model else None),
            _WILL,
            several=len(arms) > 1,
        ),
        "If several arms are compared with control, Holm-adjusted p-values will be added."
        * (not arms),
        f"Sensitivity analyses will use {'; '.join(others) or everything}."
        * bool(others or not plan.estimators),
        (
            "If outcomes are missing, a tipping-point analysis will show how different they "
            "would have to be to change the conclusion."
        )
        * (plan.kind in (None, "continuous", "binary")),
    ]
    middle = parts.model(plan, estimator, _WILL, has_gaps=True) if estimator else joined(rule)
    beyond = _beyond_the_primary(plan, "will be", len(arms), _planned_margin(plan))
    secondary = [_planned_endpoint(plan, each) for each in plan.endpoints]
    return [joined(first), middle, joined(last), *beyond, *secondary]


def _beyond_the_primary(plan: Plan, was: str, arms: int, margin: str) -> list[str]:
    names = listed(each["name"] for each in plan.endpoints)
    sentences = [
        margin,
        f"A secondary analysis {was} made of {names}, with the same arms and strata." * bool(names),
        endpoints.family(plan, arms, was) * bool(names),
        subgroups.method(plan, was) * bool(plan.subgroups),
    ]
    return [joined(sentences)] * any(sentences)


def _planned_endpoint(plan: Plan, endpoint: Mapping[str, Any]) -> str:
    name = endpoint["name"]
    try:
        own = plan.for_endpoint(name)
    except PlanError as error:
        return f"{name} cannot be analysed as planned. {error}"
    method = f'"{ESTIMATORS[own.primary].label}"' if own.primary else "the recommended rule"
    shared, its_own = (parts.population(each, _WILL, None) for each in (plan, own))
    lifted = [column for column, kept in endpoint.get("filters", {}).items() if not kept]
    return joined(
        [
            f"{name}. The effect will be estimated as {_planned_target(own)}, by {method}.",
            f'Its file will be "{endpoint.get("file")}".' * ("file" in endpoint),
            f"It will not be filtered on {parts.named(plan, lifted)}." * bool(lifted),
            *(sentence for sentence in its_own if sentence not in shared),
            parts.adjusted_for(own, "It will adjust for") * (own.covariates != plan.covariates),
            _planned_margin(own),
        ]
    )


def _planned_view(plan: Plan) -> type[View]:
    return VIEWS[plan.kind or ("binary" if plan.event else "continuous")]


def _planned_margin(plan: Plan) -> str:
    return margin_method(plan, _planned_view(plan), f"{plan.margin or 0:g}", "will be")


def _planned_target(plan: Plan) -> str:
    view, measure = _planned_view(plan), _planned_measure(plan)
    outcome = plan.outcome_label or view.derived_name(
        plan,
        wide_name(plan, lambda column: parts.named(plan, [column])),
        parts.named(plan, [plan.change_from or ""]),
    )
    outcome += f' (the value "{plan.event}")' * (view is VIEWS["binary"] and bool(plan.event))
    view = (
        view
        if measure in view.measures
        else next(v for v in VIEWS.values() if measure in v.measures)
    )
    target = view.fill(view.measures[measure].estimand, plan, outcome)
    target += " (a risk, if it is binary)" * (
        not (plan.kind or plan.event or plan.visits) and measure == "difference"
    )
    return target


def _planned_measure(plan: Plan) -> str:
    kind = plan.kind or "continuous"
    if plan.measure or kind == "binary":
        return plan.measure or "difference"
    if plan.horizon and plan.primary and ESTIMATORS[plan.primary].regression != "logrank":
        return "rmst_difference"
    return "geometric_mean_ratio" if plan.transform else next(iter(VIEWS[kind].measures))
