"""The Mapping page's controls for the treatment: its arms, and their planned ratio."""

from functools import partial

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Workspace
from carcore import limits
from carcore.preparation import Selection, suggest_control

_MOST_OFFERED = 2 * limits.ARMS


def choose(work: Workspace, rows: Selection) -> None:
    def set_treatment(name: str | None) -> None:
        work.choose("treatment", name)
        if "control" not in work.draft:
            control = suggest_control(_arms_in(work, rows, name))
            work.choose("control", control)
            if control:
                work.suggested.add("control")

    name = controls.select(
        "Treatment",
        "treatment",
        work.draft.get("treatment"),
        set_treatment,
        named_columns(rows),
        optional=True,
    )
    arms = _arms_in(work, rows, name)
    if not arms:
        return
    control = controls.choice(work, "Control arm", "control", arms)
    if len(arms) > 2 or "arms" in work.draft:
        chosen = controls.choice(
            work,
            "Arms to compare with control",
            "arms",
            [arm for arm in arms if arm != control],
            [],
            placeholder="All",
        )
        if chosen:
            arms = tuple(arm for arm in arms if arm in (*chosen, control))
    if len(arms) <= limits.ARMS:
        control_last = sorted(arms, key=lambda arm: arm == control)
        _allocation(work, control_last)


def _arms_in(work: Workspace, rows: Selection, column: str | None) -> tuple[str, ...]:
    if column not in rows.names:
        return ()
    levels = rows.column(column).levels
    if column not in work.draft.get("exact_labels", ()):
        levels = levels.with_spellings_merged()
    return levels.names[:_MOST_OFFERED]


def _allocation(work: Workspace, arms: list[str]) -> None:
    planned = work.draft.get("allocation", {})
    all_are_one = {planned.get(arm) for arm in arms} == {1}
    if not planned:
        stated = None
    elif all_are_one and not st.session_state.get("unequal"):  # an unequal ratio starts at 1:1 too
        stated = "equal"
    else:
        stated = "unequal"

    def set_kind(kind: str | None) -> None:
        st.session_state.unequal = kind == "unequal"
        work.choose("allocation", dict.fromkeys(arms, 1) if kind else None)

    controls.select(
        "Planned ratio",
        "ratio",
        stated,
        set_kind,
        {"equal": "Equal", "unequal": "Unequal"},
        placeholder="Not stated: use the observed one",
        optional=True,
    )
    if stated == "unequal":
        with st.container(horizontal=True):
            for arm in arms:
                share = float(planned[arm]) if arm in planned else None
                controls.bound(
                    st.number_input,
                    controls.as_code(arm),
                    f"share {arm}",
                    share,
                    partial(work.choose_entry, "allocation", arm),
                    value=None,
                    min_value=0.0,
                    step=1.0,
                    format="%g",
                )
