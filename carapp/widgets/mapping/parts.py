"""The parts of the Mapping page. Each folds to a line, and holds the error that is about it."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from carapp.widgets import controls, frame
from carapp.widgets.mapping import readiness
from carapp.workspace import Workspace
from carapp.workspace.faults import Fault


@dataclass
class Parts:
    """Draws the parts, and a fault beside the first of their controls that it is about."""

    work: Workspace
    fault: Fault | None

    def draw(
        self,
        title: str,
        summary: str,
        content: Callable[[], object],
        keys: tuple[str, ...] = (),
        is_done: bool = True,
    ) -> None:
        """A part starts folded if it is done, and then folds only when the visitor says so.

        ``keys`` are those of the plan that its controls set.
        """
        is_open: dict[str, bool] = frame.page_state().setdefault("open parts", {})
        needs_a_check = any(key in self.work.suggested for key in keys)
        is_open.setdefault(title, needs_a_check or not is_done)
        fault = self._take_fault(keys)
        if fault:
            is_open[title] = True
        state = f"part {title}"

        def remember() -> None:
            is_open[title] = st.session_state[state]

        label = f"**{title}** {controls.as_code(summary)}" if summary else f"**{title}**"
        st.session_state[state] = is_open[title]
        with st.expander(label, key=state, on_change=remember):
            if fault is None:
                content()
                return
            with controls.followed_by(fault.keys[0], lambda: readiness.explain(self.work, fault)):
                content()

    def explain_any_other_fault(self) -> None:
        with st.container():
            if self.fault:
                readiness.explain(self.work, self.fault)

    def _take_fault(self, keys: tuple[str, ...]) -> Fault | None:
        fault = self.fault
        if fault is None or not fault.keys or fault.keys[0] not in keys:
            return None
        self.fault = None
        return fault
