"""Choosing repeated measures: the visits of a long file, or the columns of a wide one."""

import re
from typing import Any

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Chooser
from carapp.workspace.refit import Draft
from carcore.plan import AVERAGE
from carcore.preparation import Selection, in_visit_order, suggest_visit_column

_BEFORE_TREATMENT = re.compile(r"(?i).*(baseline|screen|enrol).*|0")
_MOST_OFFERED = 100


def _update(work: Chooser, **changes: Any) -> None:
    """Change some entries of ``visits``. A primary visit that is no longer among them is unset."""
    changed = work.draft.get("visits", {}) | changes
    visits = {key: value for key, value in changed.items() if value}
    names = visits.get("values", visits.get("columns", ()))
    if visits.get("primary") not in (AVERAGE, *names):
        visits.pop("primary", None)
    work.choices.set_visits(visits)


def _primary(work: Chooser, names: list[str], default: str) -> None:
    controls.select(
        "Primary visit",
        "primary visit",
        work.draft["visits"].get("primary", default),
        lambda name: _update(work, primary=name),
        {name: name for name in names} | {AVERAGE: "The average over visits"},
    )


def of_long_file(work: Chooser, rows: Selection) -> None:
    visits = work.draft.get("visits", {})
    column = visits.get("column") or suggest_visit_column(rows)
    uses_all_visits = "column" in visits
    is_long = rows.subject and not rows.unfiltered(rows.subject).series.is_unique
    if column not in rows.names or not (is_long or uses_all_visits):
        return

    def set_column(name: str | None) -> None:
        work.choices.set_visits(None)
        if name:
            _use_all_visits(work, rows, name)
        else:
            _use_primary_visit(work, rows, column, visits)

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
    with values:
        chosen = controls.select(
            "Visits after randomization",
            "visit values",
            list(visits.get("values", [])),
            lambda names: _update(work, values=in_visit_order(names, rows, column)),
            _visits_in(rows, column),
            placeholder="All",
        )
    with primary:
        names = in_visit_order(chosen, rows, column) or _visits_in(rows, column)
        _primary(work, names, default=names[-1])


def _visits_in(rows: Selection, column: str) -> list[str]:
    return in_visit_order(rows.unfiltered(column).levels.names[:_MOST_OFFERED], rows, column)


def _use_all_visits(work: Chooser, rows: Selection, column: str) -> None:
    work.choices.choose_entry("filters", column, None)
    later = [visit for visit in _visits_in(rows, column) if not _BEFORE_TREATMENT.fullmatch(visit)]
    _update(work, column=column, values=later)


def _use_primary_visit(work: Chooser, rows: Selection, column: str, visits: Draft) -> None:
    """Filter the rows to the visit that was primary among ``visits``."""
    names = visits.get("values") or _visits_in(rows, column)
    primary = visits["primary"] if visits.get("primary") in names else names[-1]
    work.choices.choose_entry("filters", column, [primary])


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
