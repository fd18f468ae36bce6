"""The order in which patients were randomized."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.errors import DataError, counted, listed
from carcore.table import Column

_DATE_FORMATS = (
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%m.%d.%Y", "%d/%m/%y", "%m/%d/%y",
    "%d%b%Y", "%d%b%y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y",
)  # fmt: skip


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
    if column.series.dtype.kind in "mM":
        return column.series.rank(method="dense").to_numpy(float)
    text = column.series.astype("str")
    readings = []
    for form in ("ISO8601", *_DATE_FORMATS):
        dates = pd.to_datetime(text, format=form, errors="coerce", utc=True)
        if (dates.isna() == column.missing).all():
            readings.append(dates.rank(method="dense").to_numpy(float))
    agree = all(np.array_equal(reading, readings[0], equal_nan=True) for reading in readings)
    if not readings or not agree:
        fault = "could be day first or month first" if readings else "are not all in one form"
        raise DataError(f'The dates in "{column.name}" {fault}. Write them as 2024-03-31.')
    return readings[0]
