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
    """Make a table of a data frame, which is left unchanged.

    Text columns get the same care as in a text file. If ``used`` gives folded names, the other
    columns are typed on first use and get no notes.
    """
    options = options or ReadOptions()
    limits.check_shape(name, *frame.shape)
    names, renaming_notes = unique_names(frame.columns)
    # In reverse, so that a repeated name stands for the first column that has it.
    new_name = dict(zip(frame.columns[::-1], names[::-1], strict=True))
    frame = frame.set_axis(names, axis=1)

    all_traits = {
        column: Traits(four_byte=True)
        for column, dtype in zip(names, frame.dtypes, strict=True)
        if is_four_byte(dtype)
    }
    for column, declared in (traits or {}).items():
        all_traits[new_name[column]] = declared
    dates = [column for column in all_traits if all_traits[column].kind == "date"]

    wanted = _typed_at_once(names, used, options)
    typed = _type(frame, wanted, name, options, dates)
    untyped = {
        column: partial(_type_later, frame, column, name, options)
        for column in set(names) - set(wanted)
    }
    return Table(
        _overlaid(frame, typed.frame) if untyped else typed.frame,
        name,
        labels={
            new_name[column]: str(label).strip()
            for column, label in (labels or {}).items()
            if label
        },
        value_labels={
            new_name[column]: _labels_as_text(labels_by_code)
            for column, labels_by_code in (value_labels or {}).items()
            if column in new_name
        },
        notes=(*renaming_notes, *typed.notes),
        reading=replace(options, decimal=typed.decimal),
        traits=all_traits,
        untyped=untyped,
    )


def _typed_at_once(
    names: list[str], used: Collection[str] | None, options: ReadOptions
) -> list[str]:
    """The names of the columns whose typing cannot wait for their first use."""
    if used is None:
        return names
    if not set(options.text_columns) <= set(names):  # the error to come offers every name
        return names
    return [name for name in names if fold(name) in used or name in options.text_columns]


def _labels_as_text(labels_by_code: Mapping[Any, Any]) -> dict[str, str]:
    return {
        cell_text(code).strip(): str(label).strip()
        for code, label in labels_by_code.items()
        if str(label).strip()
    }


def _type(
    frame: pd.DataFrame,
    wanted: Sequence[str],
    name: str,
    options: ReadOptions,
    dates: Collection[str] = (),
) -> Typed:
    """Type the wanted columns, or all if only the others can tell what a number like 1,234 is."""
    columns = {column: plainly_typed(frame[column]) for column in wanted}
    typed = type_columns(columns, name, options, dates=dates)
    if typed.is_self_evident or set(wanted) == set(frame.columns):
        return typed
    return _type(frame, list(frame.columns), name, options, dates)


def _type_later(frame: pd.DataFrame, column: str, name: str, options: ReadOptions) -> pd.Series:
    return _type(frame, [column, *options.text_columns], name, options).frame[column]


def _overlaid(frame: pd.DataFrame, typed: pd.DataFrame) -> pd.DataFrame:
    """A copy of the frame in which the typed columns replace their originals."""
    frame = frame.reset_index(drop=True)
    for column in typed.columns:
        frame[column] = typed[column]
    return frame


def _texts_in(value: Any) -> Iterator[str]:
    """Yield every string in nested lists and mappings, keys included."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts_in([*value.keys(), *value.values()])
    elif isinstance(value, list):
        for item in value:
            yield from _texts_in(item)


def as_table(
    data: Table | pd.DataFrame, options: ReadOptions | None = None, plan: Plan | None = None
) -> Table:
    """Make a table of a caller's data, unless they are one already.

    With a plan, only the columns that it names under any key are typed at once.
    """
    if isinstance(data, Table):
        return data
    if not isinstance(data, pd.DataFrame):
        raise ReadError(
            "The data must be a Table or a DataFrame. For a file, call read_table first."
        )
    used = {fold(text) for text in _texts_in(plan.to_dict())} if plan else None
    return table_from_frame(data, options=options, used=used)


def choose_sheet(
    name: str, sheets: Sequence[str], wanted: str | None, likeliest: str
) -> tuple[str, list[str]]:
    """Return the sheet or object to read, and a note if it was chosen for the user."""
    if wanted is None:
        note = (
            f'The file holds {len(sheets)} tables. "{likeliest}" looks most like patient data and '
            "was read."
        )
        return likeliest, [note] if len(sheets) > 1 else []
    if wanted not in sheets:
        raise ReadError(f'"{name}" has no sheet or table "{wanted}". {nearest(wanted, sheets)}')
    return wanted, []
