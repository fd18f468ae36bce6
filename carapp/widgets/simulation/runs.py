"""What the lessons, the free controls and the resampling study share."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from carapp.widgets import frame, show
from carapp.workspace import Workspace
from carapp.workspace.simulations import check_work, open_simulated_trial
from carcore import CarError
from carcore.simulation import (
    Scenario,
    Simulation,
    simulate,
)

# Labelled as treated : control, and held with control first.
RATIOS = {"1:1": (1, 1), "3:2": (2, 3), "2:1": (1, 2), "3:1": (1, 3), "1:2": (2, 1), "1:3": (3, 1)}


def kept(key: str) -> dict[str, Any]:
    """The options that make a widget keep its value across a page switch."""
    return {"key": f"simulation {key}", "persist_state": "session"}


def run_with_progress(
    scenario: Scenario, trials: int, seed: int, estimators: Sequence[str], variance: str
) -> Simulation | None:
    """Return the simulation, or None after saying that it is too much work."""
    try:
        check_work(scenario, trials, estimators)
    except CarError as error:
        show.text(str(error), "error")
        return None
    bar = st.progress(0.0, "Simulating trials…")
    run = simulate(
        scenario,
        trials,
        seed,
        estimators=estimators,
        variance=variance,
        progress=lambda done: bar.progress(done / trials, f"{done:,} of {trials:,} trials"),
    )
    bar.empty()
    return run


def analyse_one(work: Workspace, scenario: Scenario, seed: int, key: str) -> None:
    if st.button(
        "Analyse one of these trials →",
        key=f"analyse {key}",
        help="Replaces the loaded trial. Save your plan first.",
    ):
        open_simulated_trial(work, scenario, seed)
        st.switch_page(frame.PAGES["Estimators"])
