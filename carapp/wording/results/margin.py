"""Non-inferiority in words."""

from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text, p_clause
from carapp.outcomes import View, scale_of, view_of
from carcore import Estimate, Plan, Results, diagnostics
from carcore.catalog import MEASURES

_VERDICTS = {
    "superior": "Superior: the whole interval favours {arm}, and so it also clears {margin}",
    "non-inferior": "Non-inferior: the interval rules out that {arm} is worse by {margin}",
    "inconclusive": "Inconclusive: the interval does not rule out that {arm} is worse by {margin}",
    "inferior": "Inferior: the whole interval has {arm} worse by more than {margin}",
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
    return (
        f"Non-inferiority {was} judged by whether the interval excludes a margin of {margin}, a "
        f"one-sided test at {level_text((1 - plan.level) / 2)}, where {view.benefit(plan)} is "
        "better."
    )


def non_inferiority(results: Results) -> str:
    """How non-inferiority was judged in this analysis. It is empty without a margin."""
    return margin_method(results.plan, type(view_of(results.trial)), margin_text(results), "was")


def verdict(results: Results, primary: Estimate) -> str:
    """The non-inferiority verdict on one comparison, with whatever qualifies it."""
    trial = results.trial
    test = diagnostics.non_inferiority(results).set_index("arm").to_dict("index")[primary.arm]
    finding = _VERDICTS[test["verdict"]].format(
        arm=arm_name(trial, primary.arm), margin=f"the margin of {margin_text(results)}"
    )
    parts = [
        f"{finding} (non-inferiority {p_clause(test['p_value'])}, one-sided, against a level of "
        f"{level_text(test['one_sided_level'])})."
    ]
    favours_control = primary.side == -trial.better_side(results.measure)
    if favours_control and test["verdict"] != "inferior":
        parts.append(
            f"The interval also excludes {view_of(trial).null_word}, in favour of "
            f"{arm_name(trial, trial.arms[0])}."
        )
    if primary.non_inferior and primary.p_adjusted > 1 - trial.plan.level:
        parts.append("After allowing for the other tests made, this could still be chance.")
    elif len(trial.arms) > 2 and trial.plan.multiplicity in (None, "none"):
        parts.append("This does not allow for the other arms' comparisons.")
    return " ".join(parts)
