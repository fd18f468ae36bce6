"""The list of patients, made before any record is chosen."""

from dataclasses import dataclass, replace
from itertools import chain, combinations, islice

import numpy as np
import pandas as pd

from carcore.conventions import adam
from carcore.errors import quoted
from carcore.preparation.rows.records import conflicts, is_variable, population_filters, value_codes
from carcore.preparation.rows.selection import Selection
from carcore.table import Column, fold

_MOST_SUBSETS = 64  # of the record filters, when they are relaxed
_AGREEMENT = 0.95  # of two files' cells, for their columns to be the same one


@dataclass(frozen=True)
class Gathered:
    """A baseline column with a cell for every patient."""

    column: Column
    unknown: np.ndarray  # no row tells whether it was recorded, so this is no ordinary gap


class Patients:
    """Everyone in the file or its baseline table.

    First come those with a record, in the order of ``rows.rows``; then the file's other
    subjects; then those whom only the baseline table has. Without a subject column, the
    records are all that is known.
    """

    def __init__(self, rows: Selection) -> None:
        self.rows = rows
        self.population_filters = population_filters(rows)
        self.n_records = self._n_in_file = len(rows.rows)
        self._patient = np.full(len(rows.table.frame), -1)  # of each row
        self._patient[rows.rows] = np.arange(self.n_records)
        if rows.subject and self.n_records < len(self._patient):
            self._number_the_others(rows.unfiltered(rows.subject))
        self._baseline_row = np.full(self._n_in_file, -1)
        if rows.join:
            listed = self._patient >= 0
            self._baseline_row[self._patient[listed]] = rows.join.position[listed]
            self._baseline_row = np.append(self._baseline_row, rows.join.unused)
        self.n = len(self._baseline_row)
        self.has_record = np.arange(self.n) < self.n_records
        self.in_file = np.arange(self.n) < self._n_in_file
        self.in_population = np.ones(self.n, bool)
        self.undecided = np.zeros(self.n, bool)  # a population filter cannot be applied to them
        for name in self.population_filters:
            self._restrict(name)

    def _number_the_others(self, subject: Column) -> None:
        codes, ids = pd.factorize(subject.series)
        number = np.full(len(ids) + 1, -1)
        number[codes[self.rows.rows]] = np.arange(self.n_records)
        others = np.flatnonzero(number[:-1] < 0)
        number[others] = self.n_records + np.arange(len(others))
        self._patient = np.where(codes < 0, self._patient, number[codes])
        self._n_in_file += len(others)

    def _restrict(self, name: str) -> None:
        meets = self._have_a_row(self.rows.passing[name])
        if not self.in_file.all():
            if (copy := self._in_baseline_table(name)) is None:
                self.undecided |= ~self.in_file
            else:
                meets |= self.rows.passes(copy) & ~self.in_file
        self.in_population &= meets

    def _have_a_row(self, among: np.ndarray) -> np.ndarray:
        return np.bincount(self._patient[among & (self._patient >= 0)], minlength=self.n) > 0

    def name_of(self, patient: int) -> str:
        """How a message names a patient: by their id, or else by their row."""
        rows = self.rows
        if rows.subject:
            ids = self.gather(rows.subject).column.take(np.array([patient])).levels.names
            if ids:
                return f"patient {quoted(ids)}"
        return f"the patient in row {rows.column(rows.names[0]).rows[patient]}"

    def gather(self, name: str) -> Gathered:
        """Every patient's value: from their record, their other rows or the baseline table."""
        rows = self.rows
        if self.n == self.n_records and not rows.column(name).missing.any():
            return Gathered(rows.column(name), ~self.has_record)
        whole = rows.without_codes(rows.unfiltered(name))
        position, unknown = self._locate(whole)
        blank = np.flatnonzero(position[: self.n_records] < 0)
        position[blank] = rows.rows[blank]  # so that a message names the record's own row
        column = whole.take(position)
        if unknown.any() and (copy := self._in_baseline_table(name)) is not None:
            found = unknown & (self._baseline_row >= 0)
            return Gathered(_filled(column, rows.without_codes(copy), found), unknown & ~found)
        return Gathered(column, unknown)

    def _locate(self, whole: Column) -> tuple[np.ndarray, np.ndarray]:
        """The row that holds each patient's value, or -1, and whose value is unknown.

        A column such as ADaM's BASE is constant only within a parameter. So the record filters
        are relaxed a few at a time, and rows are used only if the column is constant over them.
        """
        patient, records = self._patient, self.rows.rows
        position = np.full(self.n, -1)
        position[: self.n_records] = np.where(whole.missing[records], -1, records)
        known = self.has_record.copy()
        if self.n_records == len(patient):
            return position, ~known
        codes = value_codes(whole)
        is_record = np.isin(np.arange(len(patient)), records)
        for among in self._wider_selections():
            filled = among & (codes >= 0)
            if is_variable(codes, patient, filled, self.n):
                continue
            agreed = ~conflicts(codes, patient, filled, self.n)
            found = np.full(self.n, -1)
            found[patient[filled]] = np.flatnonzero(filled)
            position = np.where((position < 0) & agreed, found, position)
            # A blank is a true gap only on rows that usually carry the value.
            carriers = self._have_a_row(filled & ~is_record).sum()
            could_carry = (self._have_a_row(among & ~is_record) & (found >= 0)).sum()
            if 2 * carriers >= max(1, could_carry):
                known |= self._have_a_row(among) & agreed
            if (position >= 0)[self.in_file].all():
                break
        return position, ~known & (position < 0)

    def _wider_selections(self) -> list[np.ndarray]:
        """The rows that pass some of the record filters, those nearest to the record first."""
        passing = self.rows.passing
        names = [name for name in passing if name not in self.population_filters]
        subsets = chain.from_iterable(combinations(names, size) for size in range(len(names) + 1))
        return [
            np.all([self._patient >= 0, *(passing[name] for name in subset)], axis=0)
            for subset in list(islice(subsets, _MOST_SUBSETS))[::-1]
        ]

    def _in_baseline_table(self, name: str) -> Column | None:
        """The baseline table's copy of a column, by patient, if it agrees with the file's."""
        join = self.rows.join
        if join is None:
            return None
        is_subject = name == self.rows.subject  # the join has already matched those
        twin = str(join.source.subject) if is_subject else join.origin.get(name, name)
        if twin not in join.source.table.columns:
            twin = adam.in_subject_table(twin)
        if twin not in join.source.table.columns:
            return None
        theirs = join.source.column(twin)
        is_joined = is_subject or name in join.origin
        if not is_joined and not _agree(self.rows.unfiltered(name), theirs.take(join.position)):
            return None
        return replace(theirs.take(self._baseline_row), name=name)


def _names(column: Column) -> np.ndarray:
    return np.array([*column.levels.names, None], dtype=object)[column.levels.codes]


def _agree(ours: Column, theirs: Column) -> bool:
    both = ~ours.missing & ~theirs.missing
    if ours.holds_numbers and theirs.holds_numbers:
        same = np.isclose(ours.numbers[both], theirs.numbers[both])
    else:
        pairs = zip(_names(ours)[both], _names(theirs)[both], strict=True)
        same = np.array([fold(left) == fold(right) for left, right in pairs])
    return bool(both.any() and same.mean() >= _AGREEMENT)


def _filled(column: Column, other: Column, where: np.ndarray) -> Column:
    if column.holds_numbers and not other.strays.any():
        return replace(column, series=pd.Series(np.where(where, other.numbers, column.numbers)))
    names = pd.Series(np.where(where, _names(other), _names(column)), dtype="str")
    return replace(column, series=names, value_labels={})
