"""What a resampling study advises."""

import math

from carapp.elements.numbers import digits_for, number, percent
from carapp.wording.tables import TextTable
from carcore.catalog import ESTIMATORS
from carcore.errors import counted
from carcore.simulation import Simulation, planning_table

CAVEAT = (
    "This is for planning your next trial. It uses this trial's outcomes, so choosing this "
    "trial's primary estimator from it would be choosing after the fact."
)


def advice(run: Simulation) -> str:
    table, n = planning_table(run), run.scenario.n
    best = table.iloc[0]
    if not best.dependable:
        return (
            f"With {n:,} patients, no estimator was dependable. Try more patients, fewer "
            "covariates or pooled strata."
        )
    lead = (
        f'For a trial like this with {n:,} patients, "{ESTIMATORS[best.estimator].label}" '
        f"({best.estimator}) had the smallest error among the dependable estimators."
    )
    if math.isnan(best.patients_saved):
        return lead
    if best.patients_saved < max(1, 0.01 * n):
        return f"{lead} These covariates would save next to no patients."
    close = int((table.dependable & (table.rmse <= 1.01 * best.rmse)).sum()) - 1
    return (
        f"{lead} It would match the precision of a strata-only analysis with about "
        f"{counted(round(best.patients_saved), 'fewer patient')} "
        f"({percent(best.patients_saved / n)})."
        + f" {counted(close, 'other')} came within 1% of it, so take the simplest."
        * bool(close)
    )


def ranking(run: Simulation) -> TextTable:
    data = planning_table(run)
    digits = digits_for(data.rmse.median()) + 1
    rows = [
        [
            ESTIMATORS[row["estimator"]].label,
            row["estimator"],
            number(row["rmse"], digits),
            percent(row["coverage"], 1),
            percent(row["available"], 1),
            number(row["patients_saved"], 0),
            "yes" if row["dependable"] else "no",
        ]
        for row in data.to_dict("records")
    ]
    header = ["Estimator", "Id", "RMSE", "Coverage", "Available", "Patients saved", "Dependable"]
    return TextTable("Planning", header, rows, data, text_columns=2, marked=0)
