"""The Missingness page's sections. Each leads with what is worst, and folds the rest away."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from carapp.figures.trial import missingness as figures
from carapp.figures.trial.forests import check_forest
from carapp.figures.trial.visits import dropout_chart
from carapp.outcomes import view_of
from carapp.widgets import frame, show
from carapp.wording import tables
from carapp.wording.trial import missingness as words
from carapp.workspace import Workspace
from carcore import diagnostics
from carcore.errors import counted
from carcore.preparation import Trial

_MOST_SHOWN = 8  # covariates, so that the page is as long for 60 as for 10
_MOST_STRATA_UNFOLDED = 16
_FOLDED_HEIGHT = 420  # pixels


def _worst_first(trial: Trial) -> pd.DataFrame:
    """The covariates that have gaps, with how many."""
    overall = diagnostics.missing_by_covariate(trial)
    return overall[overall.missing > 0].sort_values("missing", ascending=False, kind="stable")


def _worst(trial: Trial) -> list[str]:
    return list(_worst_first(trial).covariate[:_MOST_SHOWN])


def amounts(trial: Trial) -> None:
    show.text(words.shares(trial, diagnostics.missing_by_covariate(trial)))
    table = tables.missing_covariates(trial)
    rows = table.rows
    show.table(replace(table, rows=rows[:_MOST_SHOWN]))
    if len(rows) > _MOST_SHOWN:
        with st.expander(f"{counted(len(rows) - _MOST_SHOWN, 'more covariate')} with gaps"):
            show.table(replace(table, rows=rows[_MOST_SHOWN:]))


def whether_it_matters(work: Workspace, trial: Trial) -> None:
    by_arm = diagnostics.missingness_by_arm(trial)
    by_outcome = work.remembered.gaps_predict_outcome.get(
        trial, lambda: diagnostics.missingness_predicts_outcome(trial)
    )
    show.text(words.by_arm(trial, by_arm), "warning" if by_arm.differs.any() else "body")
    show.text(words.predicts_outcome(trial, by_outcome))
    view = view_of(trial)
    arm_axis = "Share missing in the arm less control, percentage points"
    within = "arm and stratum" if trial.is_stratified else "arm"
    outcome_axis = f"{view.gap_axis} with the gap less without, within {within}"
    plots = {
        "Gaps by arm": partial(_check, trial, by_arm, arm_axis, 100),
        "Gaps and the outcome": partial(_check, trial, by_outcome, outcome_axis, view.gap_factor),
        "Patterns": partial(_patterns, trial),
        "Patient by patient": partial(_patient_map, trial),
    }
    if len(trial.strata) > 1:
        plots["By stratum"] = partial(_by_stratum, trial)
    frame.lazy_tabs(plots, key="missingness plot")


def _check(trial: Trial, differences: pd.DataFrame, axis: str, factor: float) -> None:
    """A row for each covariate: first those with a clear difference, then those with most gaps."""
    gaps = _worst_first(trial).set_index("covariate").missing
    ranked = differences.assign(gaps=differences.covariate.map(gaps)).sort_values(
        ["differs", "gaps"], ascending=False, kind="stable"
    )
    show.forest(check_forest(trial, ranked.head(_MOST_SHOWN), axis, factor), "check")
    caption = "The intervals are widened so that they hold for all covariates at once."
    if len(ranked) > _MOST_SHOWN:
        caption += (
            f" These are {_MOST_SHOWN} of {len(ranked):,} rows: the clear differences, and then "
            "the most gaps. The Excel report has them all."
        )
    show.text(caption, "small")


def _by_stratum(trial: Trial) -> None:
    show.text("A covariate that a whole stratum lacks is no obstacle, but adds nothing there.")
    shares = diagnostics.missing_by_group(trial, "stratum").loc[_worst(trial)]
    shares.columns = list(trial.stratum_labels)
    has_many_strata = len(trial.strata) > _MOST_STRATA_UNFOLDED
    with st.container(height=_FOLDED_HEIGHT if has_many_strata else "content"):
        show.figure(figures.by_stratum(shares.rename(index=trial.label)), "by stratum")
    show.text(_which_are_shown(trial), "small")


def _patterns(trial: Trial) -> None:
    table = diagnostics.missing_patterns(trial)
    show.text(words.patterns(table))
    labelled = table.missing.map(lambda columns: tuple(map(trial.label, columns)))
    covariates = [trial.label(column) for column in _worst_first(trial).covariate]
    has_many = len(set().union(*table.missing.head(figures.MOST_PATTERNS))) > _MOST_SHOWN
    with st.container(height=_FOLDED_HEIGHT if has_many else "content"):
        show.figure(figures.patterns(table.assign(missing=labelled), covariates), "patterns")
    caption = "A dot marks a covariate that the pattern lacks; a blue bar has no gaps."
    if len(table) > figures.MOST_PATTERNS:
        caption += f" These are the {figures.MOST_PATTERNS} commonest."
    show.text(caption, "small")


def _patient_map(trial: Trial) -> None:
    but = ", but for any that whole clusters share" if trial.plan.cluster else ""
    show.text(f"The gaps should look alike in every arm{but}.")
    shares = diagnostics.missing_map(trial).loc[_worst(trial)]
    labelled = shares.rename(index=trial.label).rename(columns=trial.arm_label, level="arm")
    show.figure(figures.patient_map(labelled, trial.n), "map")
    show.text(_which_are_shown(trial), "small")


def _which_are_shown(trial: Trial) -> str:
    if len(_worst_first(trial)) <= _MOST_SHOWN:
        return ""
    return f"These are the {_MOST_SHOWN} covariates with the most gaps."


def baseline(work: Workspace, trial: Trial) -> None:
    table = work.remembered.baseline.get(trial, lambda: tables.baseline(trial))
    show.text(f"{table.caption}.")
    with st.expander("The baseline table"):
        show.table(table)


def outcomes(trial: Trial) -> None:
    show.text(words.outcomes(trial))
    if trial.visit:
        with st.expander("Dropout by visit"):
            show.chart(dropout_chart(trial), "dropout")
    show.table(tables.flow(trial))
