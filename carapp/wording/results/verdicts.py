"""Each comparison's verdict in words. ``carcore`` decides it, and nothing here judges again."""

import math
from dataclasses import replace

from carapp.elements.names import arm_name, measure_name
from carapp.elements.numbers import ABSENT, digits_for, level_text, p_clause
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carcore import Estimate, Results
from carcore.catalog import MEASURES
from carcore.judgement import Basis, Judgement, Reason

WORDS = {
    "superior": "Superior",
    "non_inferior": "Non-inferior",
    "inconclusive": "Inconclusive",
    "worse": "Worse",
    "differs": "Different",
    "not_tested": "Not tested",
    "": ABSENT,
}
_MEANINGS = {
    "superior": "the result favours {arm} over {control}",
    "non_inferior": "the result rules out that {arm} is worse than {control} by the margin",
    "inconclusive": "the trial does not settle whether {arm} differs from {control}",
    "worse": "the result favours {control} over {arm}",
    "differs": "the outcome with {arm} differs from that with {control}",
    "not_tested": "an earlier test in the planned sequence failed, so no claim is made for {arm}",
}
_MEANINGS_WITH_A_MARGIN = {
    "inconclusive": "the trial does not show that {arm} is non-inferior to {control}",
    "worse": "{arm} is worse than {control} by more than the margin",
}
_JUDGED = {
    Basis.INTERVAL: "The interval",
    Basis.SCORE_INTERVAL: "The score interval",
    Basis.TEST: "The test",
}
_USUAL_ALPHA = 0.05


def word(estimate: Estimate) -> str:
    """The verdict, for a table's cell."""
    return WORDS[estimate.verdict]


def headline(results: Results, primary: Estimate) -> str:
    """The verdict and what it means, as one sentence without a number from the results."""
    view = view_of(results.trial)
    arm, control = view.pair(primary)
    if not primary.verdict:
        return f"There is no result for {arm}."
    meanings = _MEANINGS | _MEANINGS_WITH_A_MARGIN if results.plan.margin else _MEANINGS
    meaning = meanings[primary.verdict].format(arm=arm, control=control)
    return f"{word(primary)}: {meaning}."


def grounds(results: Results, primary: Estimate) -> str:
    """What the verdict rests on, wherever the estimate and its interval do not say it all."""
    if not primary.verdict:
        return ""
    judgement = results.judgement(primary)
    return joined(
        [
            _other_evidence(results, primary, judgement),
            _against_the_margin(results, primary, judgement),
            _held_back(results, primary, judgement),
            _loose_level(results, primary, judgement),
        ]
    )


def result_clause(results: Results, estimate: Estimate) -> str:
    """An estimate to stand in a sentence, as in "the rate ratio is 0.34 (0.18 to 0.64)"."""
    if not estimate.available:
        return "there is no estimate"
    scale = scale_of(results)
    name = measure_name(results.trial, estimate.measure).lower()
    verb = "are" if estimate.measure == "win_odds" else "is"
    return f"the {name} {verb} {scale.with_unit(scale.of_estimate(estimate))}"


def what_inconclusive_means(results: Results) -> str:
    """A warning against reading an inconclusive result as no effect, if there is such a result."""
    if results.plan.margin:
        return ""
    if not any(primary.verdict == "inconclusive" for primary in results.primaries):
        return ""
    return "Inconclusive does not mean no effect: any value in the interval remains plausible."


def _other_evidence(results: Results, primary: Estimate, judgement: Judgement) -> str:
    """What is judged in place of the row's own interval."""
    evidence = judgement.evidence
    if evidence.basis is Basis.TEST:
        return "The verdict rests on the test alone."
    if evidence.basis is not Basis.SCORE_INTERVAL:
        return ""
    limits = scale_of(results).with_unit(score_limits(results, primary))
    return (
        "With so few events, or so few without one, the verdict rests on the unadjusted "
        f"{level_text(results.plan.level)} score interval for the "
        f"{MEASURES[primary.measure].name.lower()}, which is {limits}."
    )


def score_limits(results: Results, primary: Estimate) -> str:
    """The score interval, as in "−12.9 to 6.5", if the verdict rests on it; else ""."""
    evidence = results.judgement(primary).evidence
    if evidence.basis is not Basis.SCORE_INTERVAL:
        return ""
    scale = scale_of(results)
    if not MEASURES[primary.measure].is_ratio:
        half_width = scale.factor * (evidence.ci_high - evidence.ci_low) / 2
        scale = replace(scale, digits=max(1, digits_for(half_width)))
    high = "infinity" if math.isinf(evidence.ci_high) else scale.bound(evidence.ci_high)
    return f"{scale.bound(evidence.ci_low)} to {high}"


def _against_the_margin(results: Results, primary: Estimate, judgement: Judgement) -> str:
    evidence = judgement.evidence
    if evidence.margin_side is None:
        return ""
    trial = results.trial
    view = view_of(trial)
    better = trial.better_side(primary.measure)
    judged = _JUDGED[evidence.basis]
    position = {better: "clears", 0: "does not clear", -better: "lies wholly beyond"}
    text = (
        f"{judged} {position[evidence.margin_side]} the margin of {view.margin_words} "
        f"(one-sided {p_clause(evidence.p_margin)} for non-inferiority, against a level of "
        f"{(1 - trial.plan.level) / 2:.4g})."
    )
    if evidence.side == -better and evidence.margin_side != -better:
        text += (
            f" It also excludes {view.null_word}, in favour of {arm_name(trial, trial.arms[0])}."
        )
    return text


def _held_back(results: Results, primary: Estimate, judgement: Judgement) -> str:
    """Why the verdict claims less than the interval seems to."""
    trial = results.trial
    evidence = judgement.evidence
    is_about_margin = evidence.margin_side is not None and judgement.verdict == "inconclusive"
    match judgement.reason:
        case Reason.OWN_TEST:
            p = "" if is_about_margin else _in_brackets(evidence.p_value)
            why = f"the test falls short{p}, so"
        case Reason.OTHER_ARMS:
            p = "" if is_about_margin else _in_brackets(primary.p_holm)
            why = f"after allowing for the {len(trial.arms) - 1} comparisons made{p},"
        case Reason.OTHER_ENDPOINTS:
            why = "after allowing for the other endpoints,"
        case _:
            return ""
    if is_about_margin:
        return f"But {why} that could still be chance."
    view = view_of(trial)
    if evidence.basis is Basis.TEST:
        seems = "The test suggests a difference"
    elif judgement.verdict == "non_inferior":
        seems = f"It also favours {arm_name(trial, primary.arm)}"
    else:
        seems = f"{_JUDGED[evidence.basis]} excludes {view.null_word}"
    return f"{seems}, but {why} this could still be chance."


def _in_brackets(p: float) -> str:
    return "" if math.isnan(p) else f" ({p_clause(p)})"


def _loose_level(results: Results, primary: Estimate, judgement: Judgement) -> str:
    """A reminder that a difference was shown only at a level that is laxer than the usual one."""
    shows_a_difference = judgement.verdict in ("superior", "worse", "differs")
    p_values = (judgement.evidence.p_value, primary.p_holm, primary.p_adjusted)
    if not (shows_a_difference and any(p > _USUAL_ALPHA for p in p_values)):
        return ""
    if results.plan.level >= 1 - _USUAL_ALPHA:
        return ""
    return (
        f"That is at the plan's {level_text(results.plan.level)} level; by the usual 5% standard "
        "this could still be chance."
    )
