"""Checks on the values of single keys."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

from carcore.catalog import ESTIMATORS
from carcore.plan import checks

Value = str | float
Filter = Sequence[Value] | Mapping[str, float]  # the values to keep, or bounds

BOUNDS = {
    "at_least": operator.ge,
    "above": operator.gt,
    "at_most": operator.le,
    "below": operator.lt,
}
names = checks.list_of(checks.name)
cells = checks.list_of(checks.value_text)
labels = checks.mapping_of(checks.text)
estimator = checks.one_of(ESTIMATORS)


def share(key: str, value: Any) -> float:
    if not checks.is_number(value) or not 1e-6 <= value <= 1e9:
        raise checks.refuse(key, value, "a positive number")
    return int(value) if value == int(value) else float(value)


def level(key: str, value: Any) -> float:
    if not checks.is_number(value) or not 0.5 <= value < 1:
        raise checks.refuse(key, value, "at least 0.5 and below 1, such as 0.95")
    return float(value)


def coin(key: str, value: Any) -> float:
    if not checks.is_number(value) or not 0.5 <= value <= 1:
        raise checks.refuse(key, value, "a chance from 0.5 to 1, such as 0.75")
    return float(value)


def _fill(key: str, value: Any) -> Any:
    if checks.is_number(value) and abs(value) < 1e100:
        return float(value)
    if not isinstance(value, str):
        raise checks.refuse(key, value, '"mean", "median" or a number')
    return checks.one_of(("mean", "median"))(key, value)


def impute(key: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return checks.mapping_of(_fill)(key, value) or "mean"
    return _fill(key, value)


def _bounds(key: str, value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping) or not value:
        raise checks.refuse(key, value, 'a bound such as {"at_least": 65}')
    return {checks.one_of(BOUNDS)(key, side): checks.number(key, x) for side, x in value.items()}


def _kept_values(key: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return _bounds(key, value)
    if not (values := cells(key, value)):
        raise checks.refuse(key, value, "a list of the values to keep")
    return values


filters = checks.mapping_of(_kept_values)


def liftable_filters(given: Mapping[str, Any]) -> dict[str, Any]:
    """Filters as JSON values. One may be empty, which lifts the plan's filter on that column."""
    lifted: dict[str, Any] = {checks.name("filters", column): [] for column in given}
    kept = {column: wanted for column, wanted in given.items() if wanted}
    return lifted | dict(checks.plain(filters("filters", kept)))


def event(key: str, value: Any) -> str | tuple[str, ...]:
    """One value, or several that are all the event."""
    if not isinstance(value, list | tuple):
        return checks.value_text(key, value)
    events: tuple[str, ...] = cells(key, value)
    if not events:
        raise checks.refuse(key, value, "a value, or a list of values")
    return events[0] if len(events) == 1 else events


def cluster(key: str, value: Any) -> str | bool:
    """A column, or false to say that each patient was randomized."""
    if value is False:
        return False
    if not isinstance(value, str):
        raise checks.refuse(key, value, "the name of a column, or false")
    return checks.name(key, value)


def responder(key: str, value: Any) -> dict[str, Any]:
    """One bound, which is a number or the name of an ordered level."""
    if not isinstance(value, Mapping) or len(value) > 1:
        raise checks.refuse(key, value, 'one bound, such as {"at_least": 4}')
    checked = {}
    for side, bound in value.items():
        checks.one_of(BOUNDS)(key, side)
        check = checks.text if isinstance(bound, str) else checks.number
        checked[side] = check(key, bound)
    return checked


def counts_low_values(responder: Mapping[str, Any] | None) -> bool:
    """Whether more responders mean lower values."""
    return bool({"at_most", "below"} & set(responder or ()))


def positive(key: str, value: Any) -> float:
    if checks.number(key, value) <= 0:
        raise checks.refuse(key, value, "a positive number")
    return checks.number(key, value)
