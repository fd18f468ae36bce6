"""Which endpoint the Missingness and Estimators pages show."""

import streamlit as st

from carapp.widgets import controls, show
from carapp.workspace import Workspace
from carapp.workspace.endpoints import Endpoint, endpoints_of
from carcore import CarError
from carcore.analysis import check_choices
from carcore.preparation import Trial


def endpoint_selector(work: Workspace) -> None:
    def set_opened(name: str) -> None:
        work.opened = name

    if names := {endpoint.name: endpoint.name for endpoint in endpoints_of(work)}:
        controls.select(
            "Endpoint",
            "opened endpoint",
            work.opened if work.opened in names else "",
            set_opened,
            {"": "The primary endpoint"} | names,
            width=300,
        )


def require_trial(endpoint: Endpoint) -> Trial:
    """Return the endpoint's trial. If it cannot be analysed, say why and stop the page."""
    try:
        trial = endpoint.trial()
        check_choices(trial)
    except CarError as error:
        show.text(f"This endpoint has no result. {error}", "warning")
        st.stop()
    return trial
