"""Choosing repeated measures: the visits of a long file, or the columns of a wide one."""

import re
from typing import Any

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Chooser
from carcore.plan import AVERAGE
from carcore.preparation import Selection, in_visit_order, suggest_visit_column

_BEFORE_TREATMENT = re.compile(r"(?i).*(baseline|screen|enrol).*|0")
_MOST_OFFERED = 100


def _update(work: Chooser, **changes: Any) -> None:
    visits = {
        key: value for key, value in (work.draft.get("visits", {}) | changes).items() if value
    }
    if visits.get("primary") not in (AVERAGE, *visits.get("values", visits.get("columns", ()))):
        visits.pop("primary", None)
    work.choices.set_visits(visits)


def _primary(work: Chooser, names: list[str], default: str) -> None:
    choices = {name: name for name in names} | {AVERAGE: "The average over visits"}
    current = work.draft["visits"].get("primary", default)
    controls.select(
        "Primary visit", "primary visit", current, lambda v: _update(work, primary=v), choices
    )


def of_long_file(work: Chooser, rows: Selection) -> None:
    visits = work.draft.get("visits", {})
    column = visits.get("column") or suggest_visit_column(rows)
    is_long = rows.subject and not rows.unfiltered(rows.subject).series.is_unique
    if column not in rows.names or not (is_long or "column" in visits):
        return

    def offered(name: str) -> list[str]:
        return in_visit_order(rows.unfiltered(name).levels.names[:_MOST_OFFERED], rows, name)

    def use(name: str | None) -> None:
        work.choices.set_visits(None)
        if not name:  # the one visit is the one that was primary
            primary, used = visits.get("primary"), visits.get("values") or offered(column)
            work.choices.choose_entry("filters", column, [primary if primary in used else used[-1]])
        else:
            work.choices.choose_entry("filters", name, None)
            _update(
                work,
                column=name,
                values=[v for v in offered(name) if not _BEFORE_TREATMENT.fullmatch(v)],
            )

    current = "All visits" if "column" in visits else "One visit"
    controls.bound(
        st.radio,
        "Analyse",
        "visit mode",
        current,
        lambda mode: use(column if mode == "All visits" else None),
        options=["One visit", "All visits"],
        horizontal=True,
        help="With all visits, a mixed model also uses the patients who left early.",
    )
    if "column" in visits:
        which, values, primary = st.columns([2, 4, 2])
        with which:
            controls.select("Visit column", "visit column", column, use, named_columns(rows))
        with values:
            chosen = controls.select(
                "Visits after randomization",
                "visit values",
                list(visits.get("values", [])),
                lambda names: _update(work, values=in_visit_order(names, rows, column)),
                offered(column),
                placeholder="All",
            )
        with primary:
            names = in_visit_order(chosen, rows, column) or offered(column)
            _primary(work, names, names[-1])


def of_wide_file(work: Chooser, rows: Selection, outcome: str) -> None:
    visits = work.draft.get("visits", {})
    if "column" in visits:
        return

    def use(others: list[str]) -> None:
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
        use,
        columns,
        placeholder="None",
        help=about,
    )
    if others:
        _primary(work, in_visit_order(visits["columns"]), outcome)
