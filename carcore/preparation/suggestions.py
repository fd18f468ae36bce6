"""Likely roles of columns, for the user to confirm. Covariates are never suggested."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from carcore import limits
from carcore.conventions import adam, arms, columns, events
from carcore.preparation.rows.selection import Selection
from carcore.table.column import Column
from carcore.table.values import SUBJECT_NAME

_MOST_ARMS = 8
_MOST_LEVELS = 10  # of a scale
_MOST_STATUSES = 4
_FEWEST_TIMES = 5  # distinct ones
_PATIENTS_PER_STRATUM = 8


def suggest_subject(rows: Selection) -> str | None:
    patterns = (adam.SUBJECT, SUBJECT_NAME.pattern.removeprefix("(?i)"))
    return _first(rows, patterns, lambda column: column.series.nunique() > 2)


def suggest_treatment(rows: Selection) -> str | None:
    by_name = _first(
        rows, columns.TREATMENT, lambda column: 2 <= column.series.nunique() <= _MOST_ARMS
    )
    return by_name or _first(rows, (".*",), _names_a_control)


def suggest_outcome(rows: Selection) -> str | None:
    def is_usable(column: Column) -> bool:
        return column.kind in ("numeric", "mixed") or column.series.nunique() == 2

    return _first(rows, columns.OUTCOME, is_usable)


def suggest_status(rows: Selection, outcome: str, or_any: bool = False) -> str | None:
    """The column that says which of the outcome's values are censored, by the two names.

    A status that is about another event is never suggested, unless ``or_any`` asks only whether
    the outcome may be censored at all.
    """
    column = rows.column(outcome)
    if not _could_be_times(column):
        return None

    def has_few_values(name: str) -> bool:
        return name == adam.CENSORING or 2 <= rows.column(name).series.nunique() <= _MOST_STATUSES

    others = [name for name in rows.names if name != outcome]
    named = [name for name in others if events.names_censoring(name)]
    if events.names_a_time(f"{outcome} {column.label}"):
        same_subject = [name for name in others if events.paired_status(outcome, [name])]
        if paired := events.paired_status(outcome, list(filter(has_few_values, same_subject))):
            return paired
        named += [name for name in others if events.names_a_status(name) and name not in named]
    candidates = list(filter(has_few_values, named))
    if not candidates or or_any:
        return next(iter(candidates), None)
    if adam.status_for(outcome, candidates):
        return adam.CENSORING
    is_unclaimed = events.names_no_subject(outcome) or events.names_no_subject(candidates[0])
    return candidates[0] if len(candidates) == 1 and is_unclaimed else None


def suggest_outcome_type(rows: Selection, outcome: str) -> dict[str, str]:
    """The plan's keys for a type other than continuous or binary, if the column looks like one."""
    column = rows.column(outcome)
    n_values = column.series.nunique()
    is_whole = _holds_whole_numbers(column)
    if (
        is_whole
        and n_values > 2
        and not (column.numbers < 0).any()
        and events.names_a_count(outcome)
    ):
        exposures = [
            name for name in rows.names if name != outcome and events.names_an_exposure(name)
        ]
        if exposures:
            return {"outcome_type": "count", "exposure": exposures[0]}
        return {"outcome_type": "count"}
    if status := suggest_status(rows, outcome):
        return {"outcome_type": "time_to_event", "status": status}
    is_time = events.names_a_time(f"{outcome} {column.label}")
    if column.kind == "date" or (is_time and suggest_status(rows, outcome, or_any=True)):
        return {"outcome_type": "time_to_event"}
    if (is_whole or column.kind == "categorical") and 2 < n_values <= _MOST_LEVELS:
        return {"outcome_type": "ordinal"}
    return {}


def suggest_strata(rows: Selection) -> list[str]:
    most = max(2, len(rows.rows) // _PATIENTS_PER_STRATUM)
    name = _first(rows, columns.STRATUM, lambda column: 2 <= column.series.nunique() <= most)
    return [name] if name else []


def suggest_visit_column(rows: Selection) -> str | None:
    return _first(rows, columns.VISIT, lambda column: column.series.nunique() > 1)


def column_that_numbers_rows(rows: Selection) -> str | None:
    """The first column whose few values tell each subject's rows apart, whatever its name."""
    if not rows.subject:
        return None
    subject = rows.column(rows.subject).series
    for name in rows.names:
        values = rows.column(name).series
        if not 1 < values.nunique() <= limits.VISITS:
            continue
        if not pd.MultiIndex.from_arrays([subject, values]).has_duplicates:
            return name
    return None


def suggest_control(names: Sequence[str]) -> str | None:
    return arms.likely_control(names)


def suggest_filters(rows: Selection) -> list[str]:
    """The ADaM and REDCap columns that usually pick one row per patient."""
    return [
        name
        for name in columns.USUAL_FILTERS
        if name in rows.names and len(rows.unfiltered(name).series.unique()) > 1
    ]


def _could_be_times(column: Column) -> bool:
    if column.kind != "numeric" or np.nanmin(column.numbers) < 0:
        return False
    return column.series.nunique() >= _FEWEST_TIMES


def _holds_whole_numbers(column: Column) -> bool:
    if column.kind != "numeric" or not np.isfinite(column.numbers[~column.missing]).all():
        return False
    return not (column.numbers % 1 > 0).any()


def _names_a_control(column: Column) -> bool:
    if column.holds_numbers and not column.value_labels:
        return False
    if column.series.nunique() > _MOST_ARMS:
        return False
    return arms.plain_control(column.levels.names) not in (None, "0")


def _first(rows: Selection, patterns: Sequence[str], fits: Callable[[Column], bool]) -> str | None:
    """The first column that is named like one of the patterns, and whose values fit."""
    named = columns.named_like(patterns, rows.names)
    return next((name for name in named if fits(rows.column(name))), None)
