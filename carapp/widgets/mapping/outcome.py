"""The Mapping page's controls for the outcome: its column, its type, and what that type needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from carapp.outcomes import VIEWS
from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping import designs, visits
from carapp.workspace import Chooser
from carcore import conventions
from carcore.catalog import OUTCOME_TYPES, TIES
from carcore.outcomes import binary_levels, certain_order, is_a_scale
from carcore.plan import BOUNDS, KEYS, implied_type
from carcore.preparation import Selection, suggest_outcome_type
from carcore.table import Column

_MOST_LEVELS = 40
_LEVELS_IN_A_HINT = 8
_CONTINUOUS_KEYS = [name for name, key in KEYS.items() if key.implies == "continuous"]


def choose(work: Chooser, rows: Selection) -> None:
    name = controls.choice(work, "Outcome", "outcome", named_columns(rows))
    if name not in rows.names:
        return
    kind = _type(work, rows, name)
    with st.container():
        _CONTROLS[kind](work, rows, rows.column(name))
    view = VIEWS["binary" if "responder" in work.draft else kind]
    controls.choice(
        work, "What is better for the patient?", "benefit", view.better, placeholder="Not stated"
    )


def _type(work: Chooser, rows: Selection, outcome: str) -> str:
    """Draw the choice of the outcome's type, and return the type in force."""
    stated = implied_type(work.draft)
    is_marked_numeric = outcome in work.draft.get("numeric", ())
    has_two_values = not is_marked_numeric and binary_levels(rows.column(outcome))
    if stated:
        kind = stated
    elif has_two_values or "event" in work.draft:
        kind = "binary"
    elif is_a_scale(rows.column(outcome)):
        kind = "ordinal"
    else:
        kind = "continuous"
    likely = suggest_outcome_type(rows, outcome)

    def set_type(chosen: str) -> None:
        is_the_likely_one = likely.get("outcome_type") == chosen
        work.choices.set_outcome_type(likely if is_the_likely_one else {"outcome_type": chosen})

    titles = {key: view.title for key, view in VIEWS.items()}
    controls.select("Type of outcome", "outcome_type", kind, set_type, titles)
    with st.container():
        if likely and not stated and likely["outcome_type"] != kind:
            _offer_type(likely, set_type)
    return kind


def _offer_type(likely: dict[str, str], set_type: Callable[[str], None]) -> None:
    other = likely["outcome_type"]
    if "status" in likely:
        show.text(f'Are these times, censored by "{likely["status"]}"?', "small")
    with st.container(horizontal=True):
        controls.button(f"Analyse it as {OUTCOME_TYPES[other]}", partial(set_type, other))
        if "status" in likely:
            controls.button("It is a measurement", partial(set_type, "continuous"))


def _continuous(work: Chooser, rows: Selection, column: Column) -> None:
    is_derived = any(key in work.draft for key in (*_CONTINUOUS_KEYS, "responder"))
    in_use = is_derived or "columns" in work.draft.get("visits", ())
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
    """The cut that makes responders: one of ``levels`` if there are any, and else a number."""
    side: str | None = None
    bound: Any = None
    if responder := work.draft.get("responder"):
        ((side, bound),) = responder.items()
    first_bound = bound
    if first_bound is None:
        first_bound = levels[0] if levels else 0.0

    def write(new_side: str | None, new_bound: Any) -> None:
        work.choose("responder", {new_side: new_bound} if new_side else None)
        if bool(new_side) != bool(side):  # the outcome becomes binary, or stops being so
            work.choices.forget_estimators()

    sides = {name: name.replace("_", " ").capitalize() for name in BOUNDS}
    with st.container(horizontal=True):
        controls.select(
            "Count as responders",
            "responder side",
            side,
            partial(write, new_bound=first_bound),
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
    has_more_levels = not binary_levels(column) and 2 < column.series.nunique() <= _MOST_LEVELS
    if "responder" not in work.draft and has_more_levels:
        _event_among(work, {name: name for name in column.levels.with_spellings_merged().names})
    elif "responder" not in work.draft:
        about = "The outcome has two values. Results are about the risk of this one."
        levels = binary_levels(column) or ()
        hint = "1, unless you choose 0" if set(levels) == {"0", "1"} else "Choose it"
        controls.choice(work, "Event to count", "event", levels, placeholder=hint, help=about)
    elif "order" in work.draft:
        _ordinal(work, rows, column)
    else:
        _continuous(work, rows, column)


def _ordinal(work: Chooser, rows: Selection, column: Column) -> None:
    if column.series.nunique() > _MOST_LEVELS and "order" not in work.draft:
        return
    levels = column.levels.with_spellings_merged().names
    has_words = column.strays.any()
    if has_words and (in_file := certain_order(column)):
        hint = f"As in the file: {', '.join(in_file[:_LEVELS_IN_A_HINT])}"
    elif has_words:
        hint = "Pick them in order"
    else:
        hint = f"As numbered: {', '.join(levels[:_LEVELS_IN_A_HINT])}"
    order = controls.choice(work, "Levels, lowest first", "order", levels, [], placeholder=hint)
    if order or not has_words:
        _responder(work, order or None)


def _count(work: Chooser, rows: Selection, column: Column) -> None:
    with st.container(horizontal=True):
        exposure = controls.choice(
            work,
            "Exposure",
            "exposure",
            named_columns(rows),
            placeholder="The same for all",
            help="Each patient's time at risk, and not its logarithm.",
        )
        if exposure:
            _unit_of_time(work, "Rates are then quoted per patient-year.")
    if exposure or "per" in work.draft:
        with st.expander("Quote rates for another exposure", expanded="per" in work.draft):
            _quoted_per(work)


def _unit_of_time(work: Chooser, about: str) -> None:
    units = [f"{unit}s" for unit in conventions.times.PER_YEAR]
    controls.choice(
        work, "Unit of time", "outcome_unit", units, placeholder="Not stated", help=about
    )


def _quoted_per(work: Chooser) -> None:
    per = work.draft.get("per", {})
    with st.container(horizontal=True):
        controls.bound(
            st.number_input,
            "Quote rates per",
            "per amount",
            float(per.get("amount", 1)),
            lambda amount: work.choices.choose_entry("per", "amount", amount),
            min_value=0.0,
            step=1.0,
            format="%g",
            help="In the exposure's unit: 365.25 days, say, for a patient-year.",
        )
        controls.bound(
            st.text_input,
            "Which is called",
            "per name",
            per.get("name", ""),
            lambda name: work.choices.choose_entry("per", "name", name.strip()),
            placeholder="such as: patient-year",
        )


def _event_among(work: Chooser, counts: dict[str, str]) -> None:
    """One value is the event where there are two. Of more, several may be."""
    event = work.draft.get("event")
    if len(counts) <= 2 and not isinstance(event, list):
        controls.choice(
            work, "Which value is the event?", "event", counts, placeholder="Confirm it"
        )
        return
    controls.select(
        "Which values are the event?",
        "events",
        [event] if isinstance(event, str) else list(event or []),
        lambda values: work.choose("event", values[0] if len(values) == 1 else values),
        counts,
        placeholder="The others count as censored" if "status" in work.draft else "Choose them",
        select_all=False,
    )


def _time_to_event(work: Chooser, rows: Selection, column: Column) -> None:
    if column.kind == "date" or "start" in work.draft:
        about = "The time runs from this date to the outcome's, in days."
        controls.choice(work, "Start date", "start", named_columns(rows), help=about)
    about = "Says whether each time ended in the event or was censored."
    status = controls.choice(work, "Status column", "status", named_columns(rows), help=about)
    if status in rows.names:
        levels = rows.column(status).levels.with_spellings_merged()
        shown = list(zip(levels.names, levels.counts.tolist(), strict=True))[:_MOST_LEVELS]
        counts = {name: f"{name} · {n:,} of the rows" for name, n in shown}
        _event_among(work, counts)
        designs.competing(work, counts)
        adam = conventions.adam
        if adam.is_censoring_flag(status):
            show.text(f"In ADaM, {adam.CENSORING} = {adam.EVENT} is the event.", "small")
    with st.container(horizontal=True):
        if "start" not in work.draft:
            _unit_of_time(work, "For the report's sentences and axes. It changes no estimate.")
        _horizon(work)
        controls.choice(
            work,
            "Method for ties",
            "ties",
            {ties: f"{ties.capitalize()}'s" for ties in TIES},
            work.choices.ties(),
            help="Efron's is the more accurate where events share a time. Breslow's matches SAS.",
        )


def _horizon(work: Chooser) -> None:
    horizon = work.draft.get("horizon")
    controls.bound(
        st.number_input,
        "Horizon",
        "horizon",
        None if horizon is None else float(horizon),
        work.choices.set_horizon,
        value=None,
        min_value=0.0,
        step=1.0,
        format="%g",
        placeholder="None",
        help="A time at which to compare restricted means and survival, or incidence, too.",
    )


_CONTROLS: dict[str, Callable[[Chooser, Selection, Column], None]] = {
    "continuous": _continuous,
    "binary": _binary,
    "ordinal": _ordinal,
    "count": _count,
    "time_to_event": _time_to_event,
}
