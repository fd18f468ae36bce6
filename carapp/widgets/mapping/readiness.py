"""What the mapping gives: faults and their remedies, and the patients."""

from itertools import compress

import streamlit as st

from carapp.figures.trial.consort import flow_diagrams
from carapp.widgets import controls, frame, show
from carapp.wording import tables
from carapp.wording.trial import patients
from carapp.workspace import Workspace
from carapp.workspace.faults import Fault, in_app_words, locate
from carcore import CarError, conventions
from carcore.analysis import trial_cautions, wasteful_crossing
from carcore.errors import NeedsLearningError, RepeatedSubjectsError, StrayValuesError, quoted
from carcore.preparation import SMALL_STRATUM, Selection, Trial, likely_missing_codes


def trial_or_fault(work: Workspace, rows: Selection) -> tuple[Trial | None, Fault | None]:
    """The trial, or else what prevents it."""
    try:
        with st.spinner("Preparing the trial…"):
            return work.trial(), None
    except CarError as error:
        return None, locate(error, work.draft, rows)


def explain(work: Workspace, fault: Fault) -> None:
    """Say what is wrong, and offer a remedy where one click gives it."""
    error = fault.error
    show.text(fault.text, "info" if work.lacking() else "error")
    if isinstance(error, StrayValuesError):
        _offer_for_strays(work, error)
    elif isinstance(error, NeedsLearningError):
        st.button("Use the lasso as primary", on_click=work.choose, args=("primary", "lasso_mim"))
    elif isinstance(error, RepeatedSubjectsError):
        frame.next_step("Data", "Filter the rows")


def warnings(work: Workspace, rows: Selection, trial: Trial | None) -> None:
    """What looks wrong in the data, with remedies. Doubts stand above, with their answers."""
    if trial:
        doubts = [doubt.caution for doubt in trial.doubts]
        for warning in (*trial.warnings, *trial_cautions(trial)):
            if warning not in doubts:
                show.text(in_app_words(warning, work.draft, rows), "warning")
        pooling_offer(work, trial)
    _offer_missing_codes(work, rows)
    _offer_to_leave_out_arms(work, rows)


def _offer_for_strays(work: Workspace, error: StrayValuesError) -> None:
    with st.container(horizontal=True):
        st.button(
            "Treat these cells as missing",
            on_click=work.choices.declare_missing,
            args=(error.column, list(error.values)),
        )
        if error.column != work.draft.get("outcome"):
            marked = [*work.draft.get("categorical", []), error.column]
            st.button("They are categories", on_click=work.choose, args=("categorical", marked))


def _offer_missing_codes(work: Workspace, rows: Selection) -> None:
    for name in work.choices.mapped_columns():
        if name in rows.names and (codes := likely_missing_codes(rows.column(name), work.draft)):
            values = controls.as_code(", ".join(codes))
            st.button(
                f"Treat {values} as missing in {controls.as_code(name)}",
                key=f"codes offer {name}",
                on_click=work.choices.declare_missing,
                args=(name, codes),
            )


def _offer_to_leave_out_arms(work: Workspace, rows: Selection) -> None:
    """For values of the treatment column that say that a patient was never randomized."""
    draft = work.draft
    if draft.get("treatment") not in rows.names or "arms" in draft:
        return
    arms = rows.column(draft["treatment"]).levels.with_spellings_merged().names
    if not_randomized := [arm for arm in arms if conventions.arms.is_not_randomized(arm)]:
        compared = [arm for arm in arms if arm not in (*not_randomized, draft.get("control"))]
        st.button(
            f"Leave out {controls.as_code(', '.join(not_randomized))}",
            on_click=work.choose,
            args=("arms", compared),
        )


def counts(trial: Trial) -> None:
    show.text(patients.who_was_analysed(trial))
    for index, diagram in enumerate(flow_diagrams(trial)):
        show.chart(diagram, f"flow {index}")
    show.text(patients.flow_caption(trial), "small")
    if trial.plan.cluster:
        show.table(tables.clusters(trial))
    if trial.is_matched:
        show.text(patients.stratum_sizes(trial).removesuffix(patients.IN_THE_WORKBOOK))
    elif len(trial.strata) > 1:
        by_stratum = tables.strata(trial)
        show.text(f"{by_stratum.caption}:")
        show.table(by_stratum)
    show.bullets([note for note in trial.notes if note not in trial.table.notes])


def pooling_offer(work: Workspace, trial: Trial) -> None:
    """The remedy for thin strata: additive factors if crossing made them, and else pooling."""
    plan = trial.plan
    sizes = trial.batch.count(trial.batch.present)[0].sum(1)  # patients in each stratum
    is_small = sizes < SMALL_STRATUM
    minimized = plan.design == "minimization" and len(plan.strata) > 1 and not plan.strata_model
    if wasteful_crossing(trial) or minimized:
        advice = "Additive factors are each adjusted for, without being crossed into strata."
        if minimized:
            advice = f"Minimization balances each factor, not each combination of them. {advice}"
        show.text(advice, "info")
        st.button("Use additive factors", on_click=work.choose, args=("strata_model", "additive"))
    elif len(sizes) > 1 and is_small.any() and not trial.is_matched:
        show.text(
            f"{'A stratum has' if is_small.sum() == 1 else 'Some strata have'} under "
            f"{SMALL_STRATUM} patients: {quoted(compress(trial.stratum_labels, is_small))}. "
            "Pooling lets every patient count and opens more estimators. It costs power if the "
            "pooled strata differ much in outcome.",
            "warning",
        )
        st.button("Pool thin strata", on_click=work.choices.pool_strata, args=(SMALL_STRATUM,))
