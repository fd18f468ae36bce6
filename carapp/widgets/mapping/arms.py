"""The Mapping page's controls for the treatment: its arms, and their planned ratio."""

from functools import partial

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Workspace
from carcore import limits
from carcore.preparation import (
    Selection,
    suggest_control,
)


def choose(work: Workspace, rows: Selection) -> None:
    def arms_of(name: str | None) -> tuple[str, ...]:
        if name not in rows.names:
            return ()
        levels = rows.column(name).levels
        exact = name in work.draft.get("exact_labels", ())
        return (levels if exact else levels.with_spellings_merged()).names[: 2 * limits.ARMS]

    def set_treatment(name: str | None) -> None:
        work.choose("treatment", name)
        if "control" not in work.draft:
            work.choose("control", suggest_control(arms_of(name)))
            work.choices.suggested |= {"control"} & work.draft.keys()

    name = controls.select(
        "Treatment",
        "treatment",
        work.draft.get("treatment"),
        set_treatment,
        named_columns(rows),
        optional=True,
    )
    if not (arms := arms_of(name)):
        return
    control = controls.choice(work, "Control arm", "control", arms)
    if len(arms) > 2 or "arms" in work.draft:
        chosen = controls.choice(
            work,
            "Arms to compare with control",
            "arms",
            [a for a in arms if a != control],
            [],
            placeholder="All",
        )
        arms = tuple(arm for arm in arms if not chosen or arm in (*chosen, control))
    if len(arms) <= limits.ARMS:
        _allocation(work, sorted(arms, key=lambda arm: arm == control))


def _allocation(work: Workspace, arms: list[str]) -> None:
    planned = work.draft.get("allocation", {})
    stated = (
        None
        if not planned
        else "equal"
        if {planned.get(arm) for arm in arms} == {1} and not st.session_state.get("unequal")
        else "unequal"
    )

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
