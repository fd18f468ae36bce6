"""The keys that say what the outcome is, and which of them go together."""

from collections.abc import Mapping
from typing import Any

from carcore.catalog import MEASURES, OUTCOME_TYPES
from carcore.errors import PlanError
from carcore.plan import checks
from carcore.plan.values import BOUNDS, cells, positive

# Each key, and the type that it implies. A responder cut may follow the last three.
_TYPE_OF = {
    "status": "time_to_event",
    "horizon": "time_to_event",
    "exposure": "count",
    "order": "ordinal",
    "change_from": "continuous",
    "transform": "continuous",
}
_CAN_BE_CUT = ("ordinal", "continuous", "binary")
OUTCOME_KEYS = ("outcome_type", "measure", "event", "responder", *_TYPE_OF)


def implied_type(keys: Mapping[str, Any]) -> str | None:
    """Of the outcome before any responder cut."""
    implied = (kind for key, kind in _TYPE_OF.items() if keys.get(key))
    return keys.get("outcome_type") or next(
        implied, "continuous" if keys.get("responder") else None
    )


def outcome_kind(plan: Any) -> str | None:
    kind = implied_type(vars(plan))
    return "binary" if plan.responder and kind in _CAN_BE_CUT else kind


def check_outcome_keys(plan: Any) -> None:
    if (kind := outcome_kind(plan)) is None:
        return
    for key, implied in (_TYPE_OF | {"responder": "binary"}).items():
        is_cut = plan.responder and kind == "binary" and implied in _CAN_BE_CUT
        if getattr(plan, key) and implied != kind and not is_cut:
            raise PlanError(
                f'"{key}" is for {OUTCOME_TYPES[implied]}, and this is {OUTCOME_TYPES[kind]}. '
                'Remove it, or change "outcome_type".'
            )
    if plan.event is not None and (plan.responder or kind not in ("binary", "time_to_event")):
        raise PlanError('"event" is for a column with two values, or a status. Remove it.')
    if plan.order and (plan.change_from or plan.transform):
        raise PlanError(
            'Ordered levels have no change and no logarithm. Remove "order" or those keys.'
        )
    if plan.change_from == plan.outcome:
        raise PlanError('"change_from" is the outcome itself. Name its baseline column.')
    if kind == "time_to_event" and not plan.status:
        raise PlanError('A time to an event needs the column that says who had it ("status").')
    if kind == "time_to_event" and plan.missing_outcome == "weight":
        raise PlanError(
            "Times to an event cannot be weighted for missing outcomes. Give a patient who was "
            'lost their time until then, as censored, and set "missing_outcome" to "drop".'
        )


def _responder(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or len(value) > 1:
        raise checks.refuse(key, value, 'one bound, such as {"at_least": 4}')
    return {
        checks.one_of(BOUNDS)(key, side): (checks.text if isinstance(x, str) else checks.number)(
            key, x
        )
        for side, x in value.items()
    }


OUTCOME_CHECKS: dict[str, checks.Check] = {
    "outcome_type": checks.one_of([kind for kind in OUTCOME_TYPES if kind != "repeated"]),
    "measure": checks.one_of(MEASURES),
    **dict.fromkeys(("change_from", "exposure", "status"), checks.name),
    "transform": checks.one_of(("log",)),
    "responder": _responder,
    "order": cells,
    "horizon": positive,
}


def counts_low_values(responder: Mapping[str, Any] | None) -> bool:
    """Whether more responders mean lower values."""
    return bool({"at_most", "below"} & set(responder or ()))
