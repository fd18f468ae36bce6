"""Checks on values that come from JSON or a caller. Each returns the value in normal form."""

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any

from carcore.errors import PlanError, nearest

Check = Callable[[str, Any], Any]


def refuse(key: str, value: object, wanted: str) -> PlanError:
    return PlanError(f'In the plan, "{key}" must be {wanted}, not {repr(value)[:80]}.')


def is_number(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return -1e300 < value < 1e300  # type: ignore[operator]


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or any("\ud800" <= c <= "\udfff" for c in value):
        raise refuse(key, value, "text")
    return str(value)


def name(key: str, value: Any) -> str:
    if not text(key, value).strip():
        raise refuse(key, value, "a name")
    return str(value)


def value_text(key: str, value: Any) -> str:
    """A value of a column, as text: 0, 0.0 and "0" are the same."""
    if is_number(value):
        return number_text(value)
    return str(value) if type(value).__name__ == "bool" else text(key, value)


def number_text(value: Any) -> str:
    whole = isinstance(value, numbers.Integral) or (
        abs(value) < 1e16 and value == math.floor(value)
    )
    return str(int(value)) if whole else str(value)


def number(key: str, value: Any) -> float:
    if not is_number(value):
        raise refuse(key, value, "a number")
    return int(value) if value == int(value) and abs(value) < 1e15 else float(value)


def whole_number(least: int) -> Check:
    def check(key: str, value: Any) -> int:
        if not is_number(value) or value != int(value) or not least <= value < 2**31:
            raise refuse(key, value, f"a whole number, {least} or more")
        return int(value)

    return check


def one_of(choices: Collection[str]) -> Check:
    def check(key: str, value: Any) -> str:
        if text(key, value) not in choices:
            raise PlanError(f'In the plan, "{key}" cannot be "{value}". {nearest(value, choices)}')
        return str(value)

    return check


def list_of(item: Check) -> Check:
    """A check on a list, which drops repeats. A lone value stands for a list of one."""

    def check(key: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str | numbers.Real):
            value = [value]
        if not isinstance(value, Collection) or isinstance(value, Mapping):
            raise refuse(key, value, "a list")
        return tuple(dict.fromkeys(item(key, entry) for entry in value))

    return check


def mapping_of(item: Check) -> Check:
    def check(key: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise refuse(key, value, 'a mapping such as {"name": ...}')
        return {value_text(key, name): item(f"{key}.{name}", value[name]) for name in value}

    return check


def record(kind: Any) -> Check:
    """A check that takes an instance of the dataclass ``kind``, or makes one from a mapping."""

    def check(key: str, value: Any) -> Any:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            raise refuse(key, value, 'a mapping such as {"key": ...}')
        known = {field.name: field for field in fields(kind)}
        for given in value:
            if given not in known:
                raise PlanError(f'The {key} has an unknown key "{given}". {nearest(given, known)}')
        for field in known.values():
            required = field.default is MISSING and field.default_factory is MISSING
            if required and value.get(field.name) is None:
                raise PlanError(f'The {key} needs "{field.name}". Add it, with a column name.')
        return kind(**{given: value[given] for given in value if value[given] is not None})

    return check


def normalise(instance: Any, checks: Mapping[str, Check]) -> None:
    """Check every field of a frozen dataclass. None stands for a field's default."""
    for field in fields(instance):
        value = getattr(instance, field.name)
        if value is None and field.default_factory is not MISSING:
            value = field.default_factory()
        elif value is None and field.default is not MISSING:
            value = field.default
        is_left_unset = value is None and field.default is None
        if not is_left_unset:
            value = checks[field.name](field.name, value)
        object.__setattr__(instance, field.name, value)


def plain(value: Any) -> Any:
    """The value with its dataclasses and tuples turned into JSON's objects and lists."""
    if hasattr(value, "__dataclass_fields__"):
        return to_plain(value)
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [plain(entry) for entry in value]
    return value


def to_plain(instance: Any) -> dict[str, Any]:
    """A dataclass as JSON values, without the fields that are unset or empty.

    An empty list stays where the default is None, since it then says that there are none.
    """
    values = {}
    for field in fields(instance):
        value = plain(getattr(instance, field.name))
        if value not in (None, [], {}, "") or (value == [] and field.default is None):
            values[field.name] = value
    return values
