"""Which filters define the population, and which pick one of a patient's records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from carcore.conventions import adam, columns
from carcore.preparation.rows.selection import Selection
from carcore.table import Column

_PATIENTS_PER_SLIP = 20  # what holds for all but one in so many is taken for the rule


@dataclass(frozen=True)
class Record:
    """What every analysed record is of, where the file says."""

    parameter: str | None = None
    visit: str | None = None


def population_filters(rows: Selection) -> tuple[str, ...]:
    """The filters on something constant within a patient. The others pick a record."""
    names = [name for name in rows.filters if not columns.describes_a_record(name)]
    if not (rows.subject and names):
        return tuple(names)
    patient, ids = pd.factorize(rows.unfiltered(rows.subject).series)
    return tuple(name for name in names if _is_constant(rows, name, patient, len(ids)))


def _is_constant(rows: Selection, name: str, patient: np.ndarray, n: int) -> bool:
    """Whether a filtered column describes the patient. ``patient`` numbers the rows' subjects."""
    codes = value_codes(rows.without_codes(rows.unfiltered(name)))
    if not conflicts(codes + 1, patient, patient >= 0, n).any():
        return True
    # A value may be written on one row and left blank on the rest, as sex is in REDCap. A flag
    # that is "Y" or blank looks the same but marks records, and so does a filter for blanks.
    wanted = rows.filters[name]
    asks_for_blank = not isinstance(wanted, Mapping) and "" in wanted
    filled = (patient >= 0) & (codes >= 0)
    if asks_for_blank or not filled.any() or rows.passing[name][filled].all():
        return False
    if _belongs_to_the_chosen_visit(rows, name, patient, filled, n):
        return False
    return not is_variable(codes, patient, filled, n)


def _belongs_to_the_chosen_visit(
    rows: Selection, name: str, patient: np.ndarray, filled: np.ndarray, n: int
) -> bool:
    """What only that visit holds, such as its day, is unknown for those who left before it."""
    picking = [kept for other, kept in rows.passing.items() if picks_a_record(rows, other)]
    if not picking:
        return False
    chosen = np.all(picking, axis=0) & (patient >= 0)
    if not chosen[filled].all():
        return False
    left_before = n - len(np.unique(patient[chosen]))
    some_lack_it = len(np.unique(patient[filled])) < n
    many_left = _PATIENTS_PER_SLIP * left_before > n
    return many_left or (columns.describes_a_visit(name) and some_lack_it)


def picks_a_record(rows: Selection, name: str) -> bool:
    """Whether a filter on this column chooses among each patient's rows."""
    return columns.describes_a_record(name) or (rows.subject is not None and _varies(rows, name))


def _varies(rows: Selection, name: str) -> bool:
    patient, ids = pd.factorize(rows.unfiltered(str(rows.subject)).series)
    codes = value_codes(rows.unfiltered(name))
    return is_variable(codes, patient, (patient >= 0) & (codes >= 0), len(ids))


def baseline_population(rows: Selection, treatment: str) -> tuple[str, ...]:
    """The baseline filters that pick patients rather than records, if they take the arm too."""
    if not rows.join or treatment not in rows.join.origin:
        return ()
    source = cast(Selection, rows.join.source)
    records = [kept for name, kept in source.passing.items() if picks_a_record(source, name)]
    at_baseline = source.passing_all(records)
    return tuple(name for name, kept in source.passing.items() if not kept[at_baseline].all())


def value_codes(column: Column) -> np.ndarray:
    """A number for each distinct value, and -1 for a gap."""
    if column.holds_numbers:
        return np.asarray(pd.factorize(column.series)[0])
    return column.levels.with_spellings_merged().codes


def conflicts(codes: np.ndarray, patient: np.ndarray, among: np.ndarray, n: int) -> np.ndarray:
    """For each of the n patients, whether they have several values among these rows."""
    some_value = np.zeros(n, np.int64)
    some_value[patient[among]] = codes[among]
    return np.bincount(patient[among], codes[among] != some_value[patient[among]], n) > 0


def is_variable(codes: np.ndarray, patient: np.ndarray, among: np.ndarray, n: int) -> bool:
    """Whether values change within patients. Up to one patient in 20 is taken for a slip."""
    could_differ = np.bincount(patient[among], minlength=n) > 1
    return bool(_PATIENTS_PER_SLIP * conflicts(codes, patient, among, n).sum() > could_differ.sum())


def describe_records(rows: Selection, who: np.ndarray) -> Record:
    """The parameter and the visit that the records at these positions share."""

    def shared_value(patterns: tuple[str, ...]) -> str | None:
        for name in columns.named_like(patterns, rows.names):
            column = rows.column(name).take(who)
            if column.series.nunique(dropna=False) == 1 and column.kind != "empty":
                (value,) = column.levels.names
                is_word = column.strays.any()
                return value if is_word else f"{name} {value}"
        return None

    return Record(shared_value(columns.PARAMETER), shared_value(columns.VISIT_LABEL))


def imputed_records(rows: Selection) -> np.ndarray:
    """Which kept rows ADaM marks as imputed, or as derived in a way that is not known."""
    name = adam.derivation_column(rows.names)
    if name is None:
        return np.zeros(len(rows.rows), bool)
    levels = rows.column(name).levels
    return np.array([*(not adam.is_observed(mark) for mark in levels.names), False])[levels.codes]


def suggest_parameter_column(rows: Selection) -> str | None:
    """The column that tells a long file's measurements apart; the filtered one if there is one."""
    named = [name for name in rows.names if columns.is_parameter(name)]
    filtered = [name for name in named if name in rows.filters]
    return next(iter(filtered + named), None)


def parameter_names(rows: Selection, column: str) -> dict[str, str]:
    """Each parameter's code with its name in full, which PARAM gives for PARAMCD."""
    codes = rows.unfiltered(column).levels
    in_full = adam.full_name_column(column)
    words = rows.unfiltered(in_full if in_full in rows.names else column).levels
    values, first_rows = np.unique(codes.codes, return_index=True)
    return {
        codes.names[value]: words.names[word] if word >= 0 else codes.names[value]
        for value, word in zip(values, words.codes[first_rows], strict=True)
        if value >= 0
    }
