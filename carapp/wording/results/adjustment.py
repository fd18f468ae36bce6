"""What the primary estimator adjusted for, and what that gained."""

import math

from carapp.elements.names import arm_name, shown_primaries
from carapp.elements.numbers import percent
from carcore import Estimate, Results, diagnostics
from carcore.catalog import COVARIANCES, ESTIMATORS
from carcore.errors import counted, listed
from carcore.preparation import Trial

_LEAST_GAIN = 0.005  # a smaller cut in the variance would round to 0%
_MOST_NAMED = 10


def covariates_used(results: Results) -> list[str]:
    """The columns, beside the strata, for which the primary estimator adjusts."""
    missing = ESTIMATORS[results.primary_estimator].missing
    if missing == "none":
        return []
    return [
        covariate.name
        for covariate in results.trial.covariates
        if missing != "ccov" or not covariate.missing.any()
    ]


def is_adjusted(results: Results) -> bool:
    return results.trial.is_stratified or bool(covariates_used(results))


def adjusted_for(results: Results) -> str:
    """A sentence that names the strata and the covariates."""
    if not any(primary.available for primary in results.primaries):
        return ""
    trial = results.trial
    are_matched_clusters = bool(trial.plan.cluster) and trial.is_matched
    strata = trial.plan.strata if trial.is_stratified and not are_matched_clusters else ()
    names = [trial.label(name) for name in dict.fromkeys([*strata, *covariates_used(results)])]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} other baseline variables"]
    subject = "The effects are" if len(trial.arms) > 2 else "The effect is"
    adjusted = f"adjusted for {listed(names)}" if names else "not adjusted for anything at baseline"
    if are_matched_clusters:
        factors = listed(map(trial.label, trial.plan.strata))
        return f"{subject} {adjusted}. The interval allows for the matching by {factors}."
    if trial.covariates and not covariates_used(results):
        return f"{subject} {adjusted}; the primary method does not use the covariates."
    return f"{subject} {adjusted}."


def covariance_used(results: Results) -> str:
    """Which of the plan's covariances the primary model was fitted with, if the plan lists any."""
    planned = results.plan.visits.covariance if results.plan.visits else ()
    fitted = next((primary.covariance for primary in results.primaries if primary.covariance), "")
    if not (planned and fitted):
        return ""
    used = fitted.split(", ")  # each arm's own model may have its own
    text = f"The covariance that was fitted is {listed(COVARIANCES[name] for name in used)}"
    if len(used) > 1:
        return f"{text}, according to the arm."
    if failed := planned[: planned.index(fitted)]:
        text += f", since {listed(COVARIANCES[name] for name in failed)} could not be"
    return f"{text}."


def benchmark_name(trial: Trial) -> str:
    return "the strata alone" if trial.is_stratified else "no adjustment"


def precision(results: Results) -> str:
    """How much precision the covariates added to the primary estimate, or cost, for every arm."""
    trial = results.trial
    primaries = [
        primary
        for primary in shown_primaries(results)
        if not math.isnan(primary.variance_reduction)
    ]
    if not (covariates_used(results) and primaries):
        return ""
    several_arms = len(trial.arms) > 2
    if all(primary.variance_reduction < _LEAST_GAIN for primary in primaries):
        return (
            f"Adjusting for the covariates did not make {'any' if several_arms else 'the'} "
            f"estimate more precise than with {benchmark_name(trial)}."
        )
    if not diagnostics.gain_is_clear(results):
        return (
            "Any gain in precision may be noise: taken together, the covariates do not pass a "
            "strict test of their link with the outcome."
        )
    if several_arms:
        changes = [
            f"{_change(primary)} for {arm_name(trial, primary.arm)}" for primary in primaries
        ]
        return f"With the covariates, the variance {listed(changes)}."
    (primary,) = primaries
    text = f"Adjustment cut the variance by {percent(primary.variance_reduction)}"
    if extra_patients := round(primary.extra_patients):
        where = ", in further clusters like these," if trial.plan.cluster else ""
        text += f", as much as {counted(extra_patients, 'more patient')}{where} would have"
    return f"{text}."


def _change(primary: Estimate) -> str:
    if abs(primary.variance_reduction) < _LEAST_GAIN:
        return "stayed the same"
    way = "fell" if primary.variance_reduction > 0 else "rose"
    return f"{way} by {percent(abs(primary.variance_reduction))}"
