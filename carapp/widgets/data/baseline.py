"""Joining baseline columns from a second table, or from other rows of the first."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, filters, show
from carapp.widgets.filters import named_columns
from carapp.workspace import Workspace
from carcore import Table
from carcore.errors import counted
from carcore.preparation import Selection

_SOURCES = {
    "same": "Other rows of this table, such as a baseline visit",
    "second": "A second table, such as ADSL",
}


def choose(work: Workspace, table: Table) -> None:
    source = _source(work)
    controls.select(
        "Take them from",
        "baseline source",
        source,
        partial(_set_source, work),
        _SOURCES,
        optional=True,
    )
    if source == "same":
        _columns(work, Selection(table))
    elif source == "second":
        controls.uploader("The second table", "baseline upload", work.open_baseline)
        if second_table := work.baseline_table:
            _describe(work, second_table)
            _columns(work, Selection(second_table))


def _source(work: Workspace) -> str | None:
    if "baseline" not in work.draft:
        return None
    return "second" if "file" in work.draft["baseline"] else "same"


def _set_source(work: Workspace, source: str | None) -> None:
    work.files.baseline_table = None
    if source == "same":
        work.choose("baseline", {"columns": []})
    elif source == "second":
        work.choose("baseline", {"columns": [], "file": "a second table"})
    else:
        work.choose("baseline", None)


def _describe(work: Workspace, table: Table) -> None:
    show.text(f'"{table.name}": {counted(len(table.frame), "row")}.')
    if len(table.sheets) > 1:
        controls.select(
            "Its sheet or object",
            "baseline sheet",
            table.reading.sheet,
            work.loader.choose_baseline_sheet,
            table.sheets,
        )


def _columns(work: Workspace, rows: Selection) -> None:
    """Which of the source's rows and columns are joined, and on what."""
    baseline = work.draft["baseline"]

    def update(key: str, value: Any) -> None:
        work.choose("baseline", work.draft["baseline"] | {key: value})

    subject, filter_columns = st.columns([2, 3])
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
    filters.choose(
        rows,
        baseline.get("filters", {}),
        partial(update, "filters"),
        key="baseline filter",
        place=filter_columns,
    )
    controls.select(
        "Columns to add",
        "baseline columns",
        baseline.get("columns", []),
        partial(update, "columns"),
        named_columns(rows),
    )
    if "subject" not in work.draft:
        show.text("Choose the subject id above; the tables are joined on it.", "warning")
