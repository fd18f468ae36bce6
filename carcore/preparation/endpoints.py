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
    """``plan`` is the endpoint's own, from ``Plan.for_endpoint``."""
    if (name := endpoint.get("file")) is None:
        return prepare(primary.table, plan, primary.baseline_table)
    if not plan.subject:
        raise PlanError(f'"{name}" is joined on subject. Name the "subject" column.')
    at_hand = {each.name: each for each in (primary.table, primary.baseline_table) if each}
    if name not in files and name not in at_hand:
        raise PlanError(
            f'It is in the file "{name}". Supply that: on the Mapping page, with --endpoint-file, '
            "or as analyze(..., files=)."
        )
    table = as_table(files[name], plan.reading) if name in files else at_hand[name]
    return prepare(_with_patients(replace(table, name=name), primary, endpoint, plan), plan)


def _with_patients(table: Table, primary: Trial, endpoint: Mapping[str, Any], plan: Plan) -> Table:
    """The file's rows with the primary's patient columns, and a blank row for anyone it lacks."""
    patients, subject = primary.patients, str(plan.subject)
    ids = table.column(endpoint.get("subject", subject))
    patient = match_subjects(ids, patients.gather(subject).column, primary.table.name)
    rows, absent = np.flatnonzero(patient >= 0), np.setdiff1d(range(patients.n), patient)
    own = [*plan.outcome_columns, *endpoint.get("covariates", ())]
    shared = [*design_columns(plan.to_dict()), *primary.population_filters]
    shared += [
        name
        for name in (*plan.covariates, *(each.column for each in plan.subgroups), *own)
        if name in patients.rows.names and not (name in own and name in table.columns)
    ]
    every_row, its_patient = (
        np.append(rows, np.full(len(absent), -1)),
        np.append(patient[rows], absent),
    )
    columns = {name: column.take(every_row) for name, column in table.columns.items()}
    columns |= {name: patients.gather(name).column.take(its_patient) for name in shared}
    unknown = ids.series[patient < 0].nunique(dropna=False)
    note = f'"{table.name}" has {counted(unknown, "subject")} whom the trial lacks, left out here.'
    return replace(
        table,
        frame=pd.DataFrame(
            {name: each.series.reset_index(drop=True) for name, each in columns.items()}
        ),
        labels={name: each.label for name, each in columns.items()},
        value_labels={name: each.value_labels for name, each in columns.items()},
        traits={name: each.traits for name, each in columns.items()},
        notes=(*table.notes, *[note] * bool(unknown)),
        row_numbers=ids.rows[every_row],
        untyped={},
    )
