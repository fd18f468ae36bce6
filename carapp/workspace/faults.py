"""Which choice an error is about, so that it can be shown beside that control."""

import re
from dataclasses import dataclass

from carapp.wording.control_names import keys_in, with_control_names
from carapp.workspace.refit import Draft
from carcore import CarError
from carcore.plan import KEYS
from carcore.preparation import Selection


@dataclass(frozen=True)
class Fault:
    error: CarError
    text: str  # with the names of controls in place of plan keys
    keys: list[str]  # that it may be about, the likeliest first


def locate(error: CarError, draft: Draft, rows: Selection) -> Fault:
    """An error is about the roles of the columns that it names, and the keys that it quotes."""
    message = str(error)
    roles = [
        name
        for column in re.findall(r'"([^"]+)"', message)
        for name, key in KEYS.items()
        if key.role and _names(draft.get(name), column)
    ]
    quoted = keys_in(message, users_words(draft, rows))
    # A key that describes the named column is the more exact place.
    describing = [key for key in quoted if set(KEYS[key].about) & set(roles)]
    keys = list(dict.fromkeys([*describing, *roles, *quoted]))
    return Fault(error, in_app_words(message, draft, rows), keys)


def in_app_words(message: str, draft: Draft, rows: Selection) -> str:
    return with_control_names(message, users_words(draft, rows), has_status="status" in draft)


def users_words(draft: Draft, rows: Selection) -> set[str]:
    """The columns, arms and statuses, any of which may be spelt like a plan key."""
    words = set(rows.names)
    for role in ("treatment", "status"):
        if draft.get(role) in rows.names and not rows.unfiltered(draft[role]).holds_numbers:
            words.update(rows.unfiltered(draft[role]).levels.names)
    return words


def _names(value: object, column: str) -> bool:
    return column in value if isinstance(value, list) else value == column
