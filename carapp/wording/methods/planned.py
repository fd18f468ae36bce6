"""The parts of an analysis plan's text, written from the plan alone."""

from collections.abc import Mapping
from typing import Any

from carapp.outcomes import VIEWS, View, view_type_of
from carapp.outcomes.competing import CompetingRisksView
from carapp.outcomes.repeated import wide_name
from carapp.wording.methods import designs, models, phrases, sentences
from carapp.wording.methods.sentences import FUTURE
from carapp.wording.prose import joined
from carapp.wording.results.margin import margin_method
from carapp.wording.trial import clusters
from carapp.wording.trial.intercurrent import strategy_as_planned
from carapp.wording.trial.question import Question
from carcore import Plan
from carcore.catalog import CMI, ESTIMATORS, LOGRANK, MEASURES, MMRM, Estimator
from carcore.errors import PlanError, listed
from carcore.outcomes import TYPES


def question(plan: Plan, arms: list[str]) -> Question:
    labels = [plan.arm_labels.get(arm) or arm for arm in arms] or ["each experimental arm"]
    control = plan.arm_labels.get(plan.control or "") or plan.control or "control"
    compared = f"each of {listed(labels)}" if len(labels) > 1 else labels[0]
    who = sentences.selection(plan, FUTURE, trial=None)
    outcome = [f"It will be {_planned_outcome(plan)}.", *sentences.reading(plan, FUTURE, None)]
    if plan.visits:
        outcome.append(sentences.visits_taken(plan, FUTURE, trial=None))
        missing = "Patients who miss visits will be kept, by a mixed model of those they attend."
        if plan.primary and plan.primary not in MMRM:
            missing = sentences.missing_outcomes(plan, FUTURE, trial=None)
    else:
        missing = sentences.missing_outcomes(plan, FUTURE, trial=None)
    if sentences.imputes(plan) and plan.primary in (None, *CMI):
        missing = "They will be imputed: by the strategy, and otherwise as missing at random."
    no_strategy = "No strategy is stated, so outcomes will be taken as the file has them."
    better = f", where {_planned_view(plan).benefit(plan)} is better" if plan.benefit else ""
    return Question(
        who=joined(who) or "The population will be all patients randomized.",
        treatments=joined(
            [
                f"The trial will compare {compared} with {control}.",
                sentences.allocation(plan, FUTURE),
            ]
        ),
        outcome=joined(outcome),
        intercurrent=strategy_as_planned(plan, FUTURE.was) or no_strategy,
        missing=missing,
        measure=f"The treatment effect will be estimated as {_planned_effect(plan)}{better}.",
    )


def model(plan: Plan) -> str:
    """The primary estimator if the plan names one, or else the rule that will choose it."""
    if plan.primary:
        return models.model(plan, ESTIMATORS[plan.primary], FUTURE, has_gaps=True)

    regression = _required_regression(plan)
    if regression == "cluster":
        parts = [designs.RULE]
    elif regression:
        parts = [phrases.MODEL_RULE.format(models.regression_phrase(plan, regression))]
    else:
        parts = [phrases.RULE]
        if plan.is_additive:
            parts.append("The factors are additive, so there is one stratum and one set of slopes.")
        if derivation := _planned_view(plan).derivation:
            parts.append(f"It will be applied to {derivation}.")
    if plan.strata and not (plan.cluster or plan.is_additive):
        parts.append(designs.pairs_rule(_planned_measure(plan)))
    parts.append(models.adjusted_for(plan, "It will adjust for"))
    if plan.covariates:
        parts.append(f"Missing covariate values will be replaced by {models.fill(plan)}.")
    return joined(parts)


def _required_regression(plan: Plan) -> str | None:
    """The model that the visits or the measure call for, or None if a linear regression serves."""
    if sentences.imputes(plan):
        return "cmi"
    if plan.cluster:
        return "cluster"
    if plan.visits:
        return "mmrm"
    measure = _planned_measure(plan)
    if measure == "difference":
        return None
    for outcome_type in TYPES.values():
        if measure in outcome_type.model_measures:
            return outcome_type.model
    return None


def inference(plan: Plan, comparisons: int) -> str:
    """How intervals will be formed. ``comparisons`` is 0 if the plan does not list the arms."""
    estimator = None
    if plan.primary:
        estimator = ESTIMATORS[plan.primary]
    elif regression := _required_regression(plan):
        estimator = Estimator(regression, "mim")
    text = models.inference(plan, estimator, FUTURE, several_arms=comparisons > 1)
    if not comparisons:
        text += " If several arms are compared with control, Holm-adjusted p-values will be added."
    return text


def sensitivity(plan: Plan) -> str:
    parts = []
    others = [ESTIMATORS[name].label for name in plan.estimators if name != plan.primary]
    if others:
        parts.append(f"Sensitivity analyses will use {'; '.join(others)}.")
    elif not plan.estimators:
        parts.append(f"Sensitivity analyses will use {_default_estimators(plan)}.")
    if plan.kind in (None, "continuous", "binary") and not plan.cluster:
        parts.append(
            "If outcomes are missing, a tipping-point analysis will show how different they "
            "would have to be to change the conclusion."
        )
    if plan.kind in (None, "continuous") and not (plan.event or plan.cluster):
        parts.append(phrases.REFERENCE_BASED)
    return joined(parts)


def _default_estimators(plan: Plan) -> str:
    if plan.cluster:
        return designs.SENSITIVITY
    if plan.visits:
        text = phrases.SENSITIVITY_WITH_VISITS
    else:
        text = phrases.SENSITIVITY_BY_TYPE.get(plan.kind or "", phrases.SENSITIVITY)
    if sentences.imputes(plan):
        text = phrases.SENSITIVITY_WITH_IMPUTATION + (
            text if plan.visits else f"and {phrases.THE_20}"
        )
    horizon = _planned_view(plan).fill("{horizon}", plan, name="")
    if plan.horizon and plan.competing:
        text += f", and {phrases.THE_20} on the cumulative incidence and time lost by {horizon}"
    elif plan.horizon:
        text += f", and {phrases.THE_20} on the restricted mean and on survival at {horizon}"
    return text


def secondary_endpoint(plan: Plan, endpoint: Mapping[str, Any]) -> str:
    """A paragraph on a secondary endpoint: its effect, and where its analysis differs."""
    name = endpoint["name"]
    try:
        secondary = plan.for_endpoint(name)
    except PlanError as error:
        return f"{name} cannot be analysed as planned. {error}"

    if secondary.primary:
        method = f'"{ESTIMATORS[secondary.primary].label}"'
    else:
        method = "the recommended rule"
    parts = [f"{name}. The effect will be estimated as {_planned_effect(secondary)}, by {method}."]
    if "file" in endpoint:
        parts.append(f'Its file will be "{endpoint["file"]}".')
    lifted_filters = [column for column, kept in endpoint.get("filters", {}).items() if not kept]
    if lifted_filters:
        parts.append(f"It will not be filtered on {sentences.named(plan, lifted_filters)}.")
    already_said = sentences.population(plan, FUTURE, trial=None)
    parts += [
        sentence
        for sentence in sentences.population(secondary, FUTURE, trial=None)
        if sentence not in already_said
    ]
    if secondary.kind == "time_to_event":
        parts.append(
            f"Ties will be handled by {(secondary.ties or 'breslow').capitalize()}'s method."
        )
    if secondary.covariates != plan.covariates:
        parts.append(models.adjusted_for(secondary, "It will adjust for"))
    parts.append(non_inferiority_margin(secondary))
    return joined(parts)


def non_inferiority_margin(plan: Plan) -> str:
    view = _planned_view(plan)
    margin = f"{plan.margin or 0:g}"
    words = view.measures.get(_planned_measure(plan))
    if words and MEASURES[_planned_measure(plan)].scale == "identity":
        unit = view.fill(words.unit, plan, name="")
        margin = f"{words.factor * (plan.margin or 0):g} {unit}".strip()
    return margin_method(plan, view, margin, FUTURE.was)


def _planned_effect(plan: Plan) -> str:
    """The effect, as in "will be estimated as ..."."""
    measure = _planned_measure(plan)
    view = _planned_view(plan)
    if measure not in view.measures:  # the plan gives a measure but no type of outcome
        views: list[type[View]] = [*VIEWS.values(), CompetingRisksView]
        view = next(other for other in views if measure in other.measures)
    effect = view.fill(view.measures[measure].estimand, plan, _planned_outcome(plan))
    type_is_unknown = not (plan.kind or plan.event or plan.visits)
    if type_is_unknown and measure == "difference":
        effect += " (a risk, if it is binary)"
    return effect + clusters.counting(plan)


def _planned_outcome(plan: Plan) -> str:
    def label(column: str) -> str:
        return sentences.named(plan, [column])

    view = _planned_view(plan)
    baseline = label(plan.change_from or "")
    name = plan.outcome_label or view.derived_name(plan, wide_name(plan, label), baseline)
    if issubclass(view, VIEWS["binary"]) and plan.event:
        name += f' (the value "{" or ".join(plan.events)}")'
    return name


def _planned_view(plan: Plan) -> type[View]:
    return view_type_of(plan, plan.kind or ("binary" if plan.event else "continuous"))


def _planned_measure(plan: Plan) -> str:
    """The plan's measure, or else the one that the analysis will take by default."""
    if plan.measure:
        return plan.measure
    if plan.kind == "binary":
        return "difference"
    if plan.competing:
        return "cif_difference" if plan.horizon and plan.primary not in LOGRANK else "hazard_ratio"
    if plan.horizon and plan.primary and ESTIMATORS[plan.primary].regression != "logrank":
        return "rmst_difference"
    if plan.transform:
        return "geometric_mean_ratio"
    return next(iter(VIEWS[plan.kind or "continuous"].measures))
