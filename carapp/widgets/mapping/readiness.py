"""What the mapping gives: faults and their remedies, the patients, and the primary estimator."""

from itertools import compress

import streamlit as st

from carapp.figures.trial.consort import flow_diagrams
from carapp.outcomes import view_of
from carapp.widgets import controls, frame, show
from carapp.wording import tables
from carapp.wording.trial import patients
from carapp.workspace import Workspace
from carcore import CarError, conventions
from carcore.analysis import check_choices, recommend, trial_cautions, wasteful_crossing
from carcore.catalog import ESTIMATORS, MEASURES
from carcore.errors import NeedsLearningError, RepeatedSubjectsError, StrayValuesError, quoted
from carcore.preparation import (
    SMALL_STRATUM,
    Selection,
    Trial,
    likely_missing_codes,
)


def trial_or_fault(work: Workspace, rows: Selection) -> Trial | None:
    trial = None
    try:
        with st.spinner("Preparing the trial…"):
            trial = work.trial()
    except StrayValuesError as error:
        show.text(str(error), "error")
        with st.container(horizontal=True):
            st.button(
                "Treat these cells as missing",
                on_click=work.choices.declare_missing,
                args=(error.column, list(error.values)),
            )
            if error.column != work.draft.get("outcome"):
                marked = [*work.draft.get("categorical", []), error.column]
                st.button("They are categories", on_click=work.choose, args=("categorical", marked))
    except NeedsLearningError as error:
        show.text(str(error), "error")
        st.button("Use the lasso as primary", on_click=work.choose, args=("primary", "lasso_mim"))
    except RepeatedSubjectsError as error:
        show.text(str(error), "error")
        frame.next_step("Data", "Filter the rows")
    except CarError as error:
        show.text(str(error), "info" if work.lacking() else "error")
    for warning in (*trial.warnings, *trial_cautions(trial)) if trial else ():
        show.text(warning, "warning")
    _offers(work, rows)
    return trial


def _offers(work: Workspace, rows: Selection) -> None:
    draft = work.draft
    for name in work.choices.mapped_columns():
        if name in rows.names and (codes := likely_missing_codes(rows.column(name), draft)):
            label = (
                f"Treat {controls.as_code(', '.join(codes))} as missing in {controls.as_code(name)}"
            )
            st.button(
                label,
                key=f"codes offer {name}",
                on_click=work.choices.declare_missing,
                args=(name, codes),
            )
    if draft.get("treatment") in rows.names and "arms" not in draft:
        arms = rows.column(draft["treatment"]).levels.with_spellings_merged().names
        if strangers := [arm for arm in arms if conventions.arms.is_not_randomized(arm)]:
            others = [arm for arm in arms if arm not in (*strangers, draft.get("control"))]
            st.button(
                f"Leave out {controls.as_code(', '.join(strangers))}",
                on_click=work.choose,
                args=("arms", others),
            )


def counts(work: Workspace, trial: Trial) -> None:
    show.text(patients.who_was_analysed(trial))
    for index, diagram in enumerate(flow_diagrams(trial)):
        show.chart(diagram, f"flow {index}")
    show.text(patients.flow_caption(trial), "small")
    if len(trial.strata) > 1:
        show.table(tables.strata(trial))
    pooling_offer(work, trial)
    show.bullets([note for note in trial.notes if note not in trial.table.notes])


def pooling_offer(work: Workspace, trial: Trial) -> None:
    """The remedy for thin strata: additive factors if crossing made them, and else pooling."""
    plan, sizes = trial.plan, trial.batch.count(trial.batch.present)[0].sum(1)
    minimized = plan.design == "minimization" and len(plan.strata) > 1 and not plan.strata_model
    if wasteful_crossing(trial) or minimized:
        show.text(
            "Minimization balances each factor, not each combination of them. " * minimized
            + "Additive factors are each adjusted for, without being crossed into strata.",
            "info",
        )
        st.button("Use additive factors", on_click=work.choose, args=("strata_model", "additive"))
    elif len(sizes) > 1 and (small := sizes < SMALL_STRATUM).any():
        show.text(
            f"Under {SMALL_STRATUM} patients are in "
            f"{quoted(compress(trial.stratum_labels, small))}. "
            "Pooling lets every patient count and opens more estimators. It stops adjusting for "
            "differences between the pooled strata, which costs power if they are large.",
            "warning",
        )
        st.button("Pool thin strata", on_click=work.choices.pool_strata, args=(SMALL_STRATUM,))


def leftover_choices(work: Workspace, trial: Trial) -> None:
    """Choices from the Estimators page can stop applying when the mapping changes."""

    def reset() -> None:
        for key in ("variance", "estimators", "primary", "measure"):
            work.choose(key, None)

    try:
        check_choices(trial)
    except CarError as error:
        show.text(str(error), "error")
        if {"variance", "estimators", "primary", "measure"} & work.draft.keys():
            st.button("Reset the variance rule, the measure and the estimators", on_click=reset)


def _margin(work: Workspace, trial: Trial) -> None:
    kind, view, margin = MEASURES[trial.measure], view_of(trial), trial.plan.margin
    factor = 1 if kind.is_ratio else view.words.factor
    unit = f"as a {kind.name.lower()}" if kind.is_ratio else view.effect_unit
    controls.bound(
        st.number_input,
        "Non-inferiority margin" + f", {controls.as_code(unit)}" * bool(unit),
        "margin",
        margin and float(f"{factor * margin:.12g}"),
        lambda value: work.choose("margin", float(f"{value / factor:.12g}") if value else None),
        value=None,
        min_value=0.0,
        format="%g",
        placeholder="None" if trial.plan.benefit else "First say what is better",
        disabled=not trial.plan.benefit,
        help="The largest loss that would be acceptable. For a ratio, the bound itself.",
        width=360,
    )


def primary(work: Workspace, trial: Trial) -> None:
    if trial.measure not in trial.outcome.measures:
        return  # leftover_choices says so, and offers the way out

    def set_measure(measure: str) -> None:
        work.choose("measure", measure)
        if trial.plan.primary and measure not in trial.outcome.measures_of(trial.plan.primary):
            work.choose("primary", None)

    with st.container(horizontal=True):
        if len(measures := trial.outcome.measures) > 1:
            names = {each: MEASURES[each].name for each in measures}
            controls.select(
                "Primary measure", "measure", trial.measure, set_measure, names, width=360
            )
        _margin(work, trial)
    advice = recommend(trial)
    choices = {
        name: f"{each.label} ({name})"
        + " · extension" * (not each.is_linear)
        + " · recommended" * (name == advice.estimator)
        for name, each in ESTIMATORS.items()
        if trial.measure in trial.outcome.measures_of(name)
    }
    current = work.draft.get("primary", advice.estimator)
    controls.select(
        "Choose it before you see results; the others are sensitivity analyses",
        "primary",
        current,
        lambda name: work.choose("primary", None if name == advice.estimator else name),
        choices,
    )
    show.text(f'Why "{ESTIMATORS[advice.estimator].label}" is recommended:')
    show.bullets(advice.reasons)
