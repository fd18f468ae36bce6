"""The Mapping page's subgroups."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.workspace import Workspace
from carcore.errors import PlanError
from carcore.plan import Subgroup, reserved_columns
from carcore.preparation import Selection

_FEW_NUMBERS = 5  # up to this many are taken as categories


def section(work: Workspace, rows: Selection) -> None:
    chosen = {subgroup["column"]: subgroup for subgroup in work.draft.get("subgroups", [])}

    def set_columns(names: list[str]) -> None:
        work.choose("subgroups", [chosen.get(name) or _first_offer(rows, name) for name in names])

    def set_cuts(name: str, typed: str) -> None:
        changed = chosen | {name: {"column": name, "cuts": _read_cuts(name, typed)}}
        work.choose("subgroups", list(changed.values()))

    taken = reserved_columns(work.draft)
    columns = {name: label for name, label in named_columns(rows).items() if name not in taken}
    controls.select(
        "Subgroups by these baseline columns",
        "subgroups",
        list(chosen),
        set_columns,
        columns,
        placeholder="None",
        select_all=False,
    )
    numbers = [name for name in chosen if _is_numeric(rows, name) or chosen[name].get("cuts")]
    with st.container(horizontal=True):
        for name in numbers:
            controls.bound(
                st.text_input,
                f"Cut {controls.as_code(name)} at",
                f"cuts {name}",
                ", ".join(f"{cut:.12g}" for cut in chosen[name].get("cuts", ())),
                partial(set_cuts, name),
                placeholder="No cut: each value",
                width=255,
            )
    if numbers:
        show.text("A cut belongs to the upper group. Without one, each value is a group.", "small")


def _is_numeric(rows: Selection, name: str) -> bool:
    return name in rows.names and rows.column(name).kind == "numeric"


def _first_offer(rows: Selection, name: str) -> dict[str, Any]:
    """A subgroup for the column. A measurement is cut at its median, to three digits."""
    if _is_numeric(rows, name):
        values = rows.column(name).series
        if values.nunique() > _FEW_NUMBERS:
            return {"column": name, "cuts": [float(f"{values.median():.3g}")]}
    return {"column": name}


def _read_cuts(name: str, typed: str) -> list[float]:
    try:
        cuts = sorted({float(part) for part in typed.replace(", ", " ").split()})
        Subgroup(name, cuts)  # refuses cuts that a plan would refuse
    except (ValueError, PlanError):
        raise PlanError(f'"{typed}" is not a list of cuts, such as 50, 65.5.') from None
    return cuts
