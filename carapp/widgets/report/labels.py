"""The user's own words for a report: its title, and names for the outcome, arms and columns."""

from functools import partial

import streamlit as st

from carapp.outcomes import view_of
from carapp.widgets import controls
from carapp.workspace import Workspace
from carcore.preparation import Trial


def choose(work: Workspace, trial: Trial) -> None:
    title, outcome, unit = st.columns([3, 3, 1])
    with title:
        controls.words(work, "Title", "title")
    with outcome:
        controls.words(
            work,
            "The outcome, in a clinician's words",
            "outcome_label",
            placeholder="such as: systolic blood pressure",
        )
    with unit:
        controls.words(work, "Unit", "outcome_unit", disabled=not view_of(trial).takes_unit)
    controls.words(work, "Comments for page one", "comments", st.text_area, height=68)
    with st.expander("Names for the arms, the columns and the population"):
        _names(work, trial)


def _names(work: Workspace, trial: Trial) -> None:
    controls.words(work, "The population", "population_label", placeholder="such as: women over 65")
    arms = {trial.arms[arm]: trial.file_labels.arms[arm] for arm in trial.arm_order}
    _fields(work, "arm_labels", "Arm", arms)

    used = [*trial.population_filters, *trial.plan.strata, *trial.plan.covariates]
    columns = {name: trial.file_labels.columns[name] for name in used}
    for subgroup in trial.plan.subgroups:
        columns.setdefault(subgroup.column, trial.label(subgroup.column))
    _fields(work, "labels", "Column", columns)


def _fields(work: Workspace, key: str, kind: str, defaults: dict[str, str]) -> None:
    """A field for each name. An empty one keeps the file's own label, which it shows in grey."""
    with st.container(horizontal=True):
        for name, default in defaults.items():
            controls.bound(
                st.text_input,
                f"{kind} {controls.as_code(name)}",
                f"{key} {name}",
                work.draft.get(key, {}).get(name, ""),
                partial(work.choose_entry, key, name),
                placeholder=default,
                width=255,
            )
