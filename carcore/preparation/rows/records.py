"""Which filters define the population, and which pick one of a patient's records."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from carcore.preparation.rows.selection import Selection
from carcore.table import Column

_PARAMETERS = ("param", "paramcd", "[a-z]{2}test", "[a-z]{2}testcd", "parameter")
_VISITS = ("avisit", "avisitn", "visit", "redcap_event_name", "week|month|time_?point")
# These describe a record even in a file that was already cut to one for each patient.
_OF_A_RECORD = re.compile(
    r"(?i)param(cd|n|eter)?|a?visit(n|num)?|atptn?|dtype|anl\d\dfl|ablfl|redcap_(event|repeat)_\w+"
)
_OF_A_VISIT = re.compile(r"(?i)day|^ady$|date|window|_complete$")


@dataclass(frozen=True)
class Record:
    """What every analysed record is of, where the file says."""

    parameter: str | None = None
    visit: str | None = None


def population_filters(rows: Selection) -> tuple[str, ...]:
    """The filters on something constant within a patient. The others pick a record."""
    names = [name for name in rows.filters if not _OF_A_RECORD.fullmatch(name)]
    if not (rows.subject and names):
        return tuple(names)
    patient, ids = pd.factorize(rows.unfiltered(rows.subject).series)
    return tuple(name for name in names if _is_constant(rows, name, patient, len(ids)))


def _is_constant(rows: Selection, name: str, patient: np.ndarray, n: int) -> bool:
    column, wanted = rows.unfiltered(name), rows.filters[name]
    codes = value_codes(rows.without_codes(column))
    if not conflicts(codes + 1, patient, patient >= 0, n).any():
        return True
    # A value may be written on one row and left blank on the rest, as sex is in REDCap. A flag
    # that is "Y" or blank looks the same but marks records, and so does a filter for blanks.
    asks_for_blank = not isinstance(wanted, Mapping) and "" in wanted
    filled = (patient >= 0) & (codes >= 0)
    if asks_for_blank or not filled.any() or rows.passing[name][filled].all():
        return False
    # What only the chosen visit holds, such as its day, is unknown for those who left before it.
    picking = [kept for other, kept in rows.passing.items() if _picks_a_record(rows, other)]
    if picking and (chosen := np.all(picking, axis=0) & (patient >= 0))[filled].all():
        many_left = 20 * (n - len(np.unique(patient[chosen]))) > n
        if many_left or (_OF_A_VISIT.search(name) and len(np.unique(patient[filled])) < n):
            return False
    return not is_variable(codes, patient, filled, n)


def _picks_a_record(rows: Selection, name: str) -> bool:
    return bool(_OF_A_RECORD.fullmatch(name)) or _varies(rows, name)


def _varies(rows: Selection, name: str) -> bool:
    patient, ids = pd.factorize(rows.unfiltered(str(rows.subject)).series)
    codes = value_codes(rows.unfiltered(name))
    return is_variable(codes, patient, (patient >= 0) & (codes >= 0), len(ids))


def baseline_population(rows: Selection, treatment: str) -> tuple[str, ...]:
    """The baseline filters that pick patients rather than records, if they take the arm too."""
    if not rows.join or treatment not in rows.join.origin:
        return ()
    source = cast(Selection, rows.join.source)
    records = [kept for name, kept in source.passing.items() if _picks_a_record(source, name)]
    at_baseline = np.all([np.ones(len(source.table.frame), bool), *records], axis=0)
    return tuple(name for name, kept in source.passing.items() if not kept[at_baseline].all())


def value_codes(column: Column) -> np.ndarray:
    """A number for each distinct value, and -1 for a gap."""
    if column.holds_numbers:
        return np.asarray(pd.factorize(column.series)[0])
    return column.levels.with_spellings_merged().codes


def conflicts(codes: np.ndarray, patient: np.ndarray, among: np.ndarray, n: int) -> np.ndarray:
    """(n,) the patients who have several values among these rows."""
    one = np.zeros(n, np.int64)
    one[patient[among]] = codes[among]
    return np.bincount(patient[among], codes[among] != one[patient[among]], n) > 0


def is_variable(codes: np.ndarray, patient: np.ndarray, among: np.ndarray, n: int) -> bool:
    """Whether values change within patients. Up to one patient in 20 is taken for a slip."""
    could_differ = np.bincount(patient[among], minlength=n) > 1
    return bool(20 * conflicts(codes, patient, among, n).sum() > could_differ.sum())


def describe_records(rows: Selection, who: np.ndarray) -> Record:
    def shared_value(patterns: tuple[str, ...]) -> str | None:
        for pattern in patterns:
            for name in rows.names:
                if re.fullmatch(pattern, name, re.IGNORECASE):
                    column = rows.column(name).take(who)
                    if column.series.nunique(dropna=False) == 1 and column.kind != "empty":
                        (value,) = column.levels.names
                        return value if column.strays.any() else f"{name} {value}"
        return None

    return Record(shared_value(_PARAMETERS), shared_value(_VISITS))


def imputed_records(rows: Selection) -> np.ndarray:
    """Which kept rows ADaM marks as imputed or derived, such as carried-forward outcomes."""
    marks = [name for name in rows.names if name.upper() == "DTYPE"]
    return ~rows.column(marks[0]).missing if marks else np.zeros(len(rows.rows), bool)


def is_parameter_column(name: str) -> bool:
    return bool(re.fullmatch("|".join(_PARAMETERS), name.lower()))


def suggest_parameter_column(rows: Selection) -> str | None:
    """The column that tells a long file's measurements apart; the filtered one if there is one."""
    named = [name for name in rows.names if is_parameter_column(name)]
    return next((name for name in named if name in rows.filters), next(iter(named), None))


def parameter_names(rows: Selection, column: str) -> dict[str, str]:
    """Each parameter with its name in full, which PARAM gives for PARAMCD."""
    codes = rows.unfiltered(column).levels
    full = re.sub("(?i)cd$", "", column)
    words = rows.unfiltered(full if full in rows.names else column).levels
    values, first = np.unique(codes.codes, return_index=True)
    return {
        codes.names[value]: words.names[word] if word >= 0 else codes.names[value]
        for value, word in zip(values, words.codes[first], strict=True)
        if value >= 0
    }
