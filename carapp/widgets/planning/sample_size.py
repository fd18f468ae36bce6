"""The Planning page's sample size: the assumptions, and what follows from them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from carapp.figures.power import power_curves
from carapp.report import exports
from carapp.widgets import downloads, show
from carapp.widgets.planning.assumptions import ask, fill_in, fill_in_unit
from carapp.wording.planning import sample_size as words
from carapp.wording.planning.pilot import filled_in
from carapp.wording.prose import joined
from carapp.workspace import Workspace
from carcore import CarError
from carcore.errors import quoted
from carcore.planning import Assumptions, power_table, read_pilot, sample_size

# Complete cases can need so many that the other curves would be squeezed out of sight.
_WIDEST_AXIS = 3  # times the size of the adjusted or unadjusted trial


@dataclass(frozen=True)
class _Outcome:
    """What an effect is measured on. One that was typed for another outcome is not kept."""

    file: str
    parameter: tuple[str, ...]
    column: str
    kind: str
    event: tuple[str, ...]
    transform: str | None
    responder: object


def size_and_power(work: Workspace) -> None:
    lead = st.container()
    inputs, outputs = st.columns([2, 3], gap="large")
    with inputs, st.container(key="assumptions"):
        with st.container():
            _from_the_trial(work)
        form = ask()
    if form.faults:
        with lead:
            show.text(form.faults[0], "error")
        return
    if form.empty:
        with lead:
            show.text(f"Fill in {quoted(form.empty)} to see the answer.", "info")
        return
    try:
        given = Assumptions(**form.stated)
        _answer(given, form.n, form.power, lead, outputs)
        with lead:
            _warn_of_a_borrowed_r2(given)
    except CarError as error:
        with lead:
            show.text(str(error), "error")


def _warn_of_a_borrowed_r2(given: Assumptions) -> None:
    _, pilot = st.session_state.get("filled from", (None, None))
    if pilot is None or not given.r2 or given.r2 != pilot.r2:
        return
    are_both_means = pilot.sd and given.sd
    if given.outcome_type != pilot.outcome_type and not are_both_means:
        show.text(
            "R² is still that of the loaded trial, whose outcome is of another type. Change it, "
            "or set it to 0.",
            "warning",
        )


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
    show.text(filled_in(trial, pilot), "small")
    again = st.button("Fill in again from the trial")
    plan = trial.plan
    outcome = _Outcome(
        file=trial.table.name,
        parameter=work.choices.parameter(),
        column=plan.outcome,
        kind=pilot.outcome_type,
        event=plan.events,
        transform=plan.transform,
        responder=plan.responder,
    )
    last_outcome, last_pilot = st.session_state.get("filled from", (None, None))
    if again or (outcome, pilot) != (last_outcome, last_pilot):
        st.session_state["filled from"] = outcome, pilot
        fill_in(pilot, plan.benefit, keep_effect=outcome == last_outcome)
        fill_in_unit(pilot, plan)


def _answer(given: Assumptions, n: int | None, power: float, lead: Any, outputs: Any) -> None:
    """Find the patients for ``power``, or the power if ``n`` is given.

    The answer in words goes in the container ``lead``, and the rest in ``outputs``.
    """
    if n is None:
        target_power = power
        table = sample_size(given, power)
    else:
        target_power = None
        table = power_table(given, n)
    sizes = table.set_index("method").n
    n = int(sizes["adjusted"])
    paragraph = words.protocol(given, table)
    with lead:
        show.text(words.answer(given, table, target_power), "lead")
        price = words.price_of_dropping(given, table, target_power)
        show.text(joined([words.events(given, table), price]))
        for caution in words.cautions(given, table):
            show.text(caution, "warning")
    with outputs:
        widest = min(sizes.max(), _WIDEST_AXIS * max(n, sizes["unadjusted"]))
        show.chart(power_curves(given, n, int(widest), target_power), "power")
        show.table(words.methods_table(given, table))
        show.text(words.table_notes(given, table), "small")
        if not paragraph:
            return
        if given.r2:
            st.header("If R² is lower")
            show.table(words.lower_r2_table(given, n, power))
        _for_the_protocol(paragraph, table)


def _for_the_protocol(paragraph: str, table: pd.DataFrame) -> None:
    st.header("For the protocol")
    show.text(paragraph)
    with st.container(horizontal=True):
        downloads.button("Download the paragraph", lambda: paragraph, "sample_size.txt")
        downloads.button(
            "Download the table (CSV)", lambda: exports.to_csv(table), "sample_size.csv"
        )
