"""The Data page's proposal for an ADaM file."""

import streamlit as st

from carapp.widgets import frame, show
from carapp.wording.trial.filters import conditions
from carapp.workspace import Workspace
from carapp.workspace.refit import Draft
from carcore import CarError, Table, conventions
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
    """Propose a plan for an ADaM file, until the user has made a choice of their own."""
    if work.draft.keys() - work.suggested - {"reading"}:
        return
    rows = work.remembered.whole_file.get(table, lambda: Selection(table))
    parameters = work.remembered.adam_parameters.get(table, lambda: adam_parameters(rows))
    if not parameters:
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
        show.bullets([_records_sentence(plan), _roles_sentence(plan)])
        if st.button("Use these choices →", type="primary"):
            for key, value in plan.items():
                work.choose(key, value)
            st.switch_page(frame.PAGES["Mapping"])


def _records_sentence(plan: Draft) -> str:
    sentence = f"Records where {conditions(plan['filters'])}."
    if conventions.adam.DERIVATION in plan["filters"]:
        sentence += " Imputed records are left out, and count as missing outcomes."
    return sentence


def _roles_sentence(plan: Draft) -> str:
    roles = []
    for key, role in _ROLES.items():
        if key in plan:
            value = plan[key] if isinstance(plan[key], str) else listed(plan[key])
            roles.append(f"{role}: {value}")
    return ". ".join(roles) + "."
