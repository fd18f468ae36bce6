"""The user's own words for a report: its title, and names for the outcome, arms and columns."""

from functools import partial

import streamlit as st

from carapp.outcomes import view_of
from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.workspace import Workspace
from carcore.plan import reserved_columns
from carcore.preparation import Trial

_MOST_CODES = 20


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
    with st.expander("The baseline table: further columns, and words for codes"):
        _described(work, trial)
        _codes(work, trial)


def _names(work: Workspace, trial: Trial) -> None:
    controls.words(work, "The population", "population_label", placeholder="such as: women over 65")
    arms = {trial.arms[arm]: trial.file_labels.arms[arm] for arm in trial.arm_order}
    _fields(work, "arm_labels", "Arm", arms)

    used = [*trial.population_filters, *trial.plan.strata, *trial.plan.covariates]
    columns = {name: trial.file_labels.columns[name] for name in used}
    for name in (*trial.plan.describe, *(subgroup.column for subgroup in trial.plan.subgroups)):
        columns.setdefault(name, trial.label(name))
    _fields(work, "labels", "Column", columns)


def _described(work: Workspace, trial: Trial) -> None:
    plan = trial.plan
    taken = {*reserved_columns(work.draft), *plan.outcome_columns, *plan.strata, *plan.covariates}
    taken.discard(plan.change_from or "")
    columns = named_columns(trial.patients.rows)
    offered = {name: label for name, label in columns.items() if name not in taken}
    controls.choice(
        work, "Also describe", "describe", offered, [], placeholder="None", select_all=False
    )


def _codes(work: Workspace, trial: Trial) -> None:
    """A field for each level of one column at a time."""
    plan = trial.plan
    rows = trial.patients.rows
    shown = [*plan.strata, *plan.covariates, *plan.describe]
    shown += [subgroup.column for subgroup in plan.subgroups if not subgroup.cuts]
    if trial.outcome.kind == "ordinal":
        shown.append(plan.outcome)
    coded = [
        name
        for name in dict.fromkeys(shown)
        if rows.unfiltered(name).series.nunique() <= _MOST_CODES
    ]
    if not coded:
        return
    column = st.selectbox("Words for the values of", coded)
    words = dict(trial.value_words(column))

    def set_words(level: str, text: str) -> None:
        changed = words | {level: text.strip()}
        work.choose_entry(
            "value_labels", column, {code: word for code, word in changed.items() if word}
        )

    with st.container(horizontal=True):
        for level in rows.unfiltered(column).levels.names:
            controls.bound(
                st.text_input,
                f"Value {controls.as_code(level)}",
                f"value_labels {column} {level}",
                words.get(level, ""),
                partial(set_words, level),
                placeholder=level,
                width=255,
            )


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
