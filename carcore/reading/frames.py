"""From a data frame, a caller's or a format library's, to a table."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from carcore import limits
from carcore.errors import ReadError, nearest
from carcore.plan import Plan, ReadOptions
from carcore.reading.column_types.from_text import Typed, type_columns
from carcore.reading.column_types.stored import is_four_byte, plainly_typed
from carcore.reading.grid.header import unique_names
from carcore.table import Table, Traits, fold
from carcore.table.column import cell_text


def table_from_frame(
    frame: pd.DataFrame,
    name: str = "data frame",
    options: ReadOptions | None = None,
    labels: Mapping[str, Any] | None = None,
    value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
    traits: Mapping[str, Traits] | None = None,
    used: Collection[str] | None = None,
) -> Table:
    """Text columns get the same care as in a text file. ``frame`` is left unchanged.

    If ``used`` gives folded names, the other columns are typed on first use and get no notes.
    """
    options = options or ReadOptions()
    limits.check_shape(name, *frame.shape)
    names, renamed = unique_names(frame.columns)
    new_name = dict(zip(frame.columns[::-1], names[::-1], strict=True))
    known = {
        column: Traits(four_byte=True)
        for column, dtype in zip(names, frame.dtypes, strict=True)
        if is_four_byte(dtype)
    } | {new_name[column]: each for column, each in (traits or {}).items()}
    frame = frame.set_axis(names, axis=1)
    dates = [column for column, each in known.items() if each.kind == "date"]
    wanted = [c for c in names if used is None or fold(c) in used or c in options.text_columns]
    if not set(options.text_columns) <= set(names):  # the error offers every name
        wanted = names
    typed = _type(frame, wanted, name, options, dates)
    untyped = {c: partial(_type_later, frame, c, name, options) for c in set(names) - set(wanted)}
    return Table(
        _overlaid(frame, typed.frame) if untyped else typed.frame,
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
        untyped=untyped,
    )


def _type(
    frame: pd.DataFrame,
    wanted: Sequence[str],
    name: str,
    options: ReadOptions,
    dates: Collection[str] = (),
) -> Typed:
    """The wanted columns, or all if only the others can tell what a number such as 1,234 means."""
    typed = type_columns({c: plainly_typed(frame[c]) for c in wanted}, name, options, dates=dates)
    if typed.is_self_evident or set(wanted) == set(frame.columns):
        return typed
    return _type(frame, list(frame.columns), name, options, dates)


def _type_later(frame: pd.DataFrame, column: str, name: str, options: ReadOptions) -> pd.Series:
    return _type(frame, [column, *options.text_columns], name, options).frame[column]


def _overlaid(frame: pd.DataFrame, typed: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    for column in typed.columns:
        frame[column] = typed[column]
    return frame


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for each in [*value, *value.values()] if isinstance(value, Mapping) else value:
            yield from _texts_in(each)


def as_table(
    data: Table | pd.DataFrame, options: ReadOptions | None = None, plan: Plan | None = None
) -> Table:
    """With a plan, only the columns that it names under any key are typed at once."""
    if isinstance(data, Table):
        return data
    if not isinstance(data, pd.DataFrame):
        raise ReadError(
            "The data must be a Table or a DataFrame. For a file, call read_table first."
        )
    used = set(map(fold, _texts_in(plan.to_dict()))) if plan else None
    return table_from_frame(data, options=options, used=used)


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
