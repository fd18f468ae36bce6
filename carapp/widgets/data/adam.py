"""The Data page's proposal for an ADaM file."""

import streamlit as st

from carapp.widgets import controls, frame, show
from carapp.wording.trial.filters import conditions
from carapp.workspace import Workspace
from carapp.workspace.choices import with_ties_of_a_new_plan
from carapp.workspace.refit import Draft
from carcore import CarError, Table, conventions
from carcore.errors import listed
from carcore.preparation import (
    Selection,
    adam_choices,
    adam_parameters,
    adam_plan,
    adam_remarks,
    adam_visits,
    many_dropouts,
    unknown_derivations,
)

_ROLES = {
    "outcome": "Outcome",
    "status": "Status",
    "event": "The event",
    "treatment": "Treatment",
    "control": "Control",
    "strata": "Strata",
    "covariates": "Covariate",
}
_SERIES = {
    conventions.adam.PERIOD: "Period",
    conventions.adam.TIME_POINT: "Time point",
    conventions.adam.BASELINE_TYPE: "Baseline",
}
_OBSERVED = "Yes, from its own readings"


def is_proposed(work: Workspace, table: Table) -> bool:
    """An ADaM file gets a proposal until the user has made a choice of their own."""
    has_chosen = work.draft.keys() - work.suggested - {"reading"}
    return not has_chosen and bool(_parameters(work, table))


def _whole_file(work: Workspace, table: Table) -> Selection:
    return work.remembered.whole_file.get(table, lambda: Selection(table))


def _parameters(work: Workspace, table: Table) -> dict[str, str]:
    rows = _whole_file(work, table)
    return work.remembered.adam_parameters.get(table, lambda: adam_parameters(rows))


def proposal(work: Workspace, table: Table) -> None:
    rows, parameters = _whole_file(work, table), _parameters(work, table)
    with st.container(border=True):
        show.text("This looks like an ADaM file. Check this proposal against the analysis plan.")
        try:
            plan = _controls(rows, parameters)
        except CarError as error:
            show.text(str(error), "error")
            return
        if plan is None:
            return
        show.bullets([_records_sentence(plan), _roles_sentence(plan)])
        for remark in adam_remarks(rows, plan):
            show.text(remark, "warning")
        if st.button("Use these choices →", type="primary"):
            plan = with_ties_of_a_new_plan(plan)
            for key in work.suggested - plan.keys():  # only what was shown is confirmed
                work.choose(key, None)
            for key, value in plan.items():
                work.choose(key, value)
            st.switch_page(frame.PAGES["Mapping"])


def _controls(rows: Selection, parameters: dict[str, str]) -> Draft | None:
    """Draw the proposal's choices, and return its plan; or None while one is unanswered."""
    with st.container(horizontal=True):
        parameter = st.selectbox(
            "Parameter", parameters, format_func=lambda code: f"{code} · {parameters[code]}"
        )
        visits = adam_visits(rows, parameter)
        visit = st.selectbox("Visit", visits, len(visits) - 1) if visits else None
        chosen = _series(rows, parameter, visit)
    observed = _observed_derivations(unknown_derivations(rows, parameter, visit))
    if observed is None:
        return None
    plan = adam_plan(rows, parameter, visit, chosen, observed)
    if dropouts := many_dropouts(rows, plan):
        show.text(f"{dropouts} A mixed model keeps those who left early.")
        if st.toggle("Use every scheduled visit, with this one as primary", value=True):
            return adam_plan(rows, parameter, visit, chosen, observed, all_visits=True)
    return plan


def _series(rows: Selection, parameter: str, visit: str | None) -> dict[str, str]:
    """A choice for each column that still tells a patient's records apart."""
    chosen: dict[str, str] = {}
    for column, title in _SERIES.items():
        if values := adam_choices(rows, parameter, visit, chosen).get(column):
            chosen[column] = st.selectbox(
                f"{title} ({column})", values, format_func=lambda value: value or "(blank)"
            )
    return chosen


def _observed_derivations(marks: list[str]) -> tuple[str, ...] | None:
    """Ask which kinds of derived record are real outcomes. It is None until all are answered."""
    answers = {
        mark: st.radio(
            f"Are the records with {conventions.adam.DERIVATION} {controls.as_code(mark)} outcomes "
            "of this visit?",
            [_OBSERVED, "No, they are imputed"],
            index=None,
            horizontal=True,
        )
        for mark in marks
    }
    if None in answers.values():
        return None
    return tuple(mark for mark, answer in answers.items() if answer == _OBSERVED)


def _records_sentence(plan: Draft) -> str:
    sentence = f"Records where {conditions(plan['filters'])}."
    if visits := plan.get("visits"):
        sentence += f" Visits: {listed(visits['values'])}."
    kept = plan["filters"].get(conventions.adam.DERIVATION)
    if kept and "" in kept:
        sentence += " Imputed records are left out, and count as missing outcomes."
    return sentence


def _roles_sentence(plan: Draft) -> str:
    roles = []
    for key, role in _ROLES.items():
        if key in plan:
            value = plan[key] if isinstance(plan[key], str) else listed(plan[key])
            roles.append(f"{role}: {value}")
    return ". ".join(roles) + "."
