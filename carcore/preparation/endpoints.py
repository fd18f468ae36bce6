"""A secondary endpoint's trial, from the same table or from a further one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.errors import PlanError, counted
from carcore.plan import Plan, design_columns
from carcore.preparation.assembly import prepare
from carcore.preparation.rows.baseline import match_subjects
from carcore.preparation.trial import Trial
from carcore.reading.frames import as_table
from carcore.table import Table

Files = Mapping[str, Table | pd.DataFrame]


def prepare_endpoint(
    primary: Trial, endpoint: Mapping[str, Any], plan: Plan, files: Files
) -> Trial:
    """The endpoint's trial under ``plan``, which is its own, from ``Plan.for_endpoint``."""
    trial = _prepared(primary, endpoint, plan, files)
    return replace(
        trial, notes=(*trial.notes, *_what_is_not_inherited(primary.plan, endpoint, plan))
    )


def _what_is_not_inherited(main: Plan, endpoint: Mapping[str, Any], plan: Plan) -> list[str]:
    notes = []
    if main.intercurrent and not plan.intercurrent:
        notes.append(
            "The primary outcome's strategy for intercurrent events does not apply to this "
            'endpoint, which uses every observed value. To change that, give it an "intercurrent".'
        )
    is_left_to_inherit = "missing_outcome" not in endpoint
    if main.missing_outcome == "failure" != plan.missing_outcome and is_left_to_inherit:
        notes.append(
            "Missing outcomes count as failures for the primary outcome, but are left out of this "
            'endpoint. That needs a binary one that states its "event" and its "benefit".'
        )
    return notes


def _prepared(primary: Trial, endpoint: Mapping[str, Any], plan: Plan, files: Files) -> Trial:
    if (name := endpoint.get("file")) is None:
        return prepare(primary.table, plan, primary.baseline_table)
    if not plan.subject:
        raise PlanError(f'"{name}" is joined on subject. Name the "subject" column.')
    at_hand = {table.name: table for table in (primary.table, primary.baseline_table) if table}
    if name not in files and name not in at_hand:
        raise PlanError(
            f'It is in the file "{name}". Supply that: on the Mapping page, with --endpoint-file, '
            "or as analyze(..., files=)."
        )
    table = as_table(files[name], plan.reading) if name in files else at_hand[name]
    return prepare(_with_patients(replace(table, name=name), primary, endpoint, plan), plan)


def _with_patients(table: Table, primary: Trial, endpoint: Mapping[str, Any], plan: Plan) -> Table:
    """The file's rows with the primary's patient columns, and a blank row for anyone it lacks."""
    patients = primary.patients
    subject = str(plan.subject)
    ids = table.column(endpoint.get("subject", subject))
    patient = match_subjects(ids, patients.gather(subject).column, primary.table.name)
    matched = np.flatnonzero(patient >= 0)
    absent = np.setdiff1d(range(patients.n), patient)
    rows = np.append(matched, np.full(len(absent), -1))
    patient_of_row = np.append(patient[matched], absent)

    columns = {name: column.take(rows) for name, column in table.columns.items()}
    for name in _patient_columns(table, primary, endpoint, plan):
        columns[name] = patients.gather(name).column.take(patient_of_row)
    notes = list(table.notes)
    if unknown := ids.series[patient < 0].nunique(dropna=False):
        notes.append(
            f'"{table.name}" has {counted(unknown, "subject")} whom the trial lacks, left out here.'
        )
    cells = {name: column.series.reset_index(drop=True) for name, column in columns.items()}
    return replace(
        table,
        frame=pd.DataFrame(cells),
        labels={name: column.label for name, column in columns.items()},
        value_labels={name: column.value_labels for name, column in columns.items()},
        traits={name: column.traits for name, column in columns.items()},
        notes=tuple(notes),
        row_numbers=ids.rows[rows],
        untyped={},
    )


def _patient_columns(
    table: Table, primary: Trial, endpoint: Mapping[str, Any], plan: Plan
) -> list[str]:
    """The columns to take from the primary's file. Those that the endpoint names prefer its own."""
    names = [*design_columns(plan.to_dict()), *primary.population_filters]
    named_by_endpoint = [*plan.outcome_columns, *endpoint.get("covariates", ())]
    if plan.intercurrent:
        named_by_endpoint += plan.intercurrent.columns
    subgroups = [subgroup.column for subgroup in plan.subgroups]
    for name in (*plan.covariates, *plan.describe, *subgroups, *named_by_endpoint):
        is_in_own_file = name in named_by_endpoint and name in table.columns
        if name in primary.patients.rows.names and not is_in_own_file:
            names.append(name)
    return names
