"""CDISC Dataset-JSON 1.0 and 1.1, as one document or as lines."""

import json
import re
from typing import Any

import pandas as pd

from carcore import limits
from carcore.errors import CarError, ReadError
from carcore.plan.read_options import ReadOptions
from carcore.reading.encoding import decode
from carcore.reading.frames import table_from_frame
from carcore.reading.progress import report_parsed
from carcore.reading.statistical.dates import as_dates, has_impossible_dates, impossible_dates_note
from carcore.table import PLAIN_NUMBER, Table, Traits

_NUMBER_TYPES = ("integer", "float", "double", "decimal")
_DATE_TYPES = ("date", "datetime", "time")
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"


def read_dataset_json(content: bytes, name: str, options: ReadOptions) -> Table:
    text = decode(content, name, options.encoding)[0].lstrip()
    try:
        data_set = _parse(text, name)
        _check_records(data_set, name)
        return _table(data_set, name, options)
    except CarError:
        raise
    except (json.JSONDecodeError, RecursionError):
        raise ReadError(f'"{name}" is cut off or is not valid JSON. Export it again.') from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError):
        raise ReadError(
            f'"{name}" is JSON but not CDISC Dataset-JSON. If it is a plan, load it as the plan; '
            "otherwise save the data as CSV."
        ) from None


def _parse(text: str, name: str) -> dict[str, Any]:
    """Return the data set as version 1.1 has it in one document, with "columns" and "rows"."""
    data_set, end = json.JSONDecoder().raw_decode(text)
    study = data_set.get("clinicalData") or data_set.get("referenceData")
    if study:  # version 1.0
        (data_set,) = study["itemGroupData"].values()
        data_set = data_set | {"columns": data_set["items"], "rows": data_set["itemData"]}
    limits.check_shape(name, data_set.get("records", 0), len(data_set["columns"]))
    limits.check_shape(name, text.count("\n", end) - 1, 0)
    rows_on_lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    return data_set | {"rows": data_set.get("rows", []) + rows_on_lines}


def _check_records(data_set: dict[str, Any], name: str) -> None:
    rows = data_set["rows"]
    n_declared = data_set.get("records", len(rows))
    if n_declared != len(rows):
        raise ReadError(
            f'"{name}" declares {n_declared} records but holds {len(rows)}. It may be cut off. '
            "Export it again."
        )
    n_columns = len(data_set["columns"])
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != n_columns:
            raise ReadError(
                f'Record {number} of "{name}" does not have {n_columns} values. Export it again.'
            )


def _table(data_set: dict[str, Any], name: str, options: ReadOptions) -> Table:
    columns = data_set["columns"]
    frame = pd.DataFrame(data_set["rows"], columns=range(len(columns)), dtype=object)
    traits = {}
    misdated = []
    for index, column in enumerate(columns):
        report_parsed(index / len(columns))
        is_numeric = column.get("dataType", column.get("type")) in _NUMBER_TYPES
        frame[index] = _numbers(frame[index]) if is_numeric else frame[index].infer_objects()
        if column.get("dataType") in _DATE_TYPES:
            traits[column["name"]] = Traits("date")
        if not pd.api.types.is_any_real_numeric_dtype(frame[index]):
            continue
        # Version 1.0 has no date types: a date is SAS's count, and only its format says so.
        counts = frame[index].to_numpy(float)
        dates = as_dates(counts, "sas", str(column.get("displayFormat", "")))
        if dates is not None:
            frame[index] = dates
            traits[column["name"]] = Traits("date")
            if has_impossible_dates(counts, dates):
                misdated.append(column["name"])
    frame.columns = pd.Index([column["name"] for column in columns])
    labels = {column["name"]: column.get("label") for column in columns}
    table = table_from_frame(frame, name, options, labels, traits=traits)
    return table.noting(impossible_dates_note(misdated))


def _numbers(cells: pd.Series) -> pd.Series:
    """Return a column that is declared numeric as floats, unless it holds other text.

    Integers become floats too: real files declare "integer" and then hold fractions.
    """
    values = [_number(cell) for cell in cells]
    has_text = any(isinstance(value, str) for value in values)
    return pd.Series(values, dtype=object if has_text else float)


def _number(cell: Any) -> Any:
    """Decimals are written as text, always with a point, and with commas only for thousands."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace(",", "") if re.fullmatch(_GROUPED, cell) else cell.strip()
    if not text:
        return None
    return float(text) if re.fullmatch(PLAIN_NUMBER, text) else text
