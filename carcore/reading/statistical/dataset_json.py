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
from carcore.table import PLAIN_NUMBER, Table, Traits

_NUMBER_TYPES = ("integer", "float", "double", "decimal")
_DATE_TYPES = ("date", "datetime", "time")
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"


def read_dataset_json(content: bytes, name: str, options: ReadOptions) -> Table:
    text = decode(content, name, options.encoding)[0].lstrip()
    try:
        about, columns, rows = _parse(text, name)
        if about.get("records", len(rows)) != len(rows):
            raise ReadError(
                f'"{name}" declares {about["records"]} records but holds {len(rows)}. It may be '
                "cut off. Export it again."
            )
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) != len(columns):
                raise ReadError(
                    f'Record {number} of "{name}" does not have {len(columns)} values. Export it '
                    "again."
                )
        frame = pd.DataFrame(rows, columns=range(len(columns)), dtype=object)
        for index, column in enumerate(columns):
            is_numeric = column.get("dataType", column.get("type")) in _NUMBER_TYPES
            frame[index] = _numbers(frame[index]) if is_numeric else frame[index].infer_objects()
        frame.columns = pd.Index([column["name"] for column in columns])
        labels = {column["name"]: column.get("label") for column in columns}
        dates = [column["name"] for column in columns if column.get("dataType") in _DATE_TYPES]
        traits = dict.fromkeys(dates, Traits("date"))
        return table_from_frame(frame, name, options, labels, traits=traits)
    except CarError:
        raise
    except (json.JSONDecodeError, RecursionError):
        raise ReadError(f'"{name}" is cut off or is not valid JSON. Export it again.') from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError):
        raise ReadError(
            f'"{name}" is JSON but not CDISC Dataset-JSON. If it is a plan, load it as the plan; '
            "otherwise save the data as CSV."
        ) from None


def _numbers(cells: pd.Series) -> pd.Series:
    """Decimals are written as text, always with a point, and with commas only for thousands.

    Integers become floats too: real files declare "integer" and then hold fractions.
    """

    def number(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        text = cell.replace(",", "") if re.fullmatch(_GROUPED, cell) else cell.strip()
        return float(text) if re.fullmatch(PLAIN_NUMBER, text) else text or None

    values = [number(cell) for cell in cells]
    has_text = any(isinstance(value, str) for value in values)
    return pd.Series(values, dtype=object if has_text else float)


def _parse(text: str, name: str) -> tuple[dict[str, Any], list[dict[str, Any]], list[Any]]:
    about, end = json.JSONDecoder().raw_decode(text)
    if study := about.get("clinicalData") or about.get("referenceData"):
        (about,) = study["itemGroupData"].values()
        about = about | {"columns": about["items"], "rows": about["itemData"]}
    limits.check_shape(name, about.get("records", 0), len(about["columns"]))
    limits.check_shape(name, text.count("\n", end) - 1, 0)
    lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    return about, about["columns"], about.get("rows", []) + lines
