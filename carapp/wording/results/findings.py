"""The result in plain words."""

import math
from dataclasses import replace

from carapp.elements.names import arm_name, shown_arms, shown_primaries
from carapp.elements.numbers import level_text, p_value, percent
from carapp.outcomes import scale_of, view_of
from carapp.wording.results.margin import verdict
from carapp.wording.results.randomization import few_events
from carapp.wording.trial.filters import conditions
from carapp.wording.trial.patients import filters_of
from carcore import Estimate, Results, diagnostics
from carcore.catalog import ESTIMATORS, MMRM
from carcore.errors import counted, listed
from carcore.preparation import Trial


def question(trial: Trial) -> str:
    control, *others = (arm_name(trial, arm) for arm in shown_arms(trial))
    verb = "do" if trial.measure == "odds_ratio" else "does"
    return (
        f"How {verb} {view_of(trial).quantity} differ with {listed(others)}, compared with "
        f"{control}?"
    )


def outcome_source(trial: Trial) -> str:
    """Where the outcome stands in the file, whatever it is called above."""
    record, rule = trial.record, conditions(filters_of(trial, population=False))
    what = ", ".join(filter(None, [record.parameter, record.visit]))
    return (
        f"The outcome is {view_of(trial).source}"
        + f", for {what}" * bool(what)
        + f", on the records where {rule}" * bool(rule)
        + "."
    )


def primary_sentence(results: Results, primary: Estimate) -> str:
    if not primary.available:
        arm = arm_name(results.trial, primary.arm)
        return f"The primary estimate for {arm} is not available. {primary.notes[0]}"
    return view_of(results.trial).sentence(primary, scale_of(results))


def interpretation(results: Results, primary: Estimate) -> str:
    trial = results.trial
    if not primary.available:
        return ""
    has_few = diagnostics.has_few_events(results, primary.arm)
    if trial.plan.margin:
        return verdict(results, primary) + (f" {few_events(results, primary)}" if has_few else "")
    if has_few:
        return few_events(results, primary)
    if not primary.excludes_null:
        return (
            "The data fit a difference in either direction, so they do not settle which arm does "
            "better. Any value in the interval remains plausible."
        )
    view = view_of(trial)
    excludes = f"interval excludes {view.null_word}"
    if primary.p_value > 1 - trial.plan.level:  # the log-rank test is not the interval's own
        return (
            f"The {excludes}, but the test just falls short (p = {p_value(primary.p_value)}), so "
            "this could still be chance."
        )
    if primary.p_holm > 1 - trial.plan.level:
        return (
            f"The {excludes}, but after allowing for the {len(trial.arms) - 1} comparisons made, "
            "this could still be chance."
        )
    if primary.p_adjusted > 1 - trial.plan.level:
        return (
            f"The {excludes}, but after allowing for the other endpoints, this could still be "
            "chance."
        )
    if primary.p_holm > 0.05:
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
    """For each comparison shown. What would be the same for several is said once."""
    said = [events_per_hundred(results, primary) for primary in shown_primaries(results)]
    return [text * (text not in said[:index]) for index, text in enumerate(said)]


def benchmark_name(trial: Trial) -> str:
    return "the strata alone" if trial.is_stratified else "no adjustment"


def strata_only(results: Results, primary: Estimate) -> str:
    plain, scale = diagnostics.agreement(results, primary.arm).strata_only, scale_of(results)
    if not (primary.available and plain.available) or plain.same_as(primary):
        return ""
    where = {1: "lies above", 0: "includes", -1: "lies below"}[results.side(plain)]
    differs = (
        f"unlike the main result, this interval {where} {view_of(results.trial).boundary_word}"
    )
    agrees = results.side(plain) == results.side(primary)
    return (
        f"With {benchmark_name(results.trial)}, the result is "
        + f"{scale.of_estimate(plain)} {scale.unit}".strip()
        + f": {f'the same {_conclusion(results)}' if agrees else differs}."
    )


def _conclusion(results: Results) -> str:
    return "conclusion" + " about the margin" * bool(results.plan.margin)


def agreement(results: Results, primary: Estimate) -> str:
    """The strata-only result, and then the other analyses."""
    return f"{strata_only(results, primary)} {other_analyses(results, primary)}".strip()


def other_analyses(results: Results, primary: Estimate) -> str:
    parts = _other_adjustments, _with_or_without_visits
    return " ".join(filter(None, (part(results, primary) for part in parts)))


def _with_or_without_visits(results: Results, primary: Estimate) -> str:
    """The mixed model beside an analysis of the main outcome alone, whichever leads."""
    if not (results.trial.visit and results.trial.flow.no_outcome.any()):
        return ""
    missing = ESTIMATORS[primary.estimator].missing
    if primary.estimator in MMRM:
        name, how = f"fisher_{missing}", "From those with the main outcome alone"
    else:
        name = f"mmrm_{missing}" if f"mmrm_{missing}" in MMRM else "mmrm_mim"
        how = "By the mixed model, which uses the other visits too"
    own = [e for e in results.main if (e.estimator, e.arm) == (name, primary.arm) and e.available]
    return f"{how}, it is {scale_of(results).of_estimate(own[0])}." if own else ""


def _other_adjustments(results: Results, primary: Estimate) -> str:
    found, scale = diagnostics.agreement(results, primary.arm), scale_of(results)
    if not (primary.available and found.compared):
        return ""
    if not results.plan.covariates:
        return "No baseline covariates were adjusted for."
    if not (count := len(found.distinct)):
        return "The other ways of adjusting that could be computed add no different result."
    low, high = (scale.text(end(e.estimate for e in found.distinct)) for end in (min, max))
    spread = f"{low if low == high else f'{low} to {high}'} {scale.unit}".strip()
    agreeing = sum(results.side(each) == results.side(primary) for each in found.distinct)
    if count == 1:
        which = "the same" if agreeing else "a different"
        return (
            f"Other ways of adjusting give one further result ({spread}), with {which} "
            f"{_conclusion(results)}."
        )
    share = {count: "both" if count == 2 else "all", 0: "none"}.get(agreeing, f"only {agreeing}")
    return (
        f"Other ways of adjusting give {count} further results ({spread}), {share} with the main "
        f"result's {_conclusion(results)}."
    )


def precision(results: Results) -> str:
    trial, primary = results.trial, results.primary
    adjusts = trial.covariates and ESTIMATORS[primary.estimator].missing != "none"
    if not adjusts or math.isnan(primary.variance_reduction):
        return ""
    comparison = f" for {arm_name(trial, primary.arm)}" * (len(trial.arms) > 2)
    if primary.variance_reduction < 0.005:
        return (
            f"Adjusting for the covariates did not make the estimate{comparison} more precise "
            f"than with {benchmark_name(trial)}."
        )
    if not diagnostics.gain_is_clear(results):
        return (
            "The covariates show no clear link with the outcome, so any gain in precision"
            f"{comparison} may be noise."
        )
    extra = round(primary.extra_patients)
    return (
        f"Adjustment cut the variance{comparison} by {percent(primary.variance_reduction)}"
        + f", as much as {counted(extra, 'more patient')} would have" * bool(extra)
        + "."
    )


def strata_caveat(results: Results) -> str:
    estimator = diagnostics.stratum_estimator(results)
    adjusts = results.trial.covariates and estimator.missing != "none"
    slopes = f'the slopes of "{estimator.label}" and ' * bool(adjusts)
    if not diagnostics.strata_share_slopes(results):
        label = replace(estimator, specific=False).label
        return (
            f'Each stratum is analysed as a trial of its own, by "{label}". Some spread is '
            "expected by chance, so on their own they do not establish who benefits most."
        )
    thin = (diagnostics.effects_by_stratum(results).interval != "robust").any()
    crude = (
        " A stratum with few events or non-events shows its crude difference, with Agresti and "
        "Caffo's interval."
    )
    return (
        f"These describe the strata{', without the mixed model' * bool(results.trial.visit)}, "
        f"using {slopes}robust intervals.{crude * bool(thin)} Some "
        "spread is expected by chance, so on their own they do not establish who benefits most."
    )


def comparison(trial: Trial, arm: str) -> str:
    return f"{arm_name(trial, arm)} against {arm_name(trial, trial.arms[0])}"


def gain_footnote(results: Results) -> str:
    return (
        f"Variance cut and extra patients compare with {benchmark_name(results.trial)} "
        f"({results.benchmark}). Notes refer to the cautions below."
        + " All but MMRM use only the patients with the main outcome."
        * bool(results.trial.visit)
    )
