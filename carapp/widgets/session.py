"""This tab's workspace: a new one, or the one that its browser had before a reload."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from carapp.resuming import BrowserCookie, browser_of, kept_work
from carapp.workspace import Workspace


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state.workspace = _resumed_or_new()
    work: Workspace = st.session_state.workspace
    return work


def can_resume() -> bool:
    """Whether the browser is known again, which takes cookies and our own server command."""
    return _browser() is not None


def forget() -> None:
    if browser := _browser():
        kept_work().forget(_session(), browser)
    # An uploader's number must not repeat: the browser would hand its file over again.
    for key in [key for key in st.session_state if not str(key).endswith("upload")]:
        del st.session_state[key]


def _resumed_or_new() -> Workspace:
    browser = _browser()
    if browser is None:
        return Workspace()
    work = kept_work().resume(browser) or Workspace()
    kept_work().keep(_session(), browser, work)
    if work.table is not None:
        work.messages.append(f'Your analysis of "{work.table.name}" is as you left it.')
    return work


def _browser() -> str | None:
    return browser_of(st.context.cookies) if BrowserCookie.loop else None


def _session() -> str:
    context = get_script_run_ctx()
    assert context
    return context.session_id
