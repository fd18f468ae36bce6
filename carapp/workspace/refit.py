"""Fit a draft plan to a table: keep what fits, and name what does not."""

from copy import deepcopy
from typing import Any

from carcore import Table
from carcore.errors import quoted
from carcore.plan import KEYS, LABELS, ONE_COLUMN_KEYS, keys_about, rename_columns
from carcore.preparation import joined_name, respell_columns
from carcore.table import Levels

Draft = dict[str, Any]


def is_stated(key: str, value: Any) -> bool:
    """An empty value unsets a key, except that an empty list says that no event competes."""
    return value not in (None, "", [], {}) or (key, value) == ("competing", [])


def dependent(draft: Draft, role: str) -> list[str]:
    """The keys that lose their meaning when another column takes the role."""
    keys = keys_about(role)
    # A wide file's visits are columns of one outcome; a long file's serve any.
    if role == "outcome" and "columns" in draft.get("visits", ()):
        keys.append("visits")
    return keys


def refit(draft: Draft, table: Table) -> tuple[Draft, list[str]]:
    """The draft without the choices about columns that the table lacks, and messages on them."""
    draft = deepcopy(draft)
    known = set(table.columns)
    lost: list[str] = []

    def if_known(name: str) -> str | None:
        if name in known:
            return name
        lost.append(name)
        return None

    if baseline := draft.get("baseline"):
        if not baseline.get("file"):
            filters = baseline.get("filters", {})
            baseline["columns"] = [name for name in baseline.get("columns", []) if if_known(name)]
            baseline["filters"] = {name: filters[name] for name in filters if if_known(name)}
        known |= {joined_name(name, table) for name in baseline.get("columns", [])}
    draft, messages = respell_columns(draft, known)
    for role in ONE_COLUMN_KEYS:
        if draft.get(role) and not if_known(draft[role]):
            labels = [key for key in LABELS if role in KEYS[key].about]
            for key in (role, *dependent(draft, role), *labels):
                draft.pop(key, None)
    draft = rename_columns(draft, if_known)
    _use_labels(draft, table)
    if lost:
        messages.insert(
            0,
            f'"{table.name}" lacks {quoted(dict.fromkeys(lost), 30)}, so the choices about them '
            "were set aside. The rest were kept.",
        )
    return {key: value for key, value in draft.items() if is_stated(key, value)}, messages


def _use_labels(draft: Draft, table: Table) -> None:
    """A plan may give a code where the widgets offer its label."""
    for name, key in KEYS.items():
        if not key.holds_values or name not in draft:
            continue
        # The last is the most specific: an event is the status's value if there is a status.
        columns = [draft[role] for role in key.about if role in ONE_COLUMN_KEYS and role in draft]
        if not columns or columns[-1] not in table.columns:
            continue
        levels = table.column(columns[-1]).levels
        if columns[-1] not in draft.get("exact_labels", ()):
            levels = levels.with_spellings_merged()
        draft[name] = _labelled(draft[name], levels)


def _labelled(value: Any, levels: Levels) -> Any:
    """A value of a column, a list of them or a mapping from them, with labels for the codes."""
    if isinstance(value, dict):
        return {_labelled(code, levels): entry for code, entry in value.items()}
    if isinstance(value, list):
        return [_labelled(code, levels) for code in value]
    matches = levels.find(value)
    return levels.names[matches[0]] if len(matches) == 1 else value
