"""From a data frame, a caller's or a format library's, to a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from carcore import limits
from carcore.errors import ReadError, nearest
from carcore.plan.read_options import ReadOptions
from carcore.reading.header import unique_names
from carcore.reading.stored import is_four_byte, plainly_typed
from carcore.reading.typing_columns import type_columns
from carcore.table import Table, Traits
from carcore.table.column import cell_text


def table_from_frame(
    frame: pd.DataFrame,
    name: str = "data frame",
    options: ReadOptions | None = None,
    labels: Mapping[str, Any] | None = None,
    value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
    traits: Mapping[str, Traits] | None = None,
) -> Table:
    """Text columns get the same care as in a text file. ``frame`` is left unchanged."""
    options = options or ReadOptions()
    limits.check_shape(name, *frame.shape)
    names, renamed = unique_names(frame.columns)
    new_name = dict(zip(frame.columns[::-1], names[::-1], strict=True))
    known = {
        column: Traits(four_byte=True)
        for column, dtype in zip(names, frame.dtypes, strict=True)
        if is_four_byte(dtype)
    } | {new_name[column]: each for column, each in (traits or {}).items()}
    plain = {c: plainly_typed(series) for c, (_, series) in zip(names, frame.items(), strict=True)}
    dates = [column for column, each in known.items() if each.kind == "date"]
    typed = type_columns(plain, name, options, dates=dates)
    return Table(
        typed.frame,
        name,
        labels={new_name[c]: str(text).strip() for c, text in (labels or {}).items() if text},
        value_labels={
            new_name[column]: {
                cell_text(code).strip(): str(text).strip()
                for code, text in each.items()
                if str(text).strip()
            }
            for column, each in (value_labels or {}).items()
            if column in new_name
        },
        notes=(*renamed, *typed.notes),
        reading=replace(options, decimal=typed.decimal),
        traits=known,
    )


def as_table(data: Table | pd.DataFrame, options: ReadOptions | None = None) -> Table:
    if isinstance(data, Table):
        return data
    if not isinstance(data, pd.DataFrame):
        raise ReadError(
            "The data must be a Table or a DataFrame. For a file, call read_table first."
        )
    return table_from_frame(data, options=options)


def choose_sheet(
    name: str, sheets: Sequence[str], wanted: str | None, likeliest: str
) -> tuple[str, list[str]]:
    """The sheet or object to read, and a note if it was chosen for the user."""
    if wanted is None:
        note = (
            f'The file holds {len(sheets)} tables. "{likeliest}" looks most like patient data and '
            "was read."
        )
        return likeliest, [note] * (len(sheets) > 1)
    if wanted not in sheets:
        raise ReadError(f'"{name}" has no sheet or table "{wanted}". {nearest(wanted, sheets)}')
    return wanted, []
