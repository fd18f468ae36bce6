"""The Planning page's sample size: the assumptions, and what follows from them."""

from typing import Any

import streamlit as st

from carapp.figures.power import power_curves
from carapp.report import exports
from carapp.widgets import downloads, show
from carapp.widgets.planning.assumptions import ask, fill_in
from carapp.wording.planning import pilot as planning
from carapp.wording.planning import sample_size as words
from carapp.workspace import Workspace
from carcore import CarError
from carcore.errors import quoted
from carcore.planning import Assumptions, power_table, read_pilot, sample_size


def size_and_power(work: Workspace) -> None:
    lead = st.container()
    inputs, outputs = st.columns([2, 3], gap="large")
    with inputs, st.container(key="assumptions"):
        with st.container():
            _from_the_trial(work)
        form = ask()
    if form.empty:
        with lead:
            show.text(f"Fill in {quoted(form.empty)} to see the answer.", "info")
        return
    try:
        _answer(Assumptions(**form.stated), form.n, form.power, lead, outputs)
    except CarError as error:
        with lead:
            show.text(str(error), "error")


def _from_the_trial(work: Workspace) -> None:
    """Fills the fields once for each trial, and again on request."""
    if work.table is None:
        show.text(
            "The starting values are only examples. Load a pilot trial to take them from it.",
            "small",
        )
        return
    try:
        trial = work.trial()
        pilot = trial.remember("pilot", lambda: read_pilot(trial))
    except CarError as error:
        show.text(
            f"Nothing was filled in, so the values below are not this outcome's. {error}", "warning"
        )
        return
    show.text(planning.filled_in(trial, pilot), "small")
    again = st.button("Fill in again from the trial")
    plan = trial.plan
    scale = plan.transform, plan.responder, plan.event, work.choices.parameter()
    outcome = trial.table.name, plan.outcome, pilot.outcome_type, *scale
    last_outcome, last_pilot = st.session_state.get("filled from", (None, None))
    if again or (outcome, pilot) != (last_outcome, last_pilot):
        st.session_state["filled from"] = outcome, pilot
        fill_in(pilot, plan.benefit, keep_effect=outcome == last_outcome)


def _answer(given: Assumptions, n: int | None, power: float, lead: Any, outputs: Any) -> None:
    target = power if n is None else None
    table = sample_size(given, power) if n is None else power_table(given, n)
    sizes = table.set_index("method").n
    n, paragraph = int(sizes["adjusted"]), words.protocol(given, table)
    with lead:
        show.text(words.answer(given, table, target), "lead")
        show.text(words.price_of_dropping(given, table, target))
    with outputs:
        # Complete cases can need so many that the other curves would be squeezed out of sight.
        widest = min(sizes.max(), 3 * max(n, sizes["unadjusted"]))
        show.chart(power_curves(given, n, int(widest), target), "power")
        show.table(words.methods_table(given, table))
        if given.with_gaps:
            show.text(
                "Complete cases drops the patients with a gap. Complete covariates drops the "
                "covariates with one. Missing indicators keep both.",
                "small",
            )
        if not paragraph:
            return
        if given.r2:
            st.header("If R² is lower")
            show.table(words.lower_r2_table(given, n, power))
        st.header("For the protocol")
        show.text(paragraph)
        with st.container(horizontal=True):
            downloads.button("Download the paragraph", lambda: paragraph, "sample_size.txt")
            downloads.button(
                "Download the table (CSV)", lambda: exports.to_csv(table), "sample_size.csv"
            )
