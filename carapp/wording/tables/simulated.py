"""Tables of how the estimators did over many simulated trials."""

import pandas as pd

from carapp.elements.numbers import ABSENT, digits_for, number, percent
from carapp.wording.tables.text_table import TextTable
from carcore.catalog import ESTIMATORS, MEASURES

_HEADINGS = {
    "bias": "Bias",
    "sd": "SD",
    "se": "Mean SE",
    "rmse": "RMSE",
    "width": "Width",
    "coverage": "Coverage",
    "power": "Power",
}
_PUBLISHED_HEADINGS = {"bias": "Bias", "sd": "SD", "se": "SE", "coverage": "Coverage"}


def simulation(summary: pd.DataFrame) -> TextTable:
    """A simulation's summary, with Monte Carlo errors in brackets."""
    digits = digits_for(summary.sd.median()) + 1
    several_arms = summary.arm.nunique() > 1
    rows = []
    for row in summary.to_dict("records"):
        name = row["estimator"]
        label = ESTIMATORS[name].label if name in ESTIMATORS else "Each trial's primary"
        if several_arms:
            name += f", arm {row['arm']}"
        if row["measure"] != "difference":
            name += f", log {MEASURES[row['measure']].name.lower()}"
        cells = [_with_error(key, row[key], row[f"{key}_mcse"], digits) for key in _HEADINGS]
        rows.append([label, name, *cells, percent(row["available"], 1)])
    header = ["Estimator", "Id", *_HEADINGS.values(), "Available"]
    return TextTable("Simulation", header, rows, summary, text_columns=2)


def _with_error(statistic: str, value: float, error: float, digits: int) -> str:
    if pd.isna(value):
        return ABSENT
    if statistic in ("coverage", "power"):
        return f"{percent(value, 1)} ({number(100 * error, 1)})"
    return f"{number(value, digits)} ({number(error, digits)})"


def beside_published(rows: pd.DataFrame) -> TextTable:
    """Each statistic of this run beside the one that the paper reports."""
    text_rows = []
    for row in rows.to_dict("records"):
        cells = [
            f"{number(row[key], 2)} / {number(row[f'{key}_paper'], 2)}"
            for key in _PUBLISHED_HEADINGS
        ]
        text_rows.append([row["estimator"], *cells])
    header = ["This run / the paper", *_PUBLISHED_HEADINGS.values()]
    return TextTable("Beside the paper", header, text_rows)
