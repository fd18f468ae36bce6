"""Non-inferiority in words."""

import math
from dataclasses import replace

from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text, p_clause
from carapp.outcomes import VIEWS, View, scale_of, view_of
from carcore import Estimate, Plan, Results
from carcore.analysis import FEW_EVENTS
from carcore.catalog import MEASURES
from carcore.judgement import Basis, Evidence, Judgement, Reason

_VERDICTS = {
    "superior": "Superior",
    "non_inferior": "Non-inferior",
    "inconclusive": "Inconclusive",
    "worse": "Inferior",
}
_JUDGED_BY = {
    Basis.INTERVAL: "the interval",
    Basis.SCORE_INTERVAL: "the score interval",
    Basis.TEST: "the log-rank test",
}
# As in "... but ..., that could still be chance".
_HELD_BACK = {
    Reason.OWN_TEST: "by the primary analysis's own test",
    Reason.OTHER_ARMS: "after allowing for the other arms' comparisons",
    Reason.OTHER_ENDPOINTS: "after allowing for the other endpoints",
}


def margin_text(results: Results) -> str:
    """The margin on the scale of the results, as in "10 percentage points"."""
    kind = MEASURES[results.measure]
    scale = scale_of(results)
    amount = scale.with_unit(f"{scale.factor * (results.plan.margin or 0):g}")
    return f"{kind.name.lower()} {amount}" if kind.is_ratio else amount


def margin_method(plan: Plan, view: type[View], margin: str, was: str) -> str:
    """How non-inferiority is judged, in the tense of ``was``. It is empty without a margin."""
    if not plan.margin:
        return ""
    text = (
        f"Non-inferiority {was} judged by whether the interval excludes a margin of {margin}, a "
        f"one-sided test at {level_text((1 - plan.level) / 2)}, where {view.benefit(plan)} is "
        "better."
    )
    if view is VIEWS["binary"]:
        text += (
            f" With under {FEW_EVENTS} events or non-events in an arm, the interval {was} the "
            "crude score interval: Newcombe's for a difference, and Miettinen and Nurminen's for "
            "a ratio."
        )
    return text


def non_inferiority(results: Results) -> str:
    """How non-inferiority was judged in this analysis. It is empty without a margin."""
    return margin_method(results.plan, type(view_of(results.trial)), margin_text(results), "was")


def verdict(results: Results, primary: Estimate) -> str:
    """The verdict on one comparison under a margin, with whatever qualifies it."""
    trial = results.trial
    judgement = results.judgement(primary)
    evidence = judgement.evidence
    if judgement.verdict == "not_tested":
        return "Not tested: the sequence of tests stopped at an earlier endpoint."

    better = trial.better_side(results.measure)
    finding = (
        f"{_VERDICTS[judgement.verdict]}: {_finding(results, primary)} (non-inferiority "
        f"{p_clause(evidence.p_margin)}, one-sided, against a level of "
        f"{level_text((1 - trial.plan.level) / 2)})"
    )
    if judgement.verdict == "inconclusive" and evidence.margin_side:
        finding += f", {_but_chance(judgement)}"
    parts = [f"{finding}."]

    excludes = "It also excludes" if evidence.basis is not Basis.TEST else "It rejects"
    excludes += f" {view_of(trial).null_word}, in favour of"
    if evidence.side == better and judgement.verdict == "non_inferior":
        parts.append(f"{excludes} {arm_name(trial, primary.arm)}, {_but_chance(judgement)}.")
    elif evidence.side == -better and evidence.margin_side != -better:
        parts.append(f"{excludes} {arm_name(trial, trial.arms[0])}.")
    if evidence.basis is Basis.SCORE_INTERVAL:
        parts.append(_score_interval(results, evidence))
    return " ".join(parts)


def _finding(results: Results, primary: Estimate) -> str:
    """Where the evidence lies against the margin."""
    evidence = results.judgement(primary).evidence
    judged = _JUDGED_BY[evidence.basis]
    arm = arm_name(results.trial, primary.arm)
    margin = f"the margin of {margin_text(results)}"
    if primary.verdict == "superior":
        return f"{judged} favours {arm}, and so it also clears {margin}"
    if not evidence.margin_side:
        return f"{judged} does not rule out that {arm} is worse by {margin}"
    if primary.non_inferior:
        return f"{judged} rules out that {arm} is worse by {margin}"
    return f"all of {judged} has {arm} worse by more than {margin}"


def _but_chance(judgement: Judgement) -> str:
    why = "after allowing for the other tests made"
    if judgement.reason in _HELD_BACK:
        why = _HELD_BACK[judgement.reason]
    return f"but {why}, that could still be chance"


def _score_interval(results: Results, evidence: Evidence) -> str:
    scale = replace(scale_of(results), digits=2 if MEASURES[results.measure].is_ratio else 1)
    high = "infinity" if math.isinf(evidence.ci_high) else scale.bound(evidence.ci_high)
    limits = scale.with_unit(f"{scale.bound(evidence.ci_low)} to {high}")
    return f"Events or non-events are few, so the verdict rests on that crude interval: {limits}."
