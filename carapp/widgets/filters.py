"""Filters on a table's rows: values to keep, or a range of numbers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls
from carcore.plan import BOUNDS
from carcore.preparation import Selection, suggest_filters
from carcore.table import Column

_MOST_VALUES = 500
_FEW_NUMBERS = 12  # up to this many are offered as a list first

Write = Callable[[Any], object]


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
) -> None:
    """A column with no values chosen is on show but filters nothing."""
    state_key = f"{key} columns of {rows.table.sha256} {rows.table.reading.sheet}"
    offered = st.session_state.setdefault(state_key, suggest_filters(rows))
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
        write({each: changed[each] for each in names if changed.get(each)})

    with place:
        controls.select(
            "Filter rows on", key, names, set_columns, named_columns(rows), placeholder="No filter"
        )
    with st.container():
        for start in range(0, len(names), 3):
            for column, name in zip(st.columns(3), names[start : start + 3], strict=False):
                with column:
                    own = partial(set_filter, name)
                    _one(rows.unfiltered(name), filters.get(name), own, f"{key} {name}")


def _one(column: Column, kept: Any, write: Write, key: str) -> None:
    is_numeric = column.kind in ("numeric", "mixed")
    usual = st.session_state.get(f"{key} is a range", column.series.nunique() > _FEW_NUMBERS)
    as_range = isinstance(kept, Mapping) if kept else is_numeric and usual

    def set_kind(wanted: bool) -> None:
        st.session_state[f"{key} is a range"] = wanted
        write(None)

    (_range if as_range else _values)(column, kept, write, key)
    if is_numeric or as_range:
        controls.bound(st.toggle, "By range", f"{key} kind", as_range, set_kind)


def _values(column: Column, kept: Any, write: Write, key: str) -> None:
    values = {name: name for name in column.levels.names[:_MOST_VALUES]}
    controls.select(
        f"Keep {controls.as_code(column.name)}",
        key,
        list(kept or []),
        write,
        values | ({"": "(blank)"} if column.missing.any() else {}),
        placeholder="All",
        accept_new_options=len(values) >= _MOST_VALUES,
    )


def _range(column: Column, kept: Any, write: Write, key: str) -> None:
    bounds = dict(kept or {})

    def set_bound(side: str, value: float | None) -> None:
        write({each: x for each, x in (bounds | {side: value}).items() if x is not None})

    with st.container(horizontal=True):
        for side in (each for each in BOUNDS if each.startswith("at_") or each in bounds):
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
