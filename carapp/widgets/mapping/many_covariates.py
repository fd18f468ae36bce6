"""Adding many covariates at once, by a search of their names or by a range of columns."""

from functools import partial

import streamlit as st

from carapp.widgets import controls, show
from carapp.workspace import Workspace
from carcore.errors import counted, quoted

_MOST_LISTED = 80


def offer(work: Workspace, columns: dict[str, str]) -> None:
    """``columns`` are those that can be covariates, in the file's order, with their labels."""
    with st.popover("Add many at once"):
        search = st.text_input("Names or labels that contain", key="covariate search")
        first, last = (
            st.selectbox(label, list(columns), None, format_func=columns.__getitem__)
            for label in ("From this column", "Up to this column")
        )
        if not (search.strip() or first or last):
            return
        chosen = work.choices.covariates()
        new = [name for name in matching(columns, search, first, last) if name not in chosen]
        show.text(quoted(new, _MOST_LISTED) or "No further column matches.", "small")
        if new:
            show.text("Check that each of these was measured before randomization.", "small")
        add = partial(work.choose, "covariates", [*chosen, *new])
        controls.button(f"Add {counted(len(new), 'covariate')}", add, "add many", disabled=not new)


def matching(
    columns: dict[str, str], search: str, first: str | None, last: str | None
) -> list[str]:
    names = list(columns)
    start, end = sorted([names.index(first or names[0]), names.index(last or names[-1])])
    wanted = search.strip().casefold()
    return [name for name in names[start : end + 1] if wanted in columns[name].casefold()]
