"""Tables as CSV and JSON."""

import json
import math
import re
from typing import Any

import pandas as pd

from carcore import Results, diagnostics

ANALYSIS_DATA_FILE = "analysis_data_PATIENT_LEVEL.csv"
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.]*$)")


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe_table = table.map(guarded).rename(columns=guarded)
    return safe_table.to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """Return a list of rows. JSON has no NaN or infinity, so those are null."""

    def valid(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    rows = [{key: valid(value) for key, value in row.items()} for row in table.to_dict("records")]
    return json.dumps(rows, indent=2) + "\n"


def analysis_data(results: Results) -> str:
    """Return the patient-level CSV that the R script reads. It is never part of a report."""
    return diagnostics.analysis_data(results.trial).to_csv(index=False, lineterminator="\n")
