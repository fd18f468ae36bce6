"""A data file as it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from carcore.errors import PlanError, nearest
from carcore.plan.read_options import ReadOptions
from carcore.table.column import Column


@dataclass(frozen=True, eq=False)
class Table:
    """Rows and columns, with what the file said about them and what was assumed.

    Attributes
    ----------
    frame : the data; a labelled column holds its codes
    labels : a description for each column that has one
    value_labels : for each labelled column, its labels by code (as text)
    notes : what was assumed or changed in reading
    reading : the options that were used, detected ones included
    sheets : the sheets or objects that the file offers
    row_numbers : each row's number in a text file or sheet, for messages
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

    @cached_property
    def columns(self) -> dict[str, Column]:
        rows = np.arange(1, len(self.frame) + 1) if self.row_numbers is None else self.row_numbers
        return {
            name: Column(
                name,
                self.frame[name],
                rows,
                self.labels.get(name, ""),
                self.value_labels.get(name, {}),
            )
            for name in self.frame.columns
        }

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise PlanError(f'"{self.name}" has no column "{name}". {nearest(name, self.columns)}')
        return self.columns[name]

    def describe(self) -> pd.DataFrame:
        """A row per column: name, kind, missing and label."""
        rows = [(c.name, c.kind, int(c.missing.sum()), c.label) for c in self.columns.values()]
        return pd.DataFrame(rows, columns=["name", "kind", "missing", "label"])
