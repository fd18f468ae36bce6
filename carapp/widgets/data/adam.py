"""The Data page's proposal for an ADaM file."""

from typing import Any

import streamlit as st

from carapp.widgets import frame, show
from carapp.wording.trial.filters import conditions
from carapp.workspace import Workspace
from carcore import CarError, Table
from carcore.errors import listed
from carcore.preparation import Selection, adam_parameters, adam_plan, adam_visits

_ROLES = {
    "outcome": "Outcome",
    "status": "Status",
    "event": "The event",
    "treatment": "Treatment",
    "control": "Control",
    "strata": "Strata",
    "covariates": "Covariate",
}


def proposal(work: Workspace, table: Table) -> None:
    """Only until the user has made a choice of their own."""
    if work.draft.keys() - work.suggested - {"reading"}:
        return
    rows = work.remembered.whole_file.get(table, lambda: Selection(table))
    if not (
        parameters := work.remembered.adam_parameters.get(table, lambda: adam_parameters(rows))
    ):
        return
    with st.container(border=True):
        show.text("This looks like an ADaM file. Check this proposal against the analysis plan.")
        first, second = st.columns(2)
        parameter = first.selectbox(
            "Parameter", parameters, format_func=lambda code: f"{code} · {parameters[code]}"
        )
        try:
            visits = adam_visits(rows, parameter)
            visit = second.selectbox("Visit", visits, len(visits) - 1) if visits else None
            plan = adam_plan(rows, parameter, visit)
        except CarError as error:
            show.text(str(error), "error")
            return
        roles = (f"{name}: {_text(plan[key])}" for key, name in _ROLES.items() if key in plan)
        imputed = " Imputed records are left out, and count as missing outcomes." * (
            "DTYPE" in plan["filters"]
        )
        show.bullets(
            [f"Records where {conditions(plan['filters'])}.{imputed}", ". ".join(roles) + "."]
        )
        if st.button("Use these choices →", type="primary"):
            for key, value in plan.items():
                work.choose(key, value)
            st.switch_page(frame.PAGES["Mapping"])


def _text(value: Any) -> str:
    return value if isinstance(value, str) else listed(value)
