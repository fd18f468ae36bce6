"""The order in which patients were randomized."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.errors import DataError, counted, listed
from carcore.table import Column
from carcore.table.dates import agree, readings_in_days, unclear_dates


@dataclass(frozen=True)
class Enrolment:
    """Everyone allocated to a compared arm, analysed or not; in order, if the plan gives one."""

    arm: np.ndarray  # (N,)
    stratum: np.ndarray  # (N,) the factors crossed, and never pooled
    factors: np.ndarray  # (f, N)
    analysed: np.ndarray  # (n,) the position here of each analysed patient
    when: Column | None


def enrolment_order(column: Column, needed: np.ndarray, notes: list[str]) -> np.ndarray:
    """Positions from first to last. Those without a time are left out, unless they are needed."""
    time = _times(column)
    if (lacking := np.flatnonzero(np.isnan(time) & needed)).size:
        rows = listed(f"{row}" for row in column.rows[lacking[:5]])
        raise DataError(
            f'"{column.name}" gives no number or date for {counted(len(lacking), "patient")}, as '
            f'in row {rows}. Fill them in, or remove "enrolled".'
        )
    order = np.argsort(time, kind="stable")[: (~np.isnan(time)).sum()]
    if len(order) < len(time):
        notes.append(
            f'"{column.name}" is missing for {counted(len(time) - len(order), "patient")} outside '
            "the analysis, whom re-randomization leaves out."
        )
    if (np.diff(time[order]) == 0).any():
        notes.append(f'Patients with the same "{column.name}" are taken in the order of the file.')
    return order


def _times(column: Column) -> np.ndarray:
    if column.kind != "date":
        return column.numbers
    if column.series.dtype.kind == "m":
        return column.series.rank(method="dense").to_numpy(float)
    ranks = [
        pd.Series(days).rank(method="dense").to_numpy(float)
        for days in readings_in_days(column).values()
    ]
    if not agree(ranks):
        raise DataError(unclear_dates(column.name, len(ranks)))
    return ranks[0]
