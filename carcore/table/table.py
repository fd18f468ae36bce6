"""A data file as it was read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from carcore.errors import PlanError, ReadError, nearest, quoted
from carcore.plan.read_options import ReadOptions
from carcore.table.column import Column, Traits, fold
from carcore.table.deferred import DeferredColumn


@dataclass(frozen=True, eq=False)
class Table:
    """Rows and columns, with what the file said about them and what was assumed.

    Attributes
    ----------
    frame : the data; a labelled column holds its codes
    name : what the file is called in messages
    labels : a description for each column that has one
    value_labels : for each labelled column, its labels by code (as text)
    notes : what was assumed or changed in reading
    reading : the options that were used, detected ones included
    sheets : the sheets or objects that the file offers
    sha256 : the checksum of the file's bytes; None for a data frame
    row_numbers : each row's number in a text file or sheet, for messages
    traits : what the file says about a column, such as that it is nominal
    skipped : for each of the file's columns that could not be read, why, and the remedy
    warnings : signs that the rows are not one patient each
    file_format : such as "text", "workbook" or "xport"; None for a data frame
    untyped : for each column that ``frame`` holds as the caller gave it, a function that types it
    """

    frame: pd.DataFrame = field(repr=False)
    name: str = "data frame"
    labels: Mapping[str, str] = field(default_factory=dict, repr=False)
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    sha256: str | None = None
    row_numbers: np.ndarray | None = field(default=None, repr=False)
    traits: Mapping[str, Traits] = field(default_factory=dict, repr=False)
    skipped: Mapping[str, str] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    file_format: str | None = None
    untyped: Mapping[str, Callable[[], pd.Series]] = field(default_factory=dict, repr=False)

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The columns by name. Their cells are fetched on first use."""
        rows = np.arange(1, len(self.frame) + 1) if self.row_numbers is None else self.row_numbers
        return {
            name: DeferredColumn(
                name,
                self.untyped.get(name) or partial(_cells, self.frame, name),
                rows,
                self.labels.get(name, ""),
                self.value_labels.get(name, {}),
                self.traits.get(name, Traits()),
            )
            for name in self.frame.columns
        }

    def column(self, name: str) -> Column:
        """The column with exactly this name. If there is none, a ``PlanError`` suggests one."""
        if name not in self.columns:
            raise self.no_such_column(name, self.columns)
        return self.columns[name]

    def no_such_column(self, name: str, choices: Iterable[str]) -> PlanError:
        """The error for a name that is not among the choices. A skipped column says why."""
        for title, why in self.skipped.items():
            if fold(title) == fold(name):
                return PlanError(f'Column "{title}" of "{self.name}" was skipped. {why}')
        return PlanError(f'"{self.name}" has no column "{name}". {nearest(name, choices)}')

    def skipping(self, reasons: Mapping[str, str]) -> "Table":
        """The table without the columns that ``reasons`` names, and with a note per reason."""
        names_by_reason: dict[str, list[str]] = {}
        for name, why in reasons.items():
            names_by_reason.setdefault(why, []).append(name)
        notes = [f"Skipped {quoted(names)}. {why}" for why, names in names_by_reason.items()]
        frame = self.frame.drop(columns=list(reasons), errors="ignore")
        if notes and frame.columns.empty:
            raise ReadError(f'No column of "{self.name}" can be read. {" ".join(notes)}')
        return replace(self, frame=frame, skipped={**self.skipped, **reasons}).noting(notes)

    def noting(self, notes: Iterable[str]) -> "Table":
        """The table with these notes ahead of those that it has."""
        return replace(self, notes=(*notes, *self.notes))

    def describe(self) -> pd.DataFrame:
        """Summarise the columns.

        Returns
        -------
        A data frame with a row per column: its ``name``, its ``kind`` (numeric, categorical,
        mixed, date, text or empty), the number of cells that are ``missing``, and its ``label``.
        """
        rows = [
            (column.name, column.kind, int(column.missing.sum()), column.label)
            for column in self.columns.values()
        ]
        return pd.DataFrame(rows, columns=["name", "kind", "missing", "label"])


def _cells(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[name]
