"""The result in plain words."""

import math
from collections.abc import Sequence
from dataclasses import replace

from carapp.elements.names import arm_name, shown_arms, shown_primaries
from carapp.elements.numbers import Scale, level_text, p_value, percent
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carapp.wording.results.margin import verdict
from carapp.wording.results.randomization import few_events
from carcore import Estimate, Results, diagnostics
from carcore.catalog import ESTIMATORS, MMRM
from carcore.errors import counted, listed
from carcore.preparation import Trial

_USUAL_ALPHA = 0.05
_LEAST_GAIN = 0.005  # a smaller cut in the variance would round to 0%
_POSITION_OF_INTERVAL = {1: "lies above", 0: "includes", -1: "lies below"}  # by ``Results.side``


def question(trial: Trial) -> str:
    control, *others = (arm_name(trial, arm) for arm in shown_arms(trial))
    verb = "do" if trial.measure == "odds_ratio" else "does"
    return (
        f"How {verb} {view_of(trial).quantity} differ with {listed(others)}, compared with "
        f"{control}?"
    )


def primary_sentence(results: Results, primary: Estimate) -> str:
    if not primary.available:
        arm = arm_name(results.trial, primary.arm)
        return f"The primary estimate for {arm} is not available. {primary.notes[0]}"
    return view_of(results.trial).sentence(primary, scale_of(results))


def interpretation(results: Results, primary: Estimate) -> str:
    """What one comparison's interval and test allow a reader to conclude."""
    if not primary.available:
        return ""
    has_few_events = diagnostics.has_few_events(results, primary.arm)
    caveat = few_events(results, primary) if has_few_events else ""
    if results.trial.plan.margin:
        return joined([verdict(results, primary), caveat])
    if has_few_events:
        return caveat
    if not primary.excludes_null:
        return (
            "The data fit a difference in either direction, so they do not settle which arm does "
            "better. Any value in the interval remains plausible."
        )
    return _when_null_is_excluded(results.trial, primary)


def _when_null_is_excluded(trial: Trial, primary: Estimate) -> str:
    view = view_of(trial)
    alpha = 1 - trial.plan.level
    excludes = f"interval excludes {view.null_word}"
    if primary.p_value > alpha:  # the log-rank test is not the interval's own
        return (
            f"The {excludes}, but the test just falls short (p = {p_value(primary.p_value)}), so "
            "this could still be chance."
        )
    if primary.p_holm > alpha:
        return (
            f"The {excludes}, but after allowing for the {len(trial.arms) - 1} comparisons made, "
            "this could still be chance."
        )
    if primary.p_adjusted > alpha:
        return (
            f"The {excludes}, but after allowing for the other endpoints, this could still be "
            "chance."
        )
    if primary.p_holm > _USUAL_ALPHA:
        return (
            f"The {level_text(trial.plan.level)} {excludes}, but by the usual 5% standard this "
            "could still be chance."
        )
    if trial.plan.benefit is None:
        return f"The {excludes}, so chance alone is an unlikely explanation."
    better = primary.arm if primary.side == trial.better_side(primary.measure) else trial.arms[0]
    return (
        f"Since {view.benefit(trial.plan)} is better and the {excludes}, the result favours "
        f"{arm_name(trial, better)}."
    )


def events_per_hundred(results: Results, primary: Estimate) -> str:
    return view_of(results.trial).in_absolute_terms(primary) if primary.available else ""


def in_absolute_terms(results: Results) -> list[str]:
    """A concrete reading of each comparison shown. One that repeats an earlier one is empty."""
    texts: list[str] = []
    for primary in shown_primaries(results):
        text = events_per_hundred(results, primary)
        texts.append("" if text in texts else text)
    return texts


def benchmark_name(trial: Trial) -> str:
    return "the strata alone" if trial.is_stratified else "no adjustment"


def strata_only(results: Results, primary: Estimate) -> str:
    """The result without covariates, and whether it leads to the same conclusion."""
    benchmark = diagnostics.agreement(results, primary.arm).strata_only
    if not (primary.available and benchmark.available) or benchmark.same_as(primary):
        return ""
    if results.side(benchmark) == results.side(primary):
        remark = f"the same {_conclusion(results)}"
    else:
        position = _POSITION_OF_INTERVAL[results.side(benchmark)]
        boundary = view_of(results.trial).boundary_word
        remark = f"unlike the main result, this interval {position} {boundary}"
    scale = scale_of(results)
    result = scale.with_unit(scale.of_estimate(benchmark))
    return f"With {benchmark_name(results.trial)}, the result is {result}: {remark}."


def _conclusion(results: Results) -> str:
    return "conclusion about the margin" if results.plan.margin else "conclusion"


def agreement(results: Results, primary: Estimate) -> str:
    """The strata-only result, and then the other analyses."""
    return joined([strata_only(results, primary), other_analyses(results, primary)])


def other_analyses(results: Results, primary: Estimate) -> str:
    return joined([_other_adjustments(results, primary), _with_or_without_visits(results, primary)])


def _with_or_without_visits(results: Results, primary: Estimate) -> str:
    """The result from the main outcome alone if the mixed model is primary, and the reverse."""
    if not (results.trial.visit and results.trial.flow.no_outcome.any()):
        return ""
    missing = ESTIMATORS[primary.estimator].missing
    if primary.estimator in MMRM:
        counterpart = f"fisher_{missing}"
        how = "From those with the main outcome alone"
    else:
        counterpart = f"mmrm_{missing}" if f"mmrm_{missing}" in MMRM else "mmrm_mim"
        how = "By the mixed model, which uses the other visits too"
    for estimate in results.main:
        if estimate.estimator == counterpart and estimate.arm == primary.arm and estimate.available:
            return f"{how}, it is {scale_of(results).of_estimate(estimate)}."
    return ""


def _other_adjustments(results: Results, primary: Estimate) -> str:
    """The range of the other adjusted results, and how many share the primary's conclusion."""
    others = diagnostics.agreement(results, primary.arm)
    if not (primary.available and others.compared):
        return ""
    if not results.plan.covariates:
        return "No baseline covariates were adjusted for."
    if not others.distinct:
        return "The other ways of adjusting that could be computed add no different result."

    count = len(others.distinct)
    spread = _range_of(others.distinct, scale_of(results))
    agreeing = sum(results.side(other) == results.side(primary) for other in others.distinct)
    if count == 1:
        which = "the same" if agreeing else "a different"
        return (
            f"Other ways of adjusting give one further result ({spread}), with {which} "
            f"{_conclusion(results)}."
        )
    return (
        f"Other ways of adjusting give {count} further results ({spread}), "
        f"{_how_many(agreeing, count)} with the main result's {_conclusion(results)}."
    )


def _range_of(estimates: Sequence[Estimate], scale: Scale) -> str:
    values = [estimate.estimate for estimate in estimates]
    low = scale.text(min(values))
    high = scale.text(max(values))
    return scale.with_unit(low if low == high else f"{low} to {high}")


def _how_many(some: int, total: int) -> str:
    if some == 0:
        return "none"
    if some < total:
        return f"only {some}"
    return "both" if total == 2 else "all"


def precision(results: Results) -> str:
    """How much precision the covariates added to the primary estimate."""
    trial = results.trial
    primary = results.primary
    uses_covariates = trial.covariates and ESTIMATORS[primary.estimator].missing != "none"
    if not uses_covariates or math.isnan(primary.variance_reduction):
        return ""
    for_arm = f" for {arm_name(trial, primary.arm)}" if len(trial.arms) > 2 else ""
    if primary.variance_reduction < _LEAST_GAIN:
        return (
            f"Adjusting for the covariates did not make the estimate{for_arm} more precise "
            f"than with {benchmark_name(trial)}."
        )
    if not diagnostics.gain_is_clear(results):
        return (
            "The covariates show no clear link with the outcome, so any gain in precision"
            f"{for_arm} may be noise."
        )
    text = f"Adjustment cut the variance{for_arm} by {percent(primary.variance_reduction)}"
    if extra_patients := round(primary.extra_patients):
        text += f", as much as {counted(extra_patients, 'more patient')} would have"
    return f"{text}."


def strata_caveat(results: Results) -> str:
    """How the effects within strata were estimated, and a warning not to over-read them."""
    return (
        f"{_method_within_strata(results)} Some spread is expected by chance, so on their own they "
        "do not establish who benefits most."
    )


def _method_within_strata(results: Results) -> str:
    estimator = diagnostics.stratum_estimator(results)
    if not diagnostics.strata_share_slopes(results):
        label = replace(estimator, specific=False).label
        return f'Each stratum is analysed as a trial of its own, by "{label}".'

    text = "These describe the strata"
    if results.trial.visit:
        text += ", without the mixed model"
    if results.trial.covariates and estimator.missing != "none":
        text += f', using the slopes of "{estimator.label}" and robust intervals.'
    else:
        text += ", using robust intervals."
    if (diagnostics.effects_by_stratum(results).interval != "robust").any():
        text += (
            " A stratum with few events or non-events shows its crude difference, with Agresti and "
            "Caffo's interval."
        )
    return text


def comparison(trial: Trial, arm: str) -> str:
    return f"{arm_name(trial, arm)} against {arm_name(trial, trial.arms[0])}"


def gain_footnote(results: Results) -> str:
    text = (
        f"Variance cut and extra patients compare with {benchmark_name(results.trial)} "
        f"({results.benchmark}). Notes refer to the cautions below."
    )
    if results.trial.visit:
        text += " All but MMRM use only the patients with the main outcome."
    return text
