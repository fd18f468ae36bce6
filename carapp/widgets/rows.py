"""Getting to one row per patient: the subject, filters, and baseline columns from elsewhere."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, show
from carapp.workspace import Workspace
from carcore import CarError, Table
from carcore.errors import counted
from carcore.preparation import (
    Selection,
    imputed_rows,
    suggest_filters,
    suggest_subject,
)
from carcore.table import Column

_MOST_VALUES = 500
_SOURCES = {
    "same": "Other rows of this table, such as a baseline visit",
    "second": "A second table, such as ADSL",
}


def named_columns(rows: Selection) -> dict[str, str]:
    """Each column with its label, for a selectbox."""
    labels = {name: rows.unfiltered(name).label for name in rows.names}
    return {
        name: f"{name} · {label}" if label and label != name else name
        for name, label in labels.items()
    }


def row_choices(work: Workspace, table: Table) -> None:
    try:
        everything = work.selection(filtered=False)
    except CarError:
        everything = Selection(table)  # the fault is shown below, beside the controls that mend it
    subject, on = st.columns([2, 3])
    with subject:
        controls.choice(
            work,
            "Subject id",
            "subject",
            named_columns(everything),
            placeholder="None",
            help="Used to check that each patient has one row.",
        )
    _filters(
        everything, work.draft.get("filters", {}), partial(work.choose, "filters"), "filter", on
    )
    with st.container():
        _status(work)
    with st.expander(
        "Add baseline columns from another table or visit", expanded="baseline" in work.draft
    ):
        _baseline(work, table)


def _status(work: Workspace) -> None:
    try:
        rows = work.selection()
        show.bullets(
            [
                f"After {step.column}: {counted(step.rows, 'row')}"
                + ("" if step.subjects is None else f", {counted(step.subjects, 'patient')}")
                for step in rows.steps
            ]
            + rows.notes
        )
        subject = rows.subject or suggest_subject(rows)
        problem = work.remember("repeats", rows, lambda: rows.repeats(subject)) if subject else None
    except CarError as error:
        show.text(str(error), "error")
        return
    if problem:
        show.text(f"The analysis needs one row per patient, but {problem}", "warning")
    elif subject:
        show.text(f"One row each for {counted(len(rows.rows), 'patient')}.", "info")
    show.text(imputed_rows(rows) or "", "warning")


def _filters(
    rows: Selection,
    filters: Mapping[str, list[str]],
    write: Callable[[Any], object],
    key: str,
    place: Any,
) -> None:
    """A column with no values chosen is on show but filters nothing."""
    state_key = f"{key} columns of {rows.table.sha256} {rows.table.reading.sheet}"
    offered = st.session_state.setdefault(state_key, suggest_filters(rows))
    names = [name for name in dict.fromkeys([*offered, *filters]) if name in rows.names]

    def set_columns(chosen: list[str]) -> None:
        st.session_state[state_key] = chosen
        write({name: values for name, values in filters.items() if name in chosen})

    def set_values(name: str, values: list[str]) -> None:
        changed = {**filters, name: values}
        write({each: changed[each] for each in names if changed.get(each)})

    with place:
        controls.select(
            "Filter rows on", key, names, set_columns, named_columns(rows), placeholder="No filter"
        )
    with st.container():
        for start in range(0, len(names), 3):
            for column, name in zip(st.columns(3), names[start : start + 3], strict=False):
                with column:
                    values = _values(rows.unfiltered(name))
                    controls.select(
                        f"Keep {controls.as_code(name)}",
                        f"{key} {name}",
                        list(filters.get(name, [])),
                        partial(set_values, name),
                        values,
                        placeholder="All",
                        accept_new_options=len(values) >= _MOST_VALUES,
                    )


def _values(column: Column) -> dict[str, str]:
    return {name: name for name in column.levels.names[:_MOST_VALUES]} | (
        {"": "(blank)"} if column.missing.any() else {}
    )


def _baseline(work: Workspace, table: Table) -> None:
    baseline = work.draft.get("baseline")
    source = None if baseline is None else "second" if "file" in baseline else "same"

    def set_source(chosen: str | None) -> None:
        work.baseline_table = None
        work.choose(
            "baseline",
            {"same": {"columns": []}, "second": {"columns": [], "file": "a second table"}}.get(
                chosen or ""
            ),
        )

    def update(key: str, value: Any) -> None:
        work.choose("baseline", work.draft["baseline"] | {key: value})

    controls.select(
        "Take them from", "baseline source", source, set_source, _SOURCES, optional=True
    )
    if baseline is None:
        return
    if source == "second":
        controls.uploader("The second table", "baseline upload", work.open_baseline)
        if work.baseline_table is None:
            return
        table = work.baseline_table
        show.text(f'"{table.name}": {counted(len(table.frame), "row")}.')
        if len(table.sheets) > 1:
            controls.select(
                "Its sheet or object",
                "baseline sheet",
                table.reading.sheet,
                work.choose_baseline_sheet,
                table.sheets,
            )
    rows = Selection(table)
    subject, on = st.columns([2, 3])
    with subject:
        controls.select(
            "Its subject id",
            "baseline subject",
            baseline.get("subject"),
            partial(update, "subject"),
            named_columns(rows),
            placeholder="The same name",
            optional=True,
        )
    _filters(rows, baseline.get("filters", {}), partial(update, "filters"), "baseline filter", on)
    controls.select(
        "Columns to add",
        "baseline columns",
        baseline.get("columns", []),
        partial(update, "columns"),
        named_columns(rows),
    )
    if "subject" not in work.draft:
        show.text("Choose the subject id above; the tables are joined on it.", "warning")
