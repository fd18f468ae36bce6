"""The sentences on the primary estimator and its intervals, for a report or an analysis plan."""

from collections.abc import Mapping

from carapp.elements.numbers import level_text
from carapp.outcomes import view_type_of
from carapp.wording.methods import phrases
from carapp.wording.methods.sentences import Tense, named
from carapp.wording.prose import joined
from carcore import Plan
from carcore.catalog import (
    CMI,
    COVARIANCES,
    LEARNED,
    MMRM,
    MMRM_BY_ARM,
    MODEL_VARIANCES,
    MODELS,
    VARIANCES,
    Estimator,
)
from carcore.errors import listed


def regression_phrase(plan: Plan, regression: str, covariates: bool = True) -> str:
    """A regression as in "The primary estimator was ...", with the plan's choices for it."""
    baseline = []
    if plan.strata:
        baseline.append("stratum")
    if covariates and plan.covariates:
        baseline.append("covariates")
    choices = {
        "terms": listed(["arm", *baseline]),
        "own_terms": f"effects of {listed(baseline)}" if baseline else "a mean",
        "ties": (plan.ties or "breslow").capitalize(),
        **_mixed_model_choices(plan),
    }
    if regression == "logrank" and "covariates" not in baseline and not plan.is_additive:
        return phrases.PLAIN_LOG_RANK.format(**choices)
    imputation = phrases.IMPUTATION_OVER_VISITS if plan.visits else phrases.IMPUTATION_AT_ONE_VISIT
    return phrases.REGRESSIONS[regression].format(
        imputation_model=imputation.format(**choices), **choices
    )


def _mixed_model_choices(plan: Plan) -> dict[str, str]:
    structures = plan.visits.covariance if plan.visits else ()
    first, *fallbacks = (COVARIANCES[name] for name in structures or ["us"])
    covariance = f"{first} covariance"
    if fallbacks:
        covariance += f" (or, if that cannot be fitted, {', then '.join(fallbacks)})"
    shared = plan.visits.shared if plan.visits else ()
    exception = f" (but one effect for all visits for {named(plan, shared)})" if shared else ""
    return {"covariance": covariance, "shared": exception}


def model(plan: Plan, estimator: Estimator, tense: Tense, has_gaps: bool) -> str:
    """The primary estimator, what it adjusts for, and what it does about missing covariates."""
    uses_covariates = bool(plan.covariates) and estimator.missing != "none"
    regression = regression_phrase(plan, estimator.regression, uses_covariates)
    following = "following" if estimator.is_linear else "building on"
    sentences = [
        f"The primary estimator {tense.was} {regression}, {following} Fu, Ma and Liu (2025)."
    ]
    derivation = view_type_of(plan, plan.kind or "continuous").derivation
    if plan.competing and estimator.regression == "logrank":
        sentences.append(f"Competing events {tense.were} censored, so it is cause-specific.")
    if derivation and estimator.regression not in MODELS:
        sentences.append(f"In an extension of that method, it {tense.was} applied to {derivation}.")

    sentences.append(adjusted_for(plan, f"Adjustment {tense.was} made for", uses_covariates))
    if not uses_covariates:
        return joined(sentences)

    if plan.strata and estimator.is_linear and not plan.is_additive:
        if estimator.specific:
            sentences.append(f"Covariate slopes {tense.were} fitted separately in each stratum.")
        else:
            sentences.append(f"Covariate slopes {tense.were} common to all strata.")
    if has_gaps:
        template = phrases.GAPS[estimator.missing]
        sentences.append(template.format(fill=fill(plan), was=tense.was, were=tense.were))
    else:
        sentences.append("No analysed patient lacked a covariate.")
    return joined(sentences)


def adjusted_for(plan: Plan, opening: str, covariates: bool = True) -> str:
    """A sentence that goes on from ``opening`` to name the strata and, if used, the covariates."""
    terms = []
    if plan.strata:
        strata = "the main effects of" if plan.is_additive else "the strata formed by"
        terms.append(f"{strata} {named(plan, plan.strata)}")
    if covariates and plan.covariates:
        noun = "covariates" if len(plan.covariates) > 1 else "covariate"
        terms.append(f"the {noun} {named(plan, plan.covariates)}")
    if not terms:
        return f"{opening} neither strata nor covariates."
    return f"{opening} {', and for '.join(terms)}."


def fill(plan: Plan) -> str:
    """What takes the place of a missing covariate, as in "replaced by ..."."""

    def filling(value: object) -> str:
        return f"the observed {value}" if isinstance(value, str) else f"the value {value:g}"

    if isinstance(plan.impute, Mapping):
        by_column = [f"{filling(value)} for {column}" for column, value in plan.impute.items()]
        for_numbers = listed([*by_column, "otherwise the observed mean"])
    else:
        for_numbers = filling(plan.impute)
    return f"{for_numbers} (the observed shares for categories)"


def inference(plan: Plan, estimator: Estimator | None, tense: Tense, several_arms: bool) -> str:
    """How intervals and p-values are formed.

    ``estimator`` is None if the recommended rule has yet to choose among the linear regressions.
    """
    intervals = (
        f"Two-sided {level_text(plan.level)} confidence intervals and p-values {tense.were} based "
        f"on {_variance(plan, estimator)}."
    )
    if not several_arms:
        return intervals
    if estimator and estimator.regression == "logrank":
        among = "in those two arms' patients"
    else:
        among = "over all analysed patients"
    return (
        f"{intervals} Each arm {tense.was} compared with control {among}, and Holm-adjusted "
        f"p-values {tense.were} added; the intervals are not adjusted (an extension of the cited "
        "method)."
    )


def _variance(plan: Plan, estimator: Estimator | None) -> str:
    key = _variance_key(plan, estimator)
    text = phrases.VARIANCES[key]
    if estimator is None:
        if key != "robust":
            text += " (for analysis of covariance, the least-squares variance)"
        return text
    if estimator.regression == "fisher" and not estimator.specific:
        text = text.replace(phrases.EFFECT_VARIATION, "")  # its fitted effect is the same for all
    if estimator.id == MMRM_BY_ARM:
        text += phrases.BETWEEN_PATIENTS
    if estimator.missing == "mpm":
        text += ", combined over patterns with a between-pattern term"
    return text


def _variance_key(plan: Plan, estimator: Estimator | None) -> str:
    """The entry of ``phrases.VARIANCES`` that describes this estimator under the plan's choice."""
    chosen = plan.variance if plan.variance in VARIANCES else "robust"  # the others need a model
    if estimator is None:
        return chosen
    if estimator.id in MMRM:
        return plan.variance if plan.variance in MODEL_VARIANCES else "mmrm"
    if estimator.id in CMI:
        return "anchored" if plan.variance == "anchored" else "cmi"
    if estimator.id in LEARNED:
        return "robust"
    if estimator.regression == "logrank" and chosen != "robust":
        return "published logrank"
    if not estimator.is_linear:
        return estimator.regression
    if estimator.regression == "fisher" and chosen != "robust":
        return "ols"
    return chosen
