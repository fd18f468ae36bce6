"""Getting to one row per patient: the subject, filters, and baseline columns from elsewhere."""

from functools import partial

import streamlit as st

from carapp.widgets import controls, filters, show
from carapp.widgets.data import baseline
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


def row_choices(work: Workspace, table: Table) -> None:
    try:
        all_rows = work.selection(filtered=False)
    except CarError:
        all_rows = Selection(table)  # the fault is shown below, beside the controls that mend it
    subject, filter_columns = st.columns([2, 3])
    with subject:
        controls.choice(
            work,
            "Subject id",
            "subject",
            named_columns(all_rows),
            placeholder="None",
            help="Used to count everyone randomized, and to check that each has one row.",
        )
    filters.choose(
        all_rows,
        work.draft.get("filters", {}),
        partial(work.choose, "filters"),
        key="filter",
        place=filter_columns,
        hidden=work.draft.get("visits", {}).get("column"),
    )
    with st.container():
        visits.of_long_file(work, all_rows)
    with st.container():
        try:
            _status(work)
        except CarError as error:
            show.text(str(error), "error")
    with st.expander(
        "Add baseline columns from another table or visit", expanded="baseline" in work.draft
    ):
        baseline.choose(work, table)


def _status(work: Workspace) -> None:
    """Say what each filter leaves, and whether that is one row per patient."""
    rows = work.selection()
    remembered = work.remembered
    population = remembered.population_filters.get(rows, lambda: population_filters(rows))
    steps = [_step_sentence(step, step.column in population) for step in rows.steps]
    show.bullets(steps + rows.notes)
    without_a_record = remembered.without_a_record.get(rows, lambda: _without_a_record(rows))

    chosen_visits = work.draft.get("visits", {})
    if chosen_visits.get("column") and rows.subject:
        _visit_status(work, rows, Visits(**chosen_visits))
        return
    if subject := rows.subject or suggest_subject(rows):
        if repeats := remembered.repeated_subjects.get(rows, lambda: rows.repeats(subject)):
            or_all = " Or analyse all visits." if visits.can_use_all(rows) else ""
            show.text(f"The analysis needs one row per patient, but {repeats}{or_all}", "warning")
        else:
            patients = counted(len(rows.rows), "patient")
            show.text(f"One row each for {patients}. {without_a_record}", "info")
    show.text(imputed_rows(rows) or "", "warning")


def _visit_status(work: Workspace, rows: Selection, wanted: Visits) -> None:
    long = work.remembered.long_visits.get((rows, wanted), lambda: LongVisits(rows, wanted))
    patients = counted(int(long.patient.max()) + 1, "patient")
    show.text(
        f"{counted(int((long.visit >= 0).sum()), 'row')} for {patients}, none twice at a visit.",
        "info",
    )
    show.text(imputed_rows(long.rows) or "", "warning")


def _step_sentence(step: FilterStep, defines_population: bool) -> str:
    if step.subjects is None:
        return f"After {step.column}: {counted(step.rows, 'row')}"
    role = "defines the population" if defines_population else "picks a record"
    return (
        f"{step.column} {role}, and leaves {counted(step.rows, 'row')} of "
        f"{counted(step.subjects, 'patient')}"
    )


def _without_a_record(rows: Selection) -> str:
    """A sentence on the patients whose every record was filtered out, or "" if there are none."""
    if not rows.subject or rows.repeats(rows.subject):
        return ""
    patients = Patients(rows)
    lost = int((patients.in_population & ~patients.has_record).sum())
    if not lost:
        return ""
    return f"In the population but with no record left, and so no outcome: {lost:,}."
