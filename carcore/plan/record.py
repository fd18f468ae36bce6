"""What the record of a plan key can say. The records themselves are in ``keys.py``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from carcore.plan.checks import Check

EVERY_COLUMN = "*"

# Gives a column's new name, or None if whatever names that column is to be left out.
Rename = Callable[[str], str | None]
# Applies a ``Rename`` to the JSON value of a key, wherever that value names a column.
ColumnShape = Callable[[Any, Rename], Any]


def one_column(name: str | bool, rename: Rename) -> str | bool | None:
    """A key such as ``cluster`` may instead be false, which names no column."""
    return rename(name) if isinstance(name, str) else name


def column_list(names: list[str], rename: Rename) -> list[str]:
    return [new for new in map(rename, names) if new is not None]


def by_column(entries: Any, rename: Rename) -> Any:
    """A mapping from columns to something. ``impute`` may instead be one value for all."""
    if not isinstance(entries, Mapping):
        return entries
    renamed = {}
    for name, entry in entries.items():
        new = name if name == EVERY_COLUMN else rename(name)
        if new is not None:
            renamed[new] = entry
    return renamed


class Changes(Enum):
    """How much of an analysis must be redone when a key changes."""

    PATIENTS = auto()  # who is analysed or how they are coded, and so every fit
    RESULTS = auto()  # what is drawn from the same fits
    WORDS = auto()  # no number


class InEndpoint(Enum):
    """What a secondary endpoint does with a key of its plan."""

    SHARED = auto()  # it is the trial's, and an endpoint cannot give another
    INHERITED = auto()  # it holds unless the endpoint gives another
    MERGED = auto()  # the endpoint's entries are added to it
    OWN = auto()  # it describes one outcome, so each endpoint gives its own
    IGNORED = auto()  # it is about the endpoints as a family


@dataclass(frozen=True)
class Key:
    """All that the program needs to know of a plan key, short of its statistics.

    Parameters
    ----------
    check : refuses a bad value, and returns a good one in normal form
    columns : how the value names columns, if it does. They are respelt and refitted to a file
    role : what its columns are called, if they can have no other role
    about : the keys whose subject it describes. It loses its meaning when one of them changes.
        "parameter", "visit" and "population" stand for what the filters pick
    holds_values : whether it names values of the column that it is about
    implies : the type of outcome that has this key
    changes, in_endpoint : see ``Changes`` and ``InEndpoint``
    is_decisive : whether a report must say that it changed after results were seen. Words never do
    is_unordered : whether the order of its list means nothing
    """

    check: Check
    columns: ColumnShape | None = None
    role: str | None = None
    about: tuple[str, ...] = ()
    holds_values: bool = False
    implies: str | None = None
    changes: Changes = Changes.PATIENTS
    in_endpoint: InEndpoint = InEndpoint.SHARED
    is_decisive: bool = True
    is_unordered: bool = False
