"""The rows that a plan keeps, with baseline columns joined and missing codes applied."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.conventions.columns import often_tells_rows_apart
from carcore.errors import DataError, PlanError, RepeatedSubjectsError, counted, nearest, quoted
from carcore.plan import BOUNDS, Baseline, Filter, Value
from carcore.plan.record import EVERY_COLUMN
from carcore.preparation.rows.baseline import Join, join_on_subject
from carcore.table import Table
from carcore.table.column import Column
from carcore.table.short_floats import at_bounds
from carcore.table.values import numbers_of

Values = Mapping[str, Sequence[Value]]
_MANY_VALUES = 30  # a column with more is awkward to filter on


@dataclass(frozen=True)
class FilterStep:
    column: str
    rows: int  # left after it
    subjects: int | None


class Selection:
    """The rows of a table that pass the filters, whose positions are in ``rows``.

    Columns are cut and cleaned when first asked for, since most are never used.
    """

    def __init__(
        self,
        table: Table,
        filters: Mapping[str, Filter] | None = None,
        missing_codes: Values | None = None,
        subject: str | None = None,
        baseline: Baseline | None = None,
        baseline_table: Table | None = None,
    ) -> None:
        self.table = table
        self.subject = subject
        self.filters = filters or {}
        self.passing: dict[str, np.ndarray] = {}  # the rows that each filter alone keeps
        self.notes: list[str] = []
        self.steps: list[FilterStep] = []
        self.recoded: dict[str, int] = {}  # cells made missing, by column
        self._codes = missing_codes or {}
        self._cut: dict[str, Column] = {}
        self._whole = dict(table.columns)
        self.join = self._join(baseline, baseline_table) if baseline and subject else None
        if self.join:
            self._whole |= self.join.columns
            self.notes += self.join.notes
        for name in [*self._codes, subject]:
            if name and name != EVERY_COLUMN:
                self.unfiltered(name)  # refuses a column that the table lacks
        self.rows = self._filter()
        if baseline:
            self._note_unmatched_subjects(baseline)

    @property
    def names(self) -> list[str]:
        return list(self._whole)

    def unfiltered(self, name: str) -> Column:
        if name not in self._whole:
            raise self.table.no_such_column(name, self._whole)
        return self._whole[name]

    def column(self, name: str) -> Column:
        if name not in self._cut:
            column = self.unfiltered(name).take(self.rows)
            self._cut[name] = self.without_codes(column)
            if self._cut[name] is not column:
                self.recoded[name] = int(self._cut[name].missing.sum() - column.missing.sum())
        return self._cut[name]

    def without_codes(self, column: Column) -> Column:
        """The column, with the cells that hold a declared missing code made missing."""
        everywhere = () if column.name == self.subject else self._codes.get(EVERY_COLUMN, ())
        codes = [*self._codes.get(column.name, ()), *everywhere]
        if codes and (coded := column.matches(codes) & ~column.missing).any():
            return column.without(coded)
        return column

    def narrowed(
        self, rows: np.ndarray, name: str | None = None, passing: np.ndarray | None = None
    ) -> "Selection":
        """A copy with only these of the table's rows, as a record filter on ``name`` gives."""
        other = copy(self)
        other.rows = rows
        other._cut = {}
        other.recoded = {}
        if name and passing is not None:
            other.passing = self.passing | {name: passing}
        return other

    def passes(self, column: Column) -> np.ndarray:
        """Which cells the filter on this column keeps. A gap lies in no range."""
        wanted = self.filters[column.name]
        if not isinstance(wanted, Mapping):
            return column.matches(wanted)
        numbers = at_bounds(self.without_codes(column).numbers, wanted.values())
        return np.all([BOUNDS[side](numbers, bound) for side, bound in wanted.items()], axis=0)

    def require_one_row_each(self, what: str = "data") -> None:
        """Stop if the subject column repeats."""
        if self.subject and (problem := self.repeats(self.subject)):
            levels = self.column(self.subject).levels
            example = quoted([levels.names[levels.counts.argmax()]])
            raise RepeatedSubjectsError(
                f"The {what} need one row per patient, but {example} has several. {problem}"
            )

    def repeats(self, subject: str) -> str | None:
        """How many subjects have several rows, and what tells those apart. It names no patient."""
        levels = self.column(subject).levels
        repeated = np.flatnonzero(levels.counts > 1)
        if not len(repeated):
            return None
        remedy = "Their rows are identical. Remove the copies from the file."
        if telling := self._columns_that_differ(levels.codes, repeated):
            remedy = f"Their rows differ in {quoted(telling, 8)}. Filter to keep one row each."
        return f'"{subject}" repeats for {counted(len(repeated), "subject")}. {remedy}'

    def _columns_that_differ(self, subject: np.ndarray, repeated: np.ndarray) -> list[str]:
        """The columns that differ within the repeated subjects, the best to filter on first."""
        rows = np.isin(subject, repeated)
        rank = {}
        measurements = set()
        for name in self.names:
            codes, values = pd.factorize(self.column(name).series[rows])
            distinct_rows = len(pd.unique(subject[rows] * (len(values) + 1) + codes + 1))
            if distinct_rows > len(repeated):
                is_unfamiliar = not often_tells_rows_apart(name)
                rank[name] = is_unfamiliar, len(values) > _MANY_VALUES, -distinct_rows, name
                if is_unfamiliar and len(values) > _MANY_VALUES:
                    measurements.add(name)
        ranked = sorted(rank, key=lambda name: rank[name])
        # Measurements differ too, but a filter on one would choose patients by their outcome.
        return [name for name in ranked if name not in measurements] or ranked

    def passing_all(self, conditions: Sequence[np.ndarray]) -> np.ndarray:
        """Which of the table's rows meet every condition, of which there may be none."""
        return np.all([np.ones(len(self.table.frame), bool), *conditions], axis=0)

    def _note_unmatched_subjects(self, baseline: Baseline) -> None:
        if self.join is None:
            return
        unmatched = self.join.position[self.rows] < 0
        if unmatched.any():
            count = len(np.unique(self.column(str(self.subject)).levels.codes[unmatched]))
            left = " left after its filters" if baseline.filters else ""
            self.notes.append(
                f"{counted(count, 'subject')} had no baseline row{left}, so the joined columns "
                "are missing for them."
            )

    def _filter(self) -> np.ndarray:
        keep = np.ones(len(self.table.frame), bool)
        self.passing = {name: self.passes(self.unfiltered(name)) for name in self.filters}
        for name, wanted in self.filters.items():
            if isinstance(wanted, Mapping):
                self._check_range(name)
            else:
                self._check_values(self.unfiltered(name), wanted)
            keep &= self.passing[name]
            if not keep.any():
                raise DataError(f'No row is left after the filter on "{name}". Loosen the filters.')
            subjects = (
                self.unfiltered(self.subject).series[keep].nunique() if self.subject else None
            )
            self.steps.append(FilterStep(name, int(keep.sum()), subjects))
        return np.flatnonzero(keep)

    def _check_values(self, column: Column, wanted: Sequence[Value]) -> None:
        for value in wanted:
            if not column.matches([value]).any():
                raise PlanError(
                    f'The filter asks for "{value}", which column "{column.name}" does not hold. '
                    + nearest(value, column.levels.names[:1000])
                )

    def _check_range(self, name: str) -> None:
        """Text such as ">90" may lie on either side of a bound, so it stops the analysis."""
        others = [rows for other, rows in self.passing.items() if other != name]
        at_stake = np.flatnonzero(self.passing_all(others))
        column = self.without_codes(self.unfiltered(name).take(at_stake))
        if gaps := int(np.isnan(numbers_of(column)).sum()):
            self.notes.append(
                f'The range on "{name}" also left out {counted(gaps, "row")} without a value.'
            )

    def _join(self, baseline: Baseline, table: Table | None) -> Join:
        if baseline.file and table is None:
            raise PlanError(
                f'The plan takes baseline columns from a second table, "{baseline.file}". Supply '
                "it: on the Data page, with --baseline, or as analyze(..., baseline=)."
            )
        subject = str(self.subject)
        source = Selection(
            table or self.table, baseline.filters, subject=baseline.subject or subject
        )
        source.require_one_row_each("baseline data")
        return join_on_subject(self.table, self.unfiltered(subject), source, baseline.columns)
