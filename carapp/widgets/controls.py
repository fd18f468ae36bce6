"""Widgets that show a value of the workspace and write changes back to it.

Streamlit forgets a widget on a page switch, so none holds state of its own.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from carapp.widgets.frame import attempt
from carapp.widgets.reading_bar import reading_bar
from carapp.workspace import Chooser, Workspace

Write = Callable[[Any], object]
_scope = ContextVar("scope", default="")


@contextmanager
def scope(name: str) -> Iterator[None]:
    """Lets the same controls appear twice on a page."""
    token = _scope.set(f"{name} ")
    try:
        yield
    finally:
        _scope.reset(token)


@dataclass
class _Remark:
    key: str
    draw: Callable[[], object]
    is_drawn: bool = False

    def draw_after(self, key: str | None) -> None:
        """Draw it once, after its own control; a ``key`` of None is the last chance."""
        if not self.is_drawn and (key in (None, self.key)):
            self.is_drawn = True
            with st.container():
                self.draw()


_remark: ContextVar[_Remark | None] = ContextVar("remark", default=None)


@contextmanager
def followed_by(key: str, draw: Callable[[], object]) -> Iterator[None]:
    """Draw something under the control of this key, or else at the end of the block."""
    remark = _Remark(key, draw)
    token = _remark.set(remark)
    try:
        yield
    finally:
        _remark.reset(token)
    remark.draw_after(None)


def button(label: str, action: Callable[[], object], key: str = "", **options: Any) -> None:
    st.button(label, key=_scope.get() + (key or label), on_click=attempt, args=(action,), **options)


def bound(
    widget: Callable[..., Any], label: str, key: str, current: Any, write: Write, **options: Any
) -> Any:
    """Draw a widget that shows ``current`` and passes a change to ``write``; return the former."""
    key = _scope.get() + key
    if key not in st.session_state or st.session_state[key] != current:
        st.session_state[key] = current

    def on_change() -> None:
        attempt(lambda: write(st.session_state[key]))

    widget(label, key=key, on_change=on_change, **options)
    if remark := _remark.get():
        remark.draw_after(key)
    return current


def select(
    label: str,
    key: str,
    current: Any,
    write: Write,
    choices: Sequence[Any] | Mapping[Any, str],
    **options: Any,
) -> Any:
    """One choice, or several if ``current`` is a list. A mapping gives the words for each.

    The current value is always offered; a selectbox would silently swap it for the first.
    """
    several = isinstance(current, list)
    selected = current if several else [current]
    offered = list(choices)
    if current is not None:
        offered += selected
    offered = list(dict.fromkeys(offered))

    if isinstance(choices, Mapping):
        labels = dict(choices)

        def label_of(value: Any) -> str:
            return str(labels.get(value, value))

        options["format_func"] = label_of
        _resend_if_reworded(_scope.get() + key, current, [label_of(value) for value in selected])
    if several:
        return bound(
            st.multiselect, label, key, current, write, options=offered, wrap=True, **options
        )
    optional = options.pop("optional", current is None)
    return bound(
        st.selectbox,
        label,
        key,
        current,
        write,
        options=offered,
        index=None if optional else 0,
        **options,
    )


def _resend_if_reworded(key: str, current: Any, shown: list[str]) -> None:
    """The browser holds a choice by its words, and would later send the old ones as the value."""
    if st.session_state.get(f"words of {key}") != shown:
        st.session_state[f"words of {key}"] = shown
        st.session_state[key] = current


def choice(
    work: Chooser,
    label: str,
    key: str,
    choices: Sequence[Any] | Mapping[Any, str],
    default: Any = None,
    **options: Any,
) -> Any:
    """``select`` for a key of the plan. A default of [] takes several."""
    if default is None:
        options["optional"] = True
    return select(
        label,
        key,
        work.draft.get(key, default),
        lambda value: work.choose(key, value),
        choices,
        **options,
    )


def as_code(name: str) -> str:
    """A user's word inside a label. A code span stops Markdown; backslashes do not stop links."""
    longest_run = max(map(len, re.findall("`+", name)), default=0)
    fence = "`" * (longest_run + 1)
    return f"{fence} {' '.join(name.split())} {fence}"


def words(
    work: Chooser,
    label: str,
    key: str,
    widget: Callable[..., Any] = st.text_input,
    **options: Any,
) -> None:
    """A text field for a key of the plan."""
    bound(
        widget,
        label,
        key,
        work.draft.get(key, ""),
        lambda value: work.choose(key, value),
        **options,
    )


def uploader(label: str, key: str, take: Callable[[str, bytes], object], **options: Any) -> None:
    """Hands the file over and empties itself, so that it never shows a file that is not in use."""
    # A widget under a new key starts empty, so the key holds the number of uploads so far.
    widget_key = f"{key} {st.session_state.get(key, 0)}"

    def receive() -> None:
        if file := st.session_state[widget_key]:
            with st.spinner("Reading the file…"), reading_bar():
                attempt(lambda: take(file.name, file.getvalue()))
            st.session_state[key] = st.session_state.get(key, 0) + 1
            _release(file.file_id)

    st.file_uploader(label, key=widget_key, on_change=receive, **options)


def _release(file_id: str) -> None:
    """Streamlit would keep every upload until the session ends."""
    context: Any = get_script_run_ctx()
    if hasattr(context.uploaded_file_mgr, "remove_file"):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def plan_uploader(work: Workspace) -> None:
    def take(name: str, content: bytes) -> None:
        work.load_plan(content)
        work.messages.append(f'The plan "{name}" is loaded.')

    uploader("A saved plan (optional)", "plan upload", take, type="json", max_upload_size=5)
