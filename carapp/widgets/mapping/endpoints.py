"""The Mapping page's secondary endpoints."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from carapp.elements.names import measure_name
from carapp.outcomes import view_of
from carapp.widgets import controls, filters, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping import intercurrent, outcome, question
from carapp.wording.trial.question import outcome_source
from carapp.workspace import Workspace, endpoints
from carapp.workspace.endpoints import Endpoint
from carcore import CarError
from carcore.analysis import check_choices
from carcore.errors import StrayValuesError
from carcore.preparation import Selection, Trial, parameter_names, suggest_parameter_column

_MULTIPLICITY = {
    "none": "No allowance",
    "holm": "Holm's method",
    "sequence": "A fixed sequence, in the order above",
}


def section(work: Workspace) -> None:
    with st.container():
        for number, endpoint in enumerate(endpoints.endpoints_of(work)):
            with (
                st.container(border=True, key=f"endpoint {number}"),
                controls.scope(f"endpoint {number}"),
            ):
                _card(endpoint, is_first=number == 0)
    _adding(work)
    if "endpoints" in work.draft:
        controls.choice(
            work, "Allow for multiplicity", "multiplicity", _MULTIPLICITY, "none", width=360
        )


def _adding(work: Workspace) -> None:
    rows = work.selection(filtered=False)

    def offer(label: str, choices: dict[str, str], add: Callable[[str], str]) -> None:
        controls.select(label, label, None, add, choices)

    def add_column(name: str) -> str:
        return endpoints.add(work, rows.unfiltered(name).label or name, {"outcome": name})

    with st.container(horizontal=True):
        offer("Add an endpoint from a column", named_columns(rows), add_column)
        if parameter := suggest_parameter_column(work.selection()):
            labels = {
                value: value if name == value else f"{value} · {name}"
                for value, name in parameter_names(rows, parameter).items()
            }
            offer("Or from a parameter", labels, partial(endpoints.add_parameter, work, parameter))
        if loaded := {name: name for name in work.files.endpoint_tables}:
            offer("Or another from a loaded file", loaded, partial(endpoints.add_from_file, work))
    controls.uploader(
        "Or from a further file, joined on subject",
        "endpoint upload",
        partial(endpoints.take_file, work),
    )


def _card(endpoint: Endpoint, is_first: bool) -> None:
    is_edited = endpoint.work.edited == endpoint.name

    def open_or_close() -> None:
        endpoint.work.edited = None if is_edited else endpoint.name

    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(endpoint.name, width="stretch")
        controls.button("Done" if is_edited else "Edit", open_or_close, "edit")
        controls.button("Move up", endpoint.move_up, disabled=is_first)
        controls.button("Remove", endpoint.remove)
    with st.container():
        try:
            if is_edited and endpoint.table:
                _editor(endpoint)
            trial = endpoint.trial()
            if is_edited:
                _presentation(endpoint, trial)
            question.doubts(endpoint, trial)
            check_choices(trial)
        except CarError as error:
            show.text(str(error), "error")
            if isinstance(error, StrayValuesError):
                declare = partial(
                    endpoint.choices.declare_missing, error.column, list(error.values)
                )
                controls.button("Treat these cells as missing", declare)
            return
        show.text(
            f"{outcome_source(trial)} {measure_name(trial, trial.measure)}, with "
            f"{trial.with_outcome.sum():,} outcomes from {trial.randomized.sum():,} patients.",
            "small",
        )


def _editor(endpoint: Endpoint) -> None:
    all_rows = endpoint.rows(filtered=False)
    rename = partial(endpoint.choose, "name")

    first, second = st.columns(2)
    with first:
        controls.bound(st.text_input, "Its name", "name", endpoint.name, rename)
        if "file" in endpoint.draft:
            columns = named_columns(all_rows)
            controls.choice(
                endpoint, "Its subject id", "subject", columns, placeholder="The same name"
            )
    filters.choose(
        all_rows, endpoint.choices.filters(), endpoint.set_filters, "endpoint filter", second
    )
    first, second = st.columns(2)
    with first:
        outcome.choose(endpoint, endpoint.rows())
    with second:
        _covariates(endpoint, endpoint.work.selection(), all_rows)
    kind = intercurrent.kind_of(endpoint)
    has_a_strategy = "intercurrent" in endpoint.work.draft or "intercurrent" in endpoint.draft
    if has_a_strategy and kind in ("continuous", "binary"):
        intercurrent.choose(endpoint, all_rows, kind)


def _covariates(endpoint: Endpoint, *sources: Selection) -> None:
    columns = {name: label for rows in sources for name, label in named_columns(rows).items()}
    controls.select(
        "Its covariates",
        "covariates",
        endpoint.choices.covariates(),
        endpoint.set_covariates,
        columns,
        placeholder="None",
        select_all=False,
    )


def _presentation(endpoint: Endpoint, trial: Trial) -> None:
    names = {measure: measure_name(trial, measure) for measure in trial.outcome.measures}
    with st.container(horizontal=True):
        if len(names) > 1 or trial.measure not in names:
            controls.choice(endpoint, "Its measure", "measure", names, trial.measure, width=360)
        if trial.measure in names and view_of(trial).takes_unit:
            controls.words(endpoint, "Its unit", "outcome_unit", width=200)
