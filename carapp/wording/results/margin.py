"""How non-inferiority is judged, for the methods. ``verdicts.py`` words the verdict."""

from carapp.elements.numbers import level_text
from carapp.outcomes import VIEWS, View, view_of
from carcore import Plan, Results
from carcore.analysis import FEW_EVENTS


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
    view = view_of(results.trial)
    return margin_method(results.plan, type(view), view.margin_words, "was")
