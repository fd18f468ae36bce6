"""The Mapping page's other populations, in which the primary analysis is repeated."""

from typing import Any

import streamlit as st

from carapp.widgets import controls, filters, show
from carapp.workspace import Workspace
from carcore import diagnostics
from carcore.errors import PlanError
from carcore.preparation import Selection, Trial

_FIRST_NAME = "per protocol"


def section(work: Workspace, rows: Selection, trial: Trial) -> None:
    """The controls of each population, and empty ones for the next."""
    show.text(
        "The report repeats the primary analysis in another population, and sets the two side by "
        "side. Change the filters to define it.",
        "small",
    )
    populations = work.draft.get("populations", [])
    for place in range(len(populations) + 1):
        is_new = place == len(populations)
        if is_new and populations and not st.toggle("Add another population"):
            break
        with controls.scope(f"population {place}"), st.container(border=True):
            _population(work, rows, trial, place)


def _population(work: Workspace, rows: Selection, trial: Trial, place: int) -> None:
    """Its filters are shown whole, and saved as their changes to the main population's."""
    populations: list[dict[str, Any]] = work.draft.get("populations", [])
    main = work.draft.get("filters", {})
    default_name = _FIRST_NAME if not place else f"population {place + 2}"
    name_key = f"name of population {place}"
    unsaved = {"name": st.session_state.get(name_key, default_name), "filters": {}}
    population = populations[place] if place < len(populations) else unsaved
    of_records = {column for column in main if column not in trial.population_filters}
    merged = main | population["filters"]
    shown = {column: kept for column, kept in merged.items() if kept and column not in of_records}

    def save(changed: dict[str, Any]) -> None:
        others = [*populations[:place], *populations[place + 1 :]]
        if any(other["name"] == changed["name"] for other in others):
            raise PlanError(f'Another population is named "{changed["name"]}". Give each its own.')
        if changed["filters"]:
            others.insert(place, changed)
        st.session_state[name_key] = changed["name"]
        work.choose("populations", others)

    def set_filters(chosen: dict[str, Any]) -> None:
        kept = {
            column: rule for column, rule in population["filters"].items() if column in of_records
        }
        lifted: dict[str, Any] = {
            column: [] for column in main if column not in {*chosen, *of_records}
        }
        changed = {column: rule for column, rule in chosen.items() if main.get(column) != rule}
        save(population | {"filters": kept | lifted | changed})

    left, right = st.columns([1, 2])
    with left:
        controls.bound(
            st.text_input,
            "Its name",
            "name",
            population["name"],
            lambda name: save(population | {"name": name.strip() or default_name}),
        )
    filters.choose(rows, shown, set_filters, f"population {place}", right, suggested=())
    if place < len(trial.plan.populations):
        _size(trial, place)


def _size(trial: Trial, place: int) -> None:
    other = diagnostics.population_trial(trial, trial.plan.populations[place])
    if isinstance(other, str):
        show.text(other, "error")
    else:
        sizes = f"{other.randomized.sum():,} patients, against {trial.randomized.sum():,}"
        show.text(f"It has {sizes} in the main population.", "small")
