"""What every page shares: navigation, the visitor's workspace, and the way on."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any, TypeVar

import streamlit as st

from carapp.server import stop_address_lookups
from carapp.widgets import downloads, session, show
from carapp.widgets.estimators.learning import learning_bar
from carapp.workspace import Workspace
from carapp.workspace.faults import in_app_words
from carcore import CarError
from carcore.preparation import Selection

T = TypeVar("T")
_STEPS = ("Data", "Mapping", "Missingness", "Estimators", "Report")
PAGES = {"Home": "app.py"} | {
    name: f"pages/{name}.py" for name in (*_STEPS, "Planning", "Simulation", "Methods")
}


def start(title: str, purpose: str, beside: Callable[[Workspace], None] | None = None) -> Workspace:
    """Draw the top of a page, and return the visitor's workspace.

    ``beside`` draws a control next to the title, where it pushes no result down.
    """
    stop_address_lookups()  # in case plain "streamlit run" started the server
    st.set_page_config(title if title == "CAR Adjust" else f"{title} · CAR Adjust", layout="wide")
    st.html(f"<style>{(files('carapp.widgets') / 'app.css').read_text()}</style>")
    work = session.workspace()
    if st.session_state.get("page") != (title, id(work.table)):
        st.session_state["page"] = title, id(work.table)
        st.session_state["page state"] = {}
    _navigation(work)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(horizontal=True, vertical_alignment="center", key="heading"):
            st.title(title, anchor=False, width="content")
            show.text(purpose)
        if beside and work.table is not None:
            beside(work)
    _messages(work)
    return work


def page_state() -> dict[str, Any]:
    """A place for what lasts until the visitor leaves the page, or opens another table."""
    state: dict[str, Any] = st.session_state["page state"]
    return state


def _navigation(work: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="navigation"):
        for name, script in PAGES.items():
            st.page_link(script, label=name)
        st.space("stretch")
        _new_analysis(work)
        save_plan_button(work, "save plan")


def _messages(work: Workspace) -> None:
    with st.container():  # always there, so that a message does not shift the widgets below
        for message in st.session_state.pop("errors", []):
            show.text(message, "error")
        while work.messages:
            show.text(work.messages.pop(0), "warning")
        if work.files.is_simulated or work.own_trial:
            _demonstration(work)


def _demonstration(work: Workspace) -> None:
    """Say that the open trial is not the user's, and offer the way back to theirs."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if work.files.is_simulated:
            show.text("This trial is simulated, and so are its results.", "info")
        else:
            show.text("An example is open in place of your own trial.", "info")
        if work.own_trial:
            st.button("Back to my own trial", on_click=work.go_back)


def save_plan_button(work: Workspace, key: str, label: str = "Save plan") -> None:
    about = "The plan holds every choice, and no patient data."
    downloads.button(
        label, work.plan_file, "plan.json", key=key, help=about, disabled=not work.draft
    )


def _new_analysis(work: Workspace) -> None:
    with st.popover("New analysis", disabled=work.is_empty):
        show.text("This clears the data and every choice. Save the plan first to keep them.")
        if st.button("Clear and start again", type="primary"):
            session.forget()
            st.switch_page(PAGES["Data"])


def offer_earlier_choices(work: Workspace) -> None:
    if work.loader.set_aside:
        show.text("This looks like another trial, so your earlier choices were set aside.", "info")
        st.button("Use the earlier choices here", on_click=attempt, args=(work.restore_choices,))


def attempt(action: Callable[[], object]) -> None:
    """For callbacks: a failure is shown at the top of the page, and the work stays as it was."""
    try:
        action()
    except CarError as error:
        st.session_state.errors = [f"{error} Your earlier work is unchanged."]


def lazy_tabs(parts: Mapping[str, Callable[[], object]], key: str) -> None:
    """Draw a tab for each title, and the content of only the open one."""
    tabs = st.tabs(list(parts), key=key, on_change="rerun")
    for tab, draw in zip(tabs, parts.values(), strict=True):
        if tab.open:
            with tab:
                draw()


def next_step(page: str, label: str) -> None:
    if st.button(f"{label} →", type="primary", key=f"next {page}"):
        st.switch_page(PAGES[page])


def require_data(work: Workspace) -> None:
    if work.table is None:
        show.text(
            "No trial is loaded in this tab. Upload your own, or look around with the example.",
            "info",
        )
        with st.container(horizontal=True):
            next_step("Data", "Upload data")
            st.button("Load the example trial", on_click=work.open_example, args=("opt",))
        st.stop()


def require(work: Workspace, compute: Callable[[], T]) -> T:
    """Return what ``compute`` gives. If it fails, say what stands in the way and stop the page."""
    require_data(work)
    try:
        with st.spinner("Computing…"), learning_bar():
            return compute()
    except CarError as error:
        show.text(f"The mapping is not ready. {_in_app_words(work, error)}", "warning")
        with st.container(horizontal=True):
            next_step("Mapping", "Go to Mapping")
            st.button(
                "Replace it with the example trial", on_click=work.open_example, args=("opt",)
            )
        st.stop()


def _in_app_words(work: Workspace, error: CarError) -> str:
    assert work.table
    return in_app_words(str(error), work.draft, Selection(work.table))
