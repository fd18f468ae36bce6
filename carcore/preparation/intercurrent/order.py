"""Whether an analysis depends on the order of the visits, and whether that order is known."""

from carcore.conventions.visits import times_of
from carcore.doubts import Doubt
from carcore.errors import quoted
from carcore.limits import VISITS
from carcore.outcomes import Outcome, Repeated
from carcore.plan import Plan

_BY_LAG = ("toep", "toeph", "ar1", "ar1h")


def order_doubts(plan: Plan, outcome: Outcome) -> tuple[Doubt, ...]:
    """The guess to ask about, if the order matters and only the rows of the file give it."""
    if not isinstance(outcome, Repeated) or outcome.order_is_certain:
        return ()
    if (dependent := _what_needs_the_order(plan, outcome)) is None:
        return ()
    visits = list(outcome.visits)
    caution = (
        f"{dependent} depends on the order of the visits, which is a guess from the rows: "
        f'{quoted(visits, VISITS)}. List them in their order ("values" in "visits").'
    )
    keys = plan.to_dict()["visits"]
    answers = {", then ".join(visits): {"visits": keys | {"values": visits}}}
    ask = "In what order were the visits? Confirm the one offered, or choose the visits in theirs."
    return (Doubt("outcome", caution, ask, answers),)


def order_notes(plan: Plan, outcome: Outcome) -> list[str]:
    """State an order that matters and that the names do not show."""
    if not isinstance(outcome, Repeated) or not outcome.order_is_certain:
        return []
    dependent = _what_needs_the_order(plan, outcome)
    if dependent is None or len(times_of(outcome.visits)) == len(outcome.visits):
        return []
    return [f"{dependent} takes the visits in the order {quoted(outcome.visits, VISITS)}."]


def _what_needs_the_order(plan: Plan, outcome: Repeated) -> str | None:
    assert plan.visits
    strategies = plan.intercurrent.strategies if plan.intercurrent else ()
    if len(outcome.visits) > 1 and any(name != "treatment_policy" for name in strategies):
        return "The strategy for intercurrent events"
    if len(outcome.visits) > 2 and any(name in _BY_LAG for name in plan.visits.covariance):
        return "A covariance that counts lags"
    return None
