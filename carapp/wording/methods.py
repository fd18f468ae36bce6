"""The methods in prose: as run, for a manuscript, or as planned, for an analysis plan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from carapp.elements.names import arm_name, shown_arms
from carapp.elements.numbers import level_text
from carapp.outcomes import VIEWS, view_of
from carapp.outcomes.repeated import RepeatedView
from carapp.wording import endpoints, subgroups
from carapp.wording.filters import conditions
from carapp.wording.margin import margin_text
from carapp.wording.patients import filters_of, imputation
from carcore import Plan, Results, __version__
from carcore.analysis import PATIENTS_PER_TERM
from carcore.catalog import DESIGNS, ESTIMATORS, MODELS, PAPER_18, Estimator
from carcore.errors import PlanError, counted, listed
from carcore.outcomes import TYPES
from carcore.plan import AVERAGE
from carcore.preparation import Trial

REFERENCES = (
    "Fu W, Ma Y, Liu H. Regression adjustment in covariate-adaptive randomized experiments with "
    "missing covariates. Statistics in Medicine, 2025.",
)
_REGRESSIONS = {
    "fisher": "analysis of covariance (Fisher's regression)",
    "lin": "Lin's regression, which fits each arm separately",
    "tom": (
        "tyranny-of-the-minority (ToM) regression, which weights each arm by the inverse square "
        "of its allocation share"
    ),
    "logistic": (
        "logistic regression on arm, stratum and covariates, standardised over all patients to "
        "give the marginal risk difference, risk ratio and odds ratio (an extension of the cited "
        "method)"
    ),
    "poisson": (
        "Poisson regression of the count, and of the exposure, on arm, stratum and covariates, "
        "each standardised over all patients, their ratio giving each arm's rate (an extension of "
        "the cited method that has not been published)"
    ),
    "logrank": (
        "the covariate-adjusted log-rank test and hazard ratio of Ye, Shao and Yi (2024), with "
        "Breslow's "
        "handling of ties"
    ),
    "mmrm": (
        "a mixed model for repeated measures, fitted by restricted maximum likelihood, with arm, "
        "stratum and covariate effects at each visit and one unstructured covariance for all arms, "
        "which assumes that outcomes are missing at random"
    ),
    "adaptive": (
        "an average of ridge regressions, weighted by leave-one-out error, that shrinks between "
        "common and stratum-specific slopes (an extension of the cited method that has not been "
        "published)"
    ),
}
_GAPS = {
    "ccov": "Only the covariates recorded for every patient {were} used.",
    "imp": "Missing covariate values {were} replaced by {fill}, the same in all arms and strata.",
    "mim": (
        "Missing covariate values {were} replaced by {fill}, and an indicator of missingness "
        "{was} added for each incomplete covariate (the missing indicator method)."
    ),
    "cc": "Only patients with every covariate recorded {were} included.",
    "mpm": (
        "Each pattern of missing covariates {was} analysed separately on the covariates it has, "
        "patterns too thin to fit being pooled, and the results {were} averaged by pattern size."
    ),
}
_VARIANCES = {
    "robust": (
        "HC2 standard errors, with a term for the variation of the fitted effect over patients, "
        "and Student's t with Bell-McCaffrey degrees of freedom (a departure from the cited "
        "variance estimator)"
    ),
    "paper": (
        "the plug-in variance estimator of Fu, Ma and Liu with its degrees-of-freedom "
        "adjustment, and the normal distribution"
    ),
    "plugin": (
        "the plug-in variance estimator of Fu, Ma and Liu without a degrees-of-freedom "
        "adjustment, and the normal distribution"
    ),
    "ols": "the least-squares variance and the normal distribution",
    "logistic": (
        "the influence-function variance with residuals inflated by leverage, and Student's t; "
        "ratios on the log scale"
    ),
    "poisson": (
        "the influence-function variance with residuals inflated by leverage, which allows for "
        "overdispersion, and the normal distribution"
    ),
    "logrank": (
        "the log-rank variance, scaled by a leverage-corrected ratio of residual variances, and "
        "Student's t (a departure from the published variance); without regressors, the classical "
        "variance"
    ),
    "mmrm": "the CR2 cluster-robust variance, and Student's t with Satterthwaite degrees "
    "of freedom",
    "model": (
        "the model-based variance, and Student's t with Satterthwaite degrees of freedom (not "
        "Kenward-Roger's method)"
    ),
    "published logrank": "the published variance and the normal distribution",
    "adaptive": (
        "the variance of leave-one-out residuals within arms and strata, with a between-stratum "
        "term, and Student's t with Satterthwaite degrees of freedom"
    ),
}
_RULE = (
    "The primary estimator will follow from a fixed rule that does not use outcome values, after "
    "Fu, Ma and Liu (2025): analysis of covariance if allocation is equal or the strata are too "
    "thin for any other regression, and tyranny-of-the-minority regression otherwise (with no "
    "covariates, the stratified difference in means). With q regressors and K strata, it will "
    "use missing indicators and stratum-specific slopes if every arm of every stratum has at "
    f"least {PATIENTS_PER_TERM}(q + 1) patients; otherwise missing indicators and common slopes "
    f"if the trial has at least {PATIENTS_PER_TERM}(q + K); and otherwise single imputation with "
    "common slopes."
)
_MODEL_RULE = (
    "The primary estimator will be {}. By a fixed rule that does not use outcome values, with q "
    "regressors and K strata, it will use missing indicators if the trial has at least "
    f"{PATIENTS_PER_TERM}(q + K) patients, and otherwise single imputation."
)
_THE_20 = f"the {len(PAPER_18)} estimators of Fu, Ma and Liu and their two strata-only benchmarks"
_SENSITIVITY = {
    "": f"{_THE_20} and, for a binary outcome, standardised logistic regressions",
    "ordinal": _THE_20,
    "count": f"Poisson regressions with the other ways of handling gaps, and {_THE_20}",
    "time_to_event": "the log-rank method with the other ways of handling gaps",
}


def as_run(results: Results) -> list[str]:
    trial, plan, verbs = results.trial, results.plan, {"was": "was", "were": "were"}
    estimator = ESTIMATORS[results.primary_estimator]
    others = {each.estimator for each in results.estimates if each.available and not each.primary}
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
        f"The analysis covered {results.primary.n:,} patients{several_strata}.",
        imputation(trial),
    ]
    second = [
        _model(named, estimator, verbs, has_gaps=bool(trial.batch.gaps.any())),
        _inference(plan, estimator, verbs, several=len(trial.arms) > 2),
        f"For sensitivity analysis, {counted(len(others), 'other estimator')} could be computed."
        * bool(others),
        f"The analysis used CAR Adjust {__version__}.",
    ]
    beyond = _beyond_the_primary(named, "was", len(arms), margin_text(results))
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
        _MODEL_RULE.format(_REGRESSIONS[model]) if model else _RULE,
        f"It will be applied to {view.derivation}." * bool(view.derivation and not model),
        _adjusted_for(plan, "It will adjust for"),
        f"Missing covariate values will be replaced by {_fill(plan)}." * bool(plan.covariates),
    ]
    others = [ESTIMATORS[name].label for name in plan.estimators if name != plan.primary]
    everything = _SENSITIVITY.get(plan.kind or "", _SENSITIVITY[""])
    if plan.visits:
        everything = (
            f"mixed models with the other ways of handling gaps, and {_THE_20} among the patients "
            "with the main outcome"
        )
    if plan.horizon:
        everything += f", and {_THE_20} on the restricted mean and on survival at the horizon"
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
    beyond = _beyond_the_primary(plan, "will be", len(arms), f"{plan.margin or 0:g}")
    secondary = [_planned_endpoint(plan, each["name"]) for each in plan.endpoints]
    return [_joined(first), middle, _joined(last), *beyond, *secondary]


def _beyond_the_primary(plan: Plan, was: str, arms: int, margin: str) -> list[str]:
    names = listed(each["name"] for each in plan.endpoints)
    sentences = [
        f"Non-inferiority {was} judged by whether the interval excludes a margin of {margin}, a "
        f"one-sided test at {level_text((1 - plan.level) / 2)}, with {plan.benefit} values better."
        * bool(plan.margin),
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


def _planned_target(plan: Plan) -> str:
    view, measure = (
        VIEWS[plan.kind or ("binary" if plan.event else "continuous")],
        _planned_measure(plan),
    )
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
            f"{were} "
            "weighted by the inverse probability of being observed, from a logistic regression on "
            "arm, stratum, covariates and missing indicators (an extension of the cited method)."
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
    names = RepeatedView(trial, trial.measure).visits if trial else visits.columns or visits.values
    primary = (
        trial.visit if trial else visits.primary or (plan.outcome if visits.columns else "the last")
    )
    where = (
        f"{visits.column or 'the visits'} {listed(map(str, names))}"
        if names
        else f"every {visits.column}"
    )
    main = "their average" if primary == AVERAGE else primary
    return f"The outcome {verbs['was']} taken at {where}, with {main} as primary."


def _model(plan: Plan, estimator: Estimator, verbs: Mapping[str, str], has_gaps: bool) -> str:
    derivation = VIEWS[plan.kind or "continuous"].derivation
    adjusts = bool(plan.covariates) and estimator.missing != "none"
    sentences = [
        (
            f"The primary estimator {verbs['was']} {_REGRESSIONS[estimator.regression]}, "
            f"{'following' if estimator.is_linear else 'building on'} Fu, Ma and Liu (2025)."
        ),
        f"It {verbs['was']} applied to {derivation}."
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
            _GAPS[estimator.missing].format(fill=_fill(plan), **verbs)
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
    elif estimator and not estimator.is_linear:
        rule = (
            "published " * (estimator.regression == "logrank" and rule != "robust")
            + estimator.regression
        )
    elif estimator and estimator.regression == "fisher" and rule != "robust":
        rule = "ols"
    variance = _VARIANCES[rule]
    if estimator is None and rule != "robust":
        variance += " (for analysis of covariance, the least-squares variance)"
    elif estimator and estimator.regression == "fisher" and not estimator.specific:
        variance = variance.replace(
            ", with a term for the variation of the fitted effect over patients,", ""
        )
    if estimator and estimator.missing == "mpm":
        variance += ", combined over patterns with a between-pattern term"
    return _joined(
        [
            (
                f"Two-sided {level_text(plan.level)} confidence intervals and p-values "
                f"{verbs['were']} based on {variance}."
            ),
            (
                f"Each arm {verbs['was']} compared with control over all analysed patients, and "
                f"Holm-adjusted p-values {verbs['were']} added; the intervals are not adjusted "
                "(an extension of the cited method)."
            )
            * several,
        ]
    )


def _joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))
