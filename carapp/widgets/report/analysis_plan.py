"""The analysis plan in paragraphs, and the controls that specify one before there are data."""

from dataclasses import replace

import streamlit as st

from carapp.outcomes import VIEWS
from carapp.widgets import controls, downloads, frame, show
from carapp.widgets.mapping import designs, intercurrent
from carapp.widgets.mapping.handling import ways_for_missing_outcomes
from carapp.wording import DESIGN_NAMES
from carapp.wording.methods import paragraphs
from carapp.workspace import Workspace
from carcore import CarError, Plan
from carcore.catalog import ESTIMATORS
from carcore.outcomes import could_take
from carcore.plan import implied_type

# The keys that a type of outcome needs, with the label of each one's field.
_NEEDED = {
    "binary": {"event": "Event to count"},
    "count": {"exposure": "Exposure column"},
    "time_to_event": {"status": "Status column", "event": "Its value for an event"},
}


def section(work: Workspace) -> None:
    try:
        planned = paragraphs.as_planned(_as_far_as_known(work))
        texts = [*planned, *paragraphs.references(planned)]
    except CarError as error:
        show.text(str(error), "info")
        return
    for paragraph in texts:
        show.text(paragraph)
    with st.container(horizontal=True):
        text = "\n\n".join(texts) + "\n"
        downloads.button("Download these paragraphs", lambda: text, "analysis_plan.txt")
        frame.save_plan_button(work, "save plan again", "Save the plan file")


def _as_far_as_known(work: Workspace) -> Plan:
    """The plan, with the arms and the type of outcome that a loaded trial has settled."""
    if work.table is None:
        return work.plan()
    trial = work.trial()
    control, *others = trial.arms
    plan = replace(trial.plan, control=control, arms=others)
    if plan.kind is None and trial.outcome.kind in ("continuous", "binary"):
        return replace(plan, outcome_type=trial.outcome.kind)
    return plan


def without_data(work: Workspace) -> None:
    controls.plan_uploader(work)
    _typed_columns(work)
    _outcome_type(work)
    _methods(work)
    _strategy(work)


def _typed_columns(work: Workspace) -> None:
    """Columns are typed, since there is no file to pick them from."""
    outcome, treatment, control = st.columns(3)
    with outcome:
        controls.words(work, "Outcome column", "outcome")
    with treatment:
        controls.words(work, "Treatment column", "treatment")
    with control:
        controls.words(work, "Control arm", "control")

    def column_list(label: str, key: str) -> None:
        controls.choice(
            work, label, key, [], [], accept_new_options=True, placeholder="Type a column name"
        )

    strata, covariates, cluster = st.columns(3)
    with strata:
        column_list("Stratified by", "strata")
    with covariates:
        column_list("Baseline covariates", "covariates")
    with cluster:
        controls.bound(
            st.text_input,
            "Cluster column",
            "cluster column",
            work.draft.get("cluster") or "",
            lambda name: work.choose("cluster", name),
            placeholder="None: each patient is randomized",
        )
        if work.draft.get("cluster"):
            designs.average(work)


def _outcome_type(work: Workspace) -> None:
    kind = implied_type(work.draft)
    with st.container(horizontal=True):
        controls.select(
            "Type of outcome",
            "outcome_type",
            kind,
            lambda chosen: work.set_outcome_type({"outcome_type": chosen}),
            {key: view.title for key, view in VIEWS.items()},
            placeholder="Continuous or binary, as found",
        )
        for key, label in _NEEDED.get(kind or "", {}).items():
            controls.words(work, label, key)
        if kind == "time_to_event":
            controls.choice(
                work,
                "Its values for a competing event",
                "competing",
                [],
                [],
                accept_new_options=True,
                placeholder="None",
            )


def _methods(work: Workspace) -> None:
    design, primary, outcomes = st.columns(3)
    with design:
        controls.choice(
            work, "Randomization design", "design", DESIGN_NAMES, placeholder="Not stated"
        )
    with primary:
        labels = {
            name: estimator.label
            for name, estimator in ESTIMATORS.items()
            if could_take(work.draft, name)
        }
        controls.choice(
            work, "Primary estimator", "primary", labels, placeholder="By the recommended rule"
        )
    with outcomes:
        controls.choice(
            work,
            "Patients without an outcome",
            "missing_outcome",
            ways_for_missing_outcomes(work),
            "drop",
        )


def _strategy(work: Workspace) -> None:
    kind = intercurrent.kind_of(work)
    keys = work.draft.get("intercurrent", {})
    takes_one = kind in ("continuous", "binary") and not work.draft.get("cluster")
    if not (takes_one or keys):
        return
    with st.container(horizontal=True):
        intercurrent.strategy_select(work, kind, "Strategy for intercurrent events")
        if keys:
            controls.bound(
                st.text_input,
                "Column of reasons",
                "reason column",
                keys.get("reason", ""),
                lambda name: intercurrent.update(work, reason=name),
            )
        if kind == "binary":
            better = {"higher": "More events", "lower": "Fewer events"}
            controls.choice(work, "What is better", "benefit", better, placeholder="Not stated")
