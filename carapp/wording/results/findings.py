"""The result in plain words."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from carapp.elements.names import (
    arm_heading,
    arm_name,
    arm_prefix,
    estimator_name,
    shown_arms,
    shown_primaries,
)
from carapp.elements.numbers import Scale
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carapp.wording.results.adjustment import adjusted_for, benchmark_name
from carapp.wording.results.verdicts import (
    grounds,
    headline,
    result_clause,
    what_inconclusive_means,
)
from carcore import Estimate, Results, diagnostics
from carcore.catalog import CMI, COMMON_MMRM, ESTIMATORS, MMRM, MMRM_BY_ARM, REFERENCE_BASED
from carcore.preparation import Trial


def question(trial: Trial) -> str:
    control, *others = (arm_name(trial, arm) for arm in shown_arms(trial))
    verb = "do" if trial.measure == "odds_ratio" else "does"
    *earlier, last = (f"with {arm}" for arm in others)
    arms = joined([", ".join(earlier), last], " or ")
    return f"How {verb} {view_of(trial).quantity} differ {arms}, compared with {control}?"


def primary_sentence(results: Results, primary: Estimate) -> str:
    if not primary.available:
        arm = arm_name(results.trial, primary.arm)
        return f"The primary estimate for {arm} is not available. {primary.notes[0]}"
    return view_of(results.trial).sentence(primary, scale_of(results))


def interpretation(results: Results, primary: Estimate) -> str:
    """One comparison's verdict and its grounds, without its estimate."""
    return joined([headline(results, primary), grounds(results, primary)])


def in_absolute_terms(results: Results) -> str:
    """How each arm fared, in the outcome's own units."""
    return view_of(results.trial).in_absolute_terms(shown_primaries(results), scale_of(results))


def context(results: Results) -> str:
    """What follows the verdicts: how each arm fared, and what was adjusted for."""
    return joined(
        [in_absolute_terms(results), adjusted_for(results), what_inconclusive_means(results)]
    )


def agreements(results: Results) -> list[str]:
    """How far the other estimators bear out each primary result. What all arms share leads."""
    if for_every_arm := _all_arms_agree(results):
        return [for_every_arm, *_lines_by_arm(results, _other_models)]
    return _lines_by_arm(results, agreement)


def _lines_by_arm(results: Results, remark: Callable[[Results, Estimate], str]) -> list[str]:
    """Each arm's remark under its name, or one line if the remark is the same for all."""
    texts = {primary.arm: remark(results, primary) for primary in shown_primaries(results)}
    first, *others = texts.values()
    if first and all(text == first for text in others):
        return [first]
    return [arm_prefix(results, arm) + text for arm, text in texts.items() if text]


def agreement(results: Results, primary: Estimate) -> str:
    return joined([_other_adjustments(results, primary), _other_models(results, primary)])


def _other_models(results: Results, primary: Estimate) -> str:
    return joined([_with_or_without_visits(results, primary), _by_arm(results, primary)])


def _all_arms_agree(results: Results) -> str:
    """One sentence for several arms, if no other adjustment changes the verdict of any."""
    if len(results.primaries) < 2 or not results.plan.covariates:
        return ""
    ranges = []
    for primary in shown_primaries(results):
        others = diagnostics.agreement(results, primary.arm).distinct
        if not primary.available or {other.verdict for other in others} != {primary.verdict}:
            return ""
        spread = _range_of(others, scale_of(results))
        ranges.append(f"{spread} for {arm_name(results.trial, primary.arm)}")
    return f"Other ways of adjusting change no arm's verdict. They give {'; '.join(ranges)}."


def _with_or_without_visits(results: Results, primary: Estimate) -> str:
    """The result from the main outcome alone if the mixed model is primary, and the reverse."""
    if not (results.trial.visit and results.trial.flow.no_outcome.any()):
        return ""
    missing = ESTIMATORS[primary.estimator].missing
    if primary.estimator in CMI:
        counterpart = f"mmrm_{missing}"
        how = "By the mixed model, which takes every gap as missing at random"
    elif primary.estimator in MMRM:
        counterpart = f"fisher_{missing}"
        how = "From those with the main outcome alone"
    else:
        counterpart = f"mmrm_{missing}" if f"mmrm_{missing}" in MMRM else "mmrm_mim"
        how = "By the mixed model, which uses the other visits too"
    for estimate in results.main:
        if estimate.estimator == counterpart and estimate.arm == primary.arm and estimate.available:
            return f"{how}, {result_clause(results, estimate)}."
    return ""


def _by_arm(results: Results, primary: Estimate) -> str:
    """The result of a mixed model for each arm, where the common one carries a caution."""
    if primary.estimator not in COMMON_MMRM or primary.status != "caution":
        return ""
    for estimate in results.main:
        if (estimate.estimator, estimate.arm) == (MMRM_BY_ARM, primary.arm) and estimate.available:
            interval = scale_of(results).of_estimate(estimate)
            return f"With a mixed model for each arm, it is {interval}."
    return ""


def _other_adjustments(results: Results, primary: Estimate) -> str:
    """The range of the other adjusted results, and how many share the primary's verdict."""
    others = diagnostics.agreement(results, primary.arm)
    if not (primary.available and others.compared):
        return ""
    if not results.plan.covariates:
        return ""
    if not others.distinct:
        if primary.estimator in (*MMRM, *CMI):  # beside which stand others, on fewer patients
            return ""
        return "The other ways of adjusting for the covariates give this same result."

    count = len(others.distinct)
    spread = _range_of(others.distinct, scale_of(results))
    agreeing = sum(other.verdict == primary.verdict for other in others.distinct)
    if count == 1:
        which = "the same" if agreeing else "a different"
        return f"Other ways of adjusting give one further result ({spread}), with {which} verdict."
    return (
        f"Other ways of adjusting give {count} further results ({spread}), "
        f"{_how_many(agreeing, count)} with the main result's verdict."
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


def strata_caveat(results: Results) -> str:
    """How the effects within strata were estimated, and a warning not to over-read them."""
    return (
        f"{_method_within_strata(results)} Some spread is expected by chance, so on their own they "
        "do not establish who benefits most."
    )


def _method_within_strata(results: Results) -> str:
    estimator = diagnostics.stratum_estimator(results)
    if not diagnostics.strata_share_slopes(results):
        label = estimator_name(results.trial, replace(estimator, specific=False).id)
        text = f'Each stratum is analysed as a trial of its own, by "{label}".'
        if any(diagnostics.effects_by_stratum(results).notes):
            text += " Where one has a caution or no result, the Excel report says why."
        return text

    text = "These describe the strata"
    if results.trial.imputes:
        text += ", without imputed outcomes"
    elif results.trial.visit:
        text += ", without the mixed model"
    flow = results.trial.flow
    if results.primary_estimator in (*MMRM, *CMI) and (flow.at_other_visits + flow.filled).any():
        text += " and so in fewer patients than the primary result"
    if results.trial.covariates and estimator.missing != "none":
        name = estimator_name(results.trial, estimator.id)
        text += f', using the slopes of "{name}" and robust intervals.'
    else:
        text += ", using robust intervals."
    if (diagnostics.effects_by_stratum(results).interval != "robust").any():
        text += (
            " A stratum with few events or non-events shows its crude difference, with Agresti and "
            "Caffo's interval."
        )
    return text


def comparison(trial: Trial, arm: str) -> str:
    return f"{arm_heading(trial, arm)} against {arm_name(trial, trial.arms[0])}"


def gain_footnote(results: Results) -> str:
    text = (
        f"Variance cut and extra patients compare with {benchmark_name(results.trial)} "
        f"({results.benchmark})."
    )
    if results.plan.cluster:
        text += " Extra patients would come in further clusters like these."
    if results.trial.imputes:
        others = "Imputed ANCOVA and MMRM" if results.trial.visit else "Imputed ANCOVA"
        text += f" All but {others} use only the patients with the main outcome."
        events = diagnostics.intercurrent_events(results.trial)
        if events.strategy.isin(REFERENCE_BASED).any():
            text += " Only Imputed ANCOVA follows the strategy, so compare no other's gain with it."
    elif results.trial.visit:
        text += " All but MMRM use only the patients with the main outcome."
    return text
