"""The sentences that the methods as run and as planned have in common."""

from collections.abc import Iterable, Mapping

from carapp.elements.numbers import level_text
from carapp.outcomes import VIEWS
from carapp.outcomes.repeated import RepeatedView
from carapp.wording.methods import phrases
from carapp.wording.trial.filters import conditions
from carapp.wording.trial.patients import filters_of
from carcore import Plan
from carcore.catalog import DESIGNS, LEARNED, MODELS, Estimator
from carcore.errors import listed
from carcore.plan import AVERAGE
from carcore.preparation import Trial


def estimand(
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
        f"Patients {verbs['were']} allocated {joined(design)}." * any(design),
    ]
    return joined(sentences)


def population(plan: Plan, verbs: Mapping[str, str], trial: Trial | None) -> list[str]:
    def label(column: str) -> str:
        return named(plan, [column])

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
    return sentences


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


def model(plan: Plan, estimator: Estimator, verbs: Mapping[str, str], has_gaps: bool) -> str:
    derivation = VIEWS[plan.kind or "continuous"].derivation
    adjusts = bool(plan.covariates) and estimator.missing != "none"
    sentences = [
        (
            f"The primary estimator {verbs['was']} {phrases.REGRESSIONS[estimator.regression]}, "
            f"{'following' if estimator.is_linear else 'building on'} Fu, Ma and Liu (2025)."
        ),
        f"In an extension of that method, it {verbs['was']} applied to {derivation}."
        * bool(derivation and estimator.regression not in MODELS),
        adjusted_for(plan, f"Adjustment {verbs['was']} made for", adjusts),
    ]
    if adjusts and plan.strata and estimator.is_linear and not plan.is_additive:
        slopes = (
            "fitted separately in each stratum" if estimator.specific else "common to all strata"
        )
        sentences.append(f"Covariate slopes {verbs['were']} {slopes}.")
    if adjusts:
        sentences.append(
            phrases.GAPS[estimator.missing].format(fill=fill(plan), **verbs)
            if has_gaps
            else "No analysed patient lacked a covariate."
        )
    return joined(sentences)


def adjusted_for(plan: Plan, opening: str, covariates: bool = True) -> str:
    strata = "the main effects of" if plan.is_additive else "the strata formed by"
    parts = [f"{strata} {named(plan, plan.strata)}"] * bool(plan.strata)
    parts += [
        f"the covariate{'s' * (len(plan.covariates) > 1)} {named(plan, plan.covariates)}"
    ] * bool(covariates and plan.covariates)
    return f"{opening} {', and for '.join(parts) or 'neither strata nor covariates'}."


def named(plan: Plan, columns: Iterable[str]) -> str:
    return listed(plan.labels.get(name) or name for name in columns)


def fill(plan: Plan) -> str:
    def rule(value: object) -> str:
        return f"the observed {value}" if isinstance(value, str) else f"the value {value:g}"

    if isinstance(plan.impute, Mapping):
        rules = [f"{rule(value)} for {column}" for column, value in plan.impute.items()]
        return (
            listed([*rules, "otherwise the observed mean"])
            + " (the observed shares for categories)"
        )
    return f"{rule(plan.impute)} (the observed shares for categories)"


def inference(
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
    return joined(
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


def joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))
