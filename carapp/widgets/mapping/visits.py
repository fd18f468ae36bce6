"""Choosing repeated measures: the visits of a long file, or the columns of a wide one."""

from typing import Any

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Chooser, Workspace
from carcore import CarError
from carcore.plan import AVERAGE, Visits
from carcore.preparation import (
    LongVisits,
    Selection,
    column_that_numbers_rows,
    in_visit_order,
    suggest_visit_column,
)

_MOST_OFFERED = 100


def _update(work: Chooser, **changes: Any) -> None:
    """Change some entries of ``visits``. A primary visit that is no longer among them is unset."""
    changed = work.draft.get("visits", {}) | changes
    visits = {key: value for key, value in changed.items() if value}
    names = visits.get("values", visits.get("columns", ()))
    if names and visits.get("primary") not in (AVERAGE, *names):
        visits.pop("primary", None)
    work.choices.set_visits(visits)


def _primary(work: Chooser, names: list[str], default: str | None) -> None:
    controls.select(
        "Primary visit",
        "primary visit",
        work.draft["visits"].get("primary", default),
        lambda name: _update(work, primary=name),
        {name: name for name in names} | {AVERAGE: "The average over visits"},
        placeholder="Choose it",
    )


def can_use_all(rows: Selection) -> bool:
    """Whether the rows that are left belong to several visits of named subjects."""
    return bool(rows.subject and suggest_visit_column(rows))


def of_long_file(work: Workspace, rows: Selection) -> None:
    visits = work.draft.get("visits", {})
    uses_all_visits = "column" in visits
    is_long = rows.subject and not rows.unfiltered(rows.subject).series.is_unique
    if not (is_long or uses_all_visits):
        return
    column = visits.get("column") or suggest_visit_column(rows)
    if not column:
        column = work.remembered.numbering_column.get(rows, lambda: column_that_numbers_rows(rows))
    if column not in rows.names:
        return

    def set_column(name: str | None) -> None:
        analysed = _as_analysed(work, rows)[1] if uses_all_visits else None
        work.choices.set_visits(None)
        if name:
            _use_all_visits(work, name)
        elif analysed and analysed != AVERAGE:
            work.choices.choose_entry("filters", column, [analysed])

    controls.bound(
        st.radio,
        "Analyse",
        "visit mode",
        "All visits" if uses_all_visits else "One visit",
        lambda mode: set_column(column if mode == "All visits" else None),
        options=["One visit", "All visits"],
        horizontal=True,
        help="With all visits, a mixed model also uses the patients who left early.",
    )
    if not uses_all_visits:
        return
    which, values, primary = st.columns([2, 4, 2])
    with which:
        controls.select("Visit column", "visit column", column, set_column, named_columns(rows))
    used, analysed = _as_analysed(work, rows)
    with values:
        controls.select(
            "Visits after randomization",
            "visit values",
            list(visits.get("values", [])),
            lambda names: _update(
                work, values=in_visit_order(names, rows, column), primary=analysed
            ),
            _visits_in(rows, column),
            placeholder=", ".join(used) or "All scheduled ones",
        )
    with primary:
        _primary(work, used, default=analysed)


def _as_analysed(work: Workspace, rows: Selection) -> tuple[list[str], str | None]:
    """The visits that the analysis uses, and its primary one unless that would be a guess."""
    visits = Visits(**work.draft["visits"])
    outcome = work.draft.get("outcome") if work.draft.get("outcome") in rows.names else None
    baselines = [name for name in work.choices.covariates() if name in rows.names]
    try:
        filtered = work.selection()
        long = LongVisits(filtered, visits, outcome, baselines)
    except CarError:  # the rows are not ready, which is said below the filters
        names = [str(name) for name in visits.values] or _visits_in(rows, str(visits.column))
        return names, work.draft["visits"].get("primary")
    return long.names, long.certain_primary


def _visits_in(rows: Selection, column: str) -> list[str]:
    return in_visit_order(rows.unfiltered(column).levels.names[:_MOST_OFFERED], rows, column)


def _use_all_visits(work: Chooser, column: str) -> None:
    """The visit that a filter had picked stays the primary one."""
    picked = work.choices.filters().get(column)
    confirmed = picked[0] if isinstance(picked, list) and len(picked) == 1 else None
    work.choices.choose_entry("filters", column, None)
    _update(work, column=column, primary=confirmed)


def of_wide_file(work: Chooser, rows: Selection, outcome: str) -> None:
    visits = work.draft.get("visits", {})
    if "column" in visits:
        return

    def set_others(others: list[str]) -> None:
        if others:
            _update(work, columns=[*others, outcome])
        else:
            work.choices.set_visits(None)

    others = [name for name in visits.get("columns", []) if name != outcome]
    columns = {name: label for name, label in named_columns(rows).items() if name != outcome}
    about = "A mixed model then also uses the patients who left early."
    controls.select(
        "The same outcome at other visits",
        "other visits",
        others,
        set_others,
        columns,
        placeholder="None",
        help=about,
    )
    if others:
        _primary(work, in_visit_order(visits["columns"]), outcome)
