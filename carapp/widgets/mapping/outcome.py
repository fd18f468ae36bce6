"""The Mapping page's controls for the outcome: its column, its type, and what that type needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from carapp.outcomes import VIEWS
from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping import visits
from carapp.workspace import Chooser
from carcore.catalog import OUTCOME_TYPES
from carcore.outcomes import binary_levels
from carcore.plan import BOUNDS, implied_type
from carcore.preparation import Selection, suggest_outcome_type
from carcore.table import Column

_MOST_LEVELS = 40


def choose(work: Chooser, rows: Selection) -> None:
    name = controls.choice(work, "Outcome", "outcome", named_columns(rows))
    if name not in rows.names:
        return
    column, stated = rows.column(name), implied_type(work.draft)
    has_two = name not in work.draft.get("numeric", ()) and binary_levels(column)
    kind = stated or ("binary" if has_two or "event" in work.draft else "continuous")
    likely = suggest_outcome_type(rows, name)

    def set_type(chosen: str) -> None:
        work.choices.set_outcome_type(
            likely if likely.get("outcome_type") == chosen else {"outcome_type": chosen}
        )

    titles = {key: view.title for key, view in VIEWS.items()}
    controls.select("Type of outcome", "outcome_type", kind, set_type, titles)
    with st.container(horizontal=True):
        if likely and not stated:
            other = likely["outcome_type"]
            controls.button(f"Analyse it as {OUTCOME_TYPES[other]}", partial(set_type, other))
            if "status" in likely:
                controls.button("It is a measurement", partial(set_type, "continuous"))
    with st.container():
        _CONTROLS[kind](work, rows, column)
    better = VIEWS["binary" if "responder" in work.draft else kind].better
    controls.choice(
        work, "What is better for the patient?", "benefit", better, placeholder="Not stated"
    )


def _continuous(work: Chooser, rows: Selection, column: Column) -> None:
    in_use = bool({"change_from", "transform", "responder"} & work.draft.keys())
    in_use |= "columns" in work.draft.get("visits", ())
    with st.expander(
        "Other visits, change from baseline, log scale or responders", expanded=in_use
    ):
        visits.of_wide_file(work, rows, column.name)
        baseline = controls.choice(
            work, "Change from", "change_from", named_columns(rows), placeholder="No baseline"
        )
        if baseline and baseline not in work.choices.covariates():
            adjust = partial(work.choose, "covariates", [baseline, *work.choices.covariates()])
            controls.button("Adjust for that baseline too", adjust)
        controls.bound(
            st.toggle,
            "Log scale: compare geometric means",
            "transform",
            "transform" in work.draft,
            lambda on: work.choose("transform", "log" if on else None),
        )
        _responder(work, None)


def _responder(work: Chooser, levels: list[str] | None) -> None:
    ((side, bound),) = (work.draft.get("responder") or {None: None}).items()

    def write(side: str | None, bound: Any) -> None:
        work.choose("responder", {side: bound} if side else None)
        if bool(side) != was_cut:
            work.choices.forget_estimators()

    was_cut, start = bool(side), (levels[0] if levels else 0.0) if bound is None else bound
    sides = {each: each.replace("_", " ").capitalize() for each in BOUNDS}
    with st.container(horizontal=True):
        controls.select(
            "Count as responders",
            "responder side",
            side,
            partial(write, bound=start),
            sides,
            optional=True,
            placeholder="No cut",
        )
        if side and levels:
            controls.select(
                "This level", "responder level", str(bound), partial(write, side), levels
            )
        elif side and not isinstance(bound, str):
            controls.bound(
                st.number_input,
                "This value",
                "responder value",
                float(bound),
                partial(write, side),
                format="%g",
            )


def _binary(work: Chooser, rows: Selection, column: Column) -> None:
    if "responder" in work.draft:
        (_ordinal if "order" in work.draft else _continuous)(work, rows, column)
        return
    about = "The outcome has two values. Results are about the risk of this one."
    controls.choice(work, "Event to count", "event", binary_levels(column) or (), help=about)


def _ordinal(work: Chooser, rows: Selection, column: Column) -> None:
    if column.series.nunique() > _MOST_LEVELS and "order" not in work.draft:
        return
    levels = column.levels.with_spellings_merged().names
    hint = "Pick them in order" if column.strays.any() else f"As numbered: {', '.join(levels[:8])}"
    order = controls.choice(work, "Levels, lowest first", "order", levels, [], placeholder=hint)
    if order or not column.strays.any():
        _responder(work, order or None)


def _count(work: Chooser, rows: Selection, column: Column) -> None:
    about = "Each patient's time at risk."
    controls.choice(
        work,
        "Exposure",
        "exposure",
        named_columns(rows),
        placeholder="The same for all",
        help=about,
    )


def _time_to_event(work: Chooser, rows: Selection, column: Column) -> None:
    about = "Says whether each time ended in the event or was censored."
    status = controls.choice(work, "Status column", "status", named_columns(rows), help=about)
    if status in rows.names:
        levels = rows.column(status).levels.with_spellings_merged()
        shown = list(zip(levels.names, levels.counts.tolist(), strict=True))[:_MOST_LEVELS]
        counts = {name: f"{name} · {n:,} of the rows" for name, n in shown}
        controls.choice(
            work, "Which value is the event?", "event", counts, placeholder="Confirm it"
        )
        show.text("In ADaM, CNSR = 0 is the event." * (status.upper() == "CNSR"), "small")
    horizon = work.draft.get("horizon")

    controls.bound(
        st.number_input,
        "Horizon",
        "horizon",
        horizon and float(horizon),
        work.choices.set_horizon,
        value=None,
        min_value=0.0,
        step=1.0,
        format="%g",
        placeholder="None",
        help="A time at which to compare restricted means and survival too.",
    )


_CONTROLS: dict[str, Callable[[Chooser, Selection, Column], None]] = {
    "continuous": _continuous,
    "binary": _binary,
    "ordinal": _ordinal,
    "count": _count,
    "time_to_event": _time_to_event,
}
