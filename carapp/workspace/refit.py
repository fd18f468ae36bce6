"""Fit a draft plan to a table: keep what fits, and name what does not."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from carcore import Table
from carcore.errors import quoted
from carcore.plan import OUTCOME_KEYS
from carcore.preparation import BY_COLUMN_KEYS, LIST_KEYS, joined_name, respell_columns
from carcore.table import Levels

Draft = dict[str, Any]

# What loses its meaning when another column takes the role.
DEPENDENT = {
    "outcome": (*OUTCOME_KEYS, "benefit", "margin", "outcome_label", "outcome_unit"),
    "treatment": ("control", "arms", "allocation", "arm_labels"),
    "status": ("event",),
    **dict.fromkeys(("subject", "enrolled", "exposure", "change_from"), ()),
}


def dependent(draft: Draft, role: str) -> tuple[str, ...]:
    """A wide file's visits are columns of one outcome; a long file's serve any."""
    wide = role == "outcome" and "columns" in draft.get("visits", ())
    return (*DEPENDENT[role], *["visits"] * wide)


def refit(draft: Draft, table: Table) -> tuple[Draft, list[str]]:
    draft = deepcopy(draft)
    lost: list[str] = []
    known = {*table.columns}

    def kept(names: Iterable[str], also: str | None = None) -> list[str]:
        lost.extend(name for name in names if name not in known and name != also)
        return [name for name in names if name in known or name == also]

    if baseline := draft.get("baseline"):
        if not baseline.get("file"):
            baseline["columns"] = kept(baseline.get("columns", []))
            baseline["filters"] = {
                c: baseline["filters"][c] for c in kept(baseline.get("filters", {}))
            }
        known |= {joined_name(name, table) for name in baseline.get("columns", [])}
    draft, respelt = respell_columns(draft, known)
    for role in DEPENDENT:
        if role in draft and not kept([draft[role]]):
            for key in (role, *dependent(draft, role)):
                draft.pop(key, None)
    if visits := draft.get("visits"):
        named = visits.get("columns") or [visits["column"]]
        if kept(named) != named:
            del draft["visits"]
    for key in LIST_KEYS:
        draft[key] = kept(draft.get(key, []))
    draft["subgroups"] = [each for each in draft.get("subgroups", []) if kept([each["column"]])]
    for key in BY_COLUMN_KEYS:
        if isinstance(draft.get(key), dict):
            draft[key] = {name: draft[key][name] for name in kept(draft[key], also="*")}
    _use_labels(draft, table)
    message = (
        f'"{table.name}" lacks {quoted(dict.fromkeys(lost), 30)}, so the choices about them were '
        "set aside. The rest were kept."
    )
    return {key: value for key, value in draft.items() if value not in ([], {})}, [message] * bool(
        lost
    ) + respelt


def _use_labels(draft: Draft, table: Table) -> None:
    """A plan may give a code where the widgets offer its label."""

    def label(levels: Levels, value: str) -> str:
        found = levels.find(value)
        return levels.names[found[0]] if len(found) == 1 else value

    for role, keys in (
        ("treatment", DEPENDENT["treatment"]),
        ("status" if "status" in draft else "outcome", ("event", "order")),
    ):
        if draft.get(role) not in table.columns:
            continue
        levels = table.column(draft[role]).levels
        if draft[role] not in draft.get("exact_labels", ()):
            levels = levels.with_spellings_merged()
        for key in keys & draft.keys():
            value = draft[key]
            if isinstance(value, dict):
                draft[key] = {label(levels, arm): each for arm, each in value.items()}
            else:
                draft[key] = (
                    label(levels, value)
                    if isinstance(value, str)
                    else [label(levels, v) for v in value]
                )
