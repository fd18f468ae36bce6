"""The methods in prose: as run, for a manuscript, or as planned, for an analysis plan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from carapp.elements.names import arm_name, shown_arms
from carapp.elements.numbers import level_text
from carapp.outcomes import VIEWS, View, view_of
from carapp.outcomes.repeated import RepeatedView
from carapp.wording import endpoints, phrases, subgroups
from carapp.wording.filters import conditions
from carapp.wording.margin import margin_method, non_inferiority
from carapp.wording.patients import filters_of, imputation, patients_used
from carcore import Plan, Results, __version__
from carcore.catalog import DESIGNS, ESTIMATORS, LEARNED, MODELS, Estimator
from carcore.errors import PlanError, counted, listed
from carcore.outcomes import TYPES
from carcore.plan import AVERAGE
from carcore.preparation import Trial

REFERENCES = (
    "Fu W, Ma Y, Liu H. Regression adjustment in covariate-adaptive randomized experiments with "
    "missing covariates. Statistics in Medicine, 2025.",
)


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
    several_strata = f" in {len(trial.strata):,} strata" * (len(trial.strata) > 1)
    first = [
        _estimand(named, verbs, view.say(view.words.estimand), arms, control),
        _population(named, verbs, trial),
        f"The analysis covered {patients_used(results):,} patients{several_strata}.",
        imputation(trial),
    ]
    second = [
        _model(named, estimator, verbs, has_gaps=bool(trial.batch.gaps.any())),
        _inference(plan, estimator, verbs, several=len(trial.arms) > 2),
        f"For sensitivity analysis, {counted(len(others), 'other estimator')} could be computed."
        * bool(others),
        f"The analysis used CAR Adjust {__version__}.",
    ]
    beyond = _beyond_the_primary(named, "was", len(arms), non_inferiority(results))
    return [_joined(first), _joined(second), *beyond, *endpoints.as_run(results)]


def as_planned(plan: Plan) -> list[str]:
    verbs = {"was": "will be", "were": "will be"}
    arms = [arm for arm in plan.arms or plan.allocation if arm != plan.control]
    measure, target = _planned_measure(plan), _planned_target(plan)
    view = VIEWS[plan.kind or "continuous"]
    first = [
        _estimand(
            plan,
            verbs,
            target,
            [plan.arm_labels.get(arm) or arm for arm in arms] or ["each experimental arm"],
            plan.arm_labels.get(plan.control or "") or plan.control or "control",
        ),
        _population(plan, verbs, None),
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
        f"It will be applied to {view.derivation}." * bool(view.derivation and not model),
        _adjusted_for(plan, "It will adjust for"),
        f"Missing covariate values will be replaced by {_fill(plan)}." * bool(plan.covariates),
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
        _inference(
            plan,
            estimator or (Estimator(model, "mim") if model else None),
            verbs,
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
    middle = _model(plan, estimator, verbs, has_gaps=True) if estimator else _joined(rule)
    beyond = _beyond_the_primary(plan, "will be", len(arms), _planned_margin(plan))
    secondary = [_planned_endpoint(plan, each["name"]) for each in plan.endpoints]
    return [_joined(first), middle, _joined(last), *beyond, *secondary]


def _beyond_the_primary(plan: Plan, was: str, arms: int, margin: str) -> list[str]:
    names = listed(each["name"] for each in plan.endpoints)
    sentences = [
        margin,
        f"A secondary analysis {was} made of {names}, with the same arms and strata." * bool(names),
        endpoints.family(plan, arms, was) * bool(names),
        subgroups.method(plan, was) * bool(plan.subgroups),
    ]
    return [_joined(sentences)] * any(sentences)


def _planned_endpoint(plan: Plan, name: str) -> str:
    try:
        own = plan.for_endpoint(name)
    except PlanError as error:
        return f"{name} cannot be analysed as planned. {error}"
    method = f'"{ESTIMATORS[own.primary].label}"' if own.primary else "the recommended rule"
    records = conditions(own.filters) * (own.filters != plan.filters)
    return _joined(
        [
            f"{name}. The effect will be estimated as {_planned_target(own)}, by {method}.",
            f"Records will be kept where {records}." * bool(records),
            _adjusted_for(own, "It will adjust for") * (own.covariates != plan.covariates),
        ]
    )


def _planned_view(plan: Plan) -> type[View]:
    return VIEWS[plan.kind or ("binary" if plan.event else "continuous")]


def _planned_margin(plan: Plan) -> str:
    return margin_method(plan, _planned_view(plan), f"{plan.margin or 0:g}", "will be")


def _planned_target(plan: Plan) -> str:
    view, measure = _planned_view(plan), _planned_measure(plan)
    outcome = plan.outcome_label or view.derived_name(
        plan, _named(plan, [plan.outcome]), _named(plan, [plan.change_from or ""])
    )
    outcome += f' (the value "{plan.event}")' * (view is VIEWS["binary"] and bool(plan.event))
    view = (
        view
        if measure in view.measures
        else next(v for v in VIEWS.values() if measure in v.measures)
    )
    target = view.fill(view.measures[measure].estimand, plan, outcome)
    target += " (a risk, if it is binary)" * (
        not (plan.kind or plan.event) and measure == "difference"
    )
    return target


def _planned_measure(plan: Plan) -> str:
    kind = plan.kind or "continuous"
    if plan.measure or kind == "binary":
        return plan.measure or "difference"
    if plan.horizon and plan.primary and ESTIMATORS[plan.primary].regression != "logrank":
        return "rmst_difference"
    return "geometric_mean_ratio" if plan.transform else next(iter(VIEWS[kind].measures))


def _estimand(
    plan: Plan, verbs: Mapping[str, str], measure: str, arms: list[str], control: str
) -> str:
    each = "each of " * (len(arms) > 1) + listed(arms)
    shares = " : ".join(plan.arm_labels.get(arm) or arm for arm in plan.allocation)
    ratio = ":".join(f"{share:g}" for share in plan.allocation.values())
    design = [
        f"by {DESIGNS[plan.design]}" if plan.design else "",
        f"in a planned ratio of {ratio} ({shares})" if ratio else "",
    ]
    sentences = [
        (
            f"The treatment effect {verbs['was']} estimated as "
            f"{measure}, comparing {each} with {control}."
        ),
        f"Patients {verbs['were']} allocated {_joined(design)}." * any(design),
    ]
    return _joined(sentences)


def _population(plan: Plan, verbs: Mapping[str, str], trial: Trial | None) -> str:
    def label(column: str) -> str:
        return _named(plan, [column])

    missing_outcomes = int(trial.flow.no_outcome.sum()) if trial else None
    unweighted = int((trial.flow.no_outcome - trial.flow.weighted_for).sum()) if trial else 0
    who = conditions(filters_of(trial, population=True), label) if trial else ""
    records = conditions(filters_of(trial, population=False) if trial else plan.filters, label)
    were, count = verbs["were"], f" (n = {missing_outcomes:,})" if missing_outcomes else ""
    population = "; that is, ".join(
        filter(None, [plan.population_label, f"patients for whom {who}" * bool(who)])
    )
    sentences = [
        f"The population {verbs['was']} {population}." * bool(population),
        f"Records {were} kept where {records}." * bool(records),
        f"Values {were} treated as missing where {conditions(plan.missing_codes)}."
        * bool(plan.missing_codes),
    ]
    if plan.status:
        event = trial.event if trial else plan.event or "1"
        sentences.append(
            f'A time {verbs["was"]} an event if {label(plan.status)} is "{event}", and otherwise '
            "censored, independently of the event within each arm by assumption."
        )
    if plan.order:
        sentences.append(f"The levels {were} ordered {' < '.join(map(str, plan.order))}.")
    if plan.baseline:
        source = plan.baseline.file or "the same table"
        where = f" where {conditions(plan.baseline.filters)}" * bool(plan.baseline.filters)
        sentences.append(
            f"Baseline values of {listed(plan.baseline.columns)} {were} taken from {source}{where}."
        )
    if plan.visits:
        sentences.append(_visits(plan, verbs, trial))
    elif missing_outcomes != 0 and plan.missing_outcome == "drop":
        sentences.append(f"Patients without an outcome{count} {were} excluded.")
    elif missing_outcomes != 0:
        sentences.append(
            f"Missing outcomes{count} {were} assumed missing at random, and observed patients "
            f"{were} weighted by the inverse probability of being observed, from a logistic "
            "regression on arm, stratum, covariates and missing indicators (an extension of the "
            "cited method)."
            + f" Of them, {unweighted:,} could not be weighted for, for want of baseline values."
            * bool(unweighted)
        )
    if plan.pool_strata_below and not plan.is_additive:
        sentences.append(
            f"Any strata with fewer than {plan.pool_strata_below} patients in an arm {were} "
            "pooled, the pool joining the smallest other stratum if still that thin."
        )
    if plan.pool_strata_smaller_than and not plan.is_additive:
        sentences.append(
            f"Any strata with fewer than {plan.pool_strata_smaller_than} patients in all {were} "
            "pooled, the pool joining the smallest other stratum if still that small."
        )
    return _joined(sentences)


def _visits(plan: Plan, verbs: Mapping[str, str], trial: Trial | None) -> str:
    visits = plan.visits
    assert visits
    if trial:
        view = RepeatedView(trial, trial.measure)
        where, primary = listed(map(view.visit_name, view.visits)), view.visit_name(trial.visit)
    else:
        names = listed(map(str, visits.columns or visits.values))
        where = f"{visits.column or 'the visits'} {names}" if names else f"every {visits.column}"
        primary = str(visits.primary or (plan.outcome if visits.columns else "the last"))
    main = "their average" if visits.primary == AVERAGE else primary
    return f"The outcome {verbs['was']} taken at {where}, with {main} as primary."


def _model(plan: Plan, estimator: Estimator, verbs: Mapping[str, str], has_gaps: bool) -> str:
    derivation = VIEWS[plan.kind or "continuous"].derivation
    adjusts = bool(plan.covariates) and estimator.missing != "none"
    sentences = [
        (
            f"The primary estimator {verbs['was']} {phrases.REGRESSIONS[estimator.regression]}, "
            f"{'following' if estimator.is_linear else 'building on'} Fu, Ma and Liu (2025)."
        ),
        f"In an extension of that method, it {verbs['was']} applied to {derivation}."
        * bool(derivation and estimator.regression not in MODELS),
        _adjusted_for(plan, f"Adjustment {verbs['was']} made for", adjusts),
    ]
    if adjusts and plan.strata and estimator.is_linear and not plan.is_additive:
        slopes = (
            "fitted separately in each stratum" if estimator.specific else "common to all strata"
        )
        sentences.append(f"Covariate slopes {verbs['were']} {slopes}.")
    if adjusts:
        sentences.append(
            phrases.GAPS[estimator.missing].format(fill=_fill(plan), **verbs)
            if has_gaps
            else "No analysed patient lacked a covariate."
        )
    return _joined(sentences)


def _adjusted_for(plan: Plan, opening: str, covariates: bool = True) -> str:
    strata = "the main effects of" if plan.is_additive else "the strata formed by"
    parts = [f"{strata} {_named(plan, plan.strata)}"] * bool(plan.strata)
    parts += [
        f"the covariate{'s' * (len(plan.covariates) > 1)} {_named(plan, plan.covariates)}"
    ] * bool(covariates and plan.covariates)
    return f"{opening} {', and for '.join(parts) or 'neither strata nor covariates'}."


def _named(plan: Plan, columns: Iterable[str]) -> str:
    return listed(plan.labels.get(name) or name for name in columns)


def _fill(plan: Plan) -> str:
    def rule(value: object) -> str:
        return f"the observed {value}" if isinstance(value, str) else f"the value {value:g}"

    if isinstance(plan.impute, Mapping):
        rules = [f"{rule(value)} for {column}" for column, value in plan.impute.items()]
        return (
            listed([*rules, "otherwise the observed mean"])
            + " (the observed shares for categories)"
        )
    return f"{rule(plan.impute)} (the observed shares for categories)"


def _inference(
    plan: Plan, estimator: Estimator | None, verbs: Mapping[str, str], several: bool
) -> str:
    rule = plan.variance.replace("model", "robust")
    if estimator and estimator.regression == "mmrm":
        rule = "model" if plan.variance == "model" else "mmrm"
    elif estimator and estimator.id in LEARNED:
        rule = "robust"
    elif estimator and not estimator.is_linear:
        rule = (
            "published " * (estimator.regression == "logrank" and rule != "robust")
            + estimator.regression
        )
    elif estimator and estimator.regression == "fisher" and rule != "robust":
        rule = "ols"
    variance = phrases.VARIANCES[rule]
    if estimator is None and rule != "robust":
        variance += " (for analysis of covariance, the least-squares variance)"
    elif estimator and estimator.regression == "fisher" and not estimator.specific:
        variance = variance.replace(
            ", with a term for the variation of the fitted effect over patients,", ""
        )
    if estimator and estimator.missing == "mpm":
        variance += ", combined over patterns with a between-pattern term"
    pair_by_pair = estimator and estimator.regression == "logrank"
    over = "in those two arms' patients" if pair_by_pair else "over all analysed patients"
    return _joined(
        [
            (
                f"Two-sided {level_text(plan.level)} confidence intervals and p-values "
                f"{verbs['were']} based on {variance}."
            ),
            (
                f"Each arm {verbs['was']} compared with control {over}, and "
                f"Holm-adjusted p-values {verbs['were']} added; the intervals are not adjusted "
                "(an extension of the cited method)."
            )
            * several,
        ]
    )


def _joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))
