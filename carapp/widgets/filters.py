"""Filters on a table's rows: values to keep, or a range of numbers."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls
from carapp.widgets.controls import Write
from carcore.plan import BOUNDS
from carcore.preparation import Selection, suggest_filters
from carcore.table import Column

_MOST_VALUES = 500
_FEW_NUMBERS = 12  # up to this many are offered as a list first
_PER_LINE = 3


def named_columns(rows: Selection) -> dict[str, str]:
    """Each column with its label, for a selectbox."""
    labels = {name: rows.unfiltered(name).label for name in rows.names}
    return {
        name: f"{name} · {label}" if label and label != name else name
        for name, label in labels.items()
    }


def choose(
    rows: Selection,
    filters: Mapping[str, Any],
    write: Write,
    key: str,
    place: Any,
    hidden: str | None = None,
    suggested: Sequence[str] | None = None,
) -> None:
    """Draw the choice of columns in ``place``, and below it a filter for each.

    A column with no values chosen is on show but filters nothing. The ``hidden`` column is shown
    only if it has a filter already. The columns first on show are the ``suggested`` ones, or else
    those that the file suggests.
    """
    state_key = f"{key} columns of {rows.table.sha256} {rows.table.reading.sheet}"
    first_offer = suggest_filters(rows) if suggested is None else suggested
    offered = st.session_state.setdefault(state_key, first_offer)
    names = [
        name
        for name in dict.fromkeys([*offered, *filters])
        if name in rows.names and (name != hidden or name in filters)
    ]

    def set_columns(chosen: list[str]) -> None:
        st.session_state[state_key] = chosen
        write({name: kept for name, kept in filters.items() if name in chosen})

    def set_filter(name: str, kept: Any) -> None:
        changed = {**filters, name: kept}
        write({column: changed[column] for column in names if changed.get(column)})

    with place:
        controls.select(
            "Filter rows on", key, names, set_columns, named_columns(rows), placeholder="No filter"
        )
    with st.container():
        for start in range(0, len(names), _PER_LINE):
            line = names[start : start + _PER_LINE]
            for cell, name in zip(st.columns(_PER_LINE), line, strict=False):
                with cell:
                    write_one = partial(set_filter, name)
                    _filter(rows.unfiltered(name), filters.get(name), write_one, f"{key} {name}")


def _filter(column: Column, kept: Any, write: Write, key: str) -> None:
    is_numeric = column.kind in ("numeric", "mixed")
    if kept:
        as_range = isinstance(kept, Mapping)
    else:
        has_many_values = column.series.nunique() > _FEW_NUMBERS
        as_range = is_numeric and st.session_state.get(f"{key} is a range", has_many_values)

    def set_kind(wanted: bool) -> None:
        st.session_state[f"{key} is a range"] = wanted
        write(None)

    if as_range:
        _range(column, kept, write, key)
    else:
        _values(column, kept, write, key)
    if is_numeric or as_range:
        controls.bound(st.toggle, "By range", f"{key} kind", as_range, set_kind)


def _values(column: Column, kept: Any, write: Write, key: str) -> None:
    values = {name: name for name in column.levels.names[:_MOST_VALUES]}
    may_be_incomplete = len(values) >= _MOST_VALUES
    if column.missing.any():
        values[""] = "(blank)"
    controls.select(
        f"Keep {controls.as_code(column.name)}",
        key,
        list(kept or []),
        write,
        values,
        placeholder="All",
        accept_new_options=may_be_incomplete,
    )


def _range(column: Column, kept: Any, write: Write, key: str) -> None:
    bounds = dict(kept or {})

    def set_bound(side: str, value: float | None) -> None:
        changed = bounds | {side: value}
        write({name: bound for name, bound in changed.items() if bound is not None})

    # A strict bound is shown only if a loaded plan has one.
    sides = [side for side in BOUNDS if side.startswith("at_") or side in bounds]
    with st.container(horizontal=True):
        for side in sides:
            controls.bound(
                st.number_input,
                f"{controls.as_code(column.name)} {side.replace('_', ' ')}",
                f"{key} {side}",
                float(bounds[side]) if side in bounds else None,
                partial(set_bound, side),
                value=None,
                step=1.0,
                format="%g",
                placeholder="Any",
            )
