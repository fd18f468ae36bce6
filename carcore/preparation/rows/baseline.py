"""Baseline columns, joined on subject from a second table or from other rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from carcore.errors import DataError, counted, quoted
from carcore.plan.checks import number_text
from carcore.table import Column, Table


class Source(Protocol):
    """Rows of a table, one for each subject."""

    table: Table
    subject: str | None

    def column(self, name: str) -> Column: ...


@dataclass(frozen=True)
class Join:
    source: Source
    position: np.ndarray  # for each row of the data, its row of the source or -1
    unused: np.ndarray  # the source's rows that have a subject, and match none
    columns: dict[str, Column]  # under their joined names
    origin: dict[str, str]  # their names in the source
    notes: list[str]


def match_subjects(ours: Column, theirs: Column, their_file: str) -> np.ndarray:
    """For each of our cells, the position of the same subject among theirs, or -1."""
    by_number = ours.holds_numbers != theirs.holds_numbers  # 7 in one file, "007" in the other
    our_keys, their_keys = _keys(ours, by_number), _keys(theirs, by_number).dropna()
    if their_keys.duplicated().any():
        raise DataError(
            f'"{theirs.name}" has ids that differ only in leading zeros. Read both subject '
            "columns as text."
        )
    position = our_keys.map(pd.Series(their_keys.index, their_keys)).fillna(-1).to_numpy(int)
    if (position < 0).all():
        raise DataError(
            f'No value of "{ours.name}" is found in "{theirs.name}" of "{their_file}". '
            "Choose subject columns that hold the same ids."
        )
    return position


def join_on_subject(table: Table, ours: Column, source: Source, columns: Sequence[str]) -> Join:
    theirs = source.column(str(source.subject))
    position = match_subjects(ours, theirs, source.table.name)
    origin = {joined_name(name, table): name for name in columns}
    joined = {
        new: replace(source.column(old).take(position), name=new) for new, old in origin.items()
    }
    unused = np.setdiff1d(np.flatnonzero(~theirs.missing), position)
    notes = [
        f'Joined {quoted(joined)} from "{source.table.name}" on "{ours.name}". '
        f"{counted(len(unused), 'baseline row')} matched no subject."
    ]
    if source.table is not table:
        notes += [f'In "{source.table.name}": {note}' for note in source.table.notes]
    return Join(source, position, unused, joined, origin, notes)


def joined_name(name: str, table: Table) -> str:
    """A baseline column never replaces one of the table's, such as the outcome."""
    return f"{name} (baseline)" if name in table.columns else name


def _keys(column: Column, by_number: bool) -> pd.Series:
    values = column.levels.values
    if by_number:
        values = tuple(number_text(int(v)) if v.isascii() and v.isdigit() else v for v in values)
    return pd.Series(np.array([*values, None], dtype=object)[column.levels.codes])
