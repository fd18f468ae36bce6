"""What follows from the records of the keys. ``keys`` are a plan's JSON values, whole or not."""

from collections.abc import Mapping
from typing import Any

from carcore.plan import checks
from carcore.plan.keys import KEYS
from carcore.plan.record import Changes, InEndpoint, Rename, column_list, one_column

Keys = Mapping[str, Any]

WORDS = tuple(name for name, key in KEYS.items() if key.changes is Changes.WORDS)
# The user's names for something that another choice can replace.
LABELS = tuple(name for name in WORDS if KEYS[name].check is checks.text and KEYS[name].about)
# A change in these leaves the patients and the fits as they are.
LATER_CHOICES = tuple(name for name, key in KEYS.items() if key.changes is not Changes.PATIENTS)
ONE_COLUMN_KEYS = tuple(name for name, key in KEYS.items() if key.columns is one_column)

# Where a plan's keys imply several types, the first of these is taken and the rest are refused.
_TYPES_BY_PRECEDENCE = ("time_to_event", "count", "ordinal", "continuous")


def keys_about(subject: str) -> list[str]:
    """The keys that lose their meaning when this subject changes, apart from the ``LABELS``."""
    return [name for name, key in KEYS.items() if subject in key.about and name not in LABELS]


def implied_type(keys: Keys) -> str | None:
    """The type of the outcome before any responder cut, or None if the data must tell."""
    if keys.get("outcome_type"):
        return str(keys["outcome_type"])
    implied = {key.implies for name, key in KEYS.items() if keys.get(name)}
    for kind in _TYPES_BY_PRECEDENCE:
        if kind in implied:
            return kind
    return "continuous" if keys.get("responder") else None


def rename_columns(keys: Keys, rename: Rename) -> dict[str, Any]:
    """The keys with every column renamed. Where ``rename`` gives None, the column is left out."""
    renamed = dict(keys)
    for name, value in keys.items():
        if name in KEYS and (shape := KEYS[name].columns):
            renamed[name] = shape(value, rename)
    return {name: value for name, value in renamed.items() if value is not None}


def columns_of(keys: Keys, name: str) -> list[str]:
    """The columns of a key that names one column or a list of them."""
    value = keys.get(name)
    if not value:
        return []
    return [value] if KEYS[name].columns is one_column else list(value)


def outcome_columns(keys: Keys) -> list[str]:
    """The columns from which the outcome is read, its own first."""
    columns = [*columns_of(keys, "outcome"), *keys.get("visits", {}).get("columns", ())]
    for name in ONE_COLUMN_KEYS:
        if KEYS[name].in_endpoint is InEndpoint.OWN:
            columns += columns_of(keys, name)
    return list(dict.fromkeys(columns))


def event_columns(keys: Keys) -> list[str]:
    """The columns from which intercurrent events are read."""
    named = keys.get("intercurrent", {})
    return [named[part] for part in ("visit", "reason") if part in named]


def mapped_columns(keys: Keys) -> list[str]:
    """The columns whose values are analysed: the outcome's, and all with a role but the subject."""
    columns = outcome_columns(keys) + event_columns(keys)
    for name, key in KEYS.items():
        if key.role and name != "subject":
            columns += columns_of(keys, name)
    return list(dict.fromkeys(columns))


def design_columns(keys: Keys) -> list[str]:
    """The columns that say who was randomized and how, which hold for every endpoint."""
    columns = []
    for name, key in KEYS.items():
        is_design = key.columns is one_column or (key.columns is column_list and key.role)
        if is_design and key.in_endpoint is InEndpoint.SHARED:
            columns += columns_of(keys, name)
    return columns


def reserved_columns(keys: Keys) -> list[str]:
    """The columns that have a role to themselves, and so cannot be adjusted for."""
    columns = [keys[name] for name in ONE_COLUMN_KEYS if KEYS[name].role and keys.get(name)]
    return columns + event_columns(keys)
