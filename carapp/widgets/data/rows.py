"""Getting to one row per patient: the subject, filters, and baseline columns from elsewhere."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, filters, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping import visits
from carapp.workspace import Workspace
from carcore import CarError, Table
from carcore.errors import counted
from carcore.plan import Visits
from carcore.preparation import (
    FilterStep,
    LongVisits,
    Patients,
    Selection,
    imputed_rows,
    population_filters,
    suggest_subject,
)

_SOURCES = {
    "same": "Other rows of this table, such as a baseline visit",
    "second": "A second table, such as ADSL",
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
            help="Used to count everyone randomized, and to check that each has one row.",
        )
    filters.choose(
        everything,
        work.draft.get("filters", {}),
        partial(work.choose, "filters"),
        "filter",
        on,
        work.draft.get("visits", {}).get("column"),
    )
    with st.container():
        visits.of_long_file(work, everything)
    with st.container():
        _status(work)
    with st.expander(
        "Add baseline columns from another table or visit", expanded="baseline" in work.draft
    ):
        _baseline(work, table)


def _status(work: Workspace) -> None:
    try:
        rows = work.selection()
        population = work.remembered.population_filters.get(rows, lambda: population_filters(rows))
        show.bullets([_step(each, each.column in population) for each in rows.steps] + rows.notes)
        patients = work.remembered.without_a_record.get(rows, lambda: _without_a_record(rows))
        subject = rows.subject or suggest_subject(rows)
        if (long := work.draft.get("visits", {})).get("column") and rows.subject:
            _visit_status(work, rows, Visits(**long))
            return
        problem = (
            work.remembered.repeated_subjects.get(rows, lambda: rows.repeats(subject))
            if subject
            else None
        )
    except CarError as error:
        show.text(str(error), "error")
        return
    if problem:
        show.text(f"The analysis needs one row per patient, but {problem}", "warning")
    elif subject:
        show.text(f"One row each for {counted(len(rows.rows), 'patient')}. {patients}", "info")
    show.text(imputed_rows(rows) or "", "warning")


def _visit_status(work: Workspace, rows: Selection, wanted: Visits) -> None:
    long = work.remembered.long_visits.get((rows, wanted), lambda: LongVisits(rows, wanted))
    patients = counted(int(long.patient.max()) + 1, "patient")
    show.text(f"{counted(len(long.visit), 'row')} for {patients}, none twice at a visit.", "info")
    show.text(imputed_rows(long.rows) or "", "warning")


def _step(step: FilterStep, defines_population: bool) -> str:
    if step.subjects is None:
        return f"After {step.column}: {counted(step.rows, 'row')}"
    role = "defines the population" if defines_population else "picks a record"
    return (
        f"{step.column} {role}, and leaves {counted(step.rows, 'row')} of "
        f"{counted(step.subjects, 'patient')}"
    )


def _without_a_record(rows: Selection) -> str:
    if not rows.subject or rows.repeats(rows.subject):
        return ""
    patients = Patients(rows)
    lost = int((patients.in_population & ~patients.has_record).sum())
    return f"In the population but with no record left, and so no outcome: {lost:,}." * bool(lost)


def _baseline(work: Workspace, table: Table) -> None:
    baseline = work.draft.get("baseline")
    source = None if baseline is None else "second" if "file" in baseline else "same"

    def set_source(chosen: str | None) -> None:
        work.files.baseline_table = None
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
                work.loader.choose_baseline_sheet,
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
    filters.choose(
        rows, baseline.get("filters", {}), partial(update, "filters"), "baseline filter", on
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
