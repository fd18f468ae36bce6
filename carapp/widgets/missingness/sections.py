"""The Missingness page's sections. Each leads with what it means for the analysis."""

import streamlit as st

from carapp.figures.trial import missingness as figures
from carapp.figures.trial.forests import check_forest
from carapp.outcomes import view_of
from carapp.widgets import show
from carapp.wording import tables
from carapp.wording.trial import missingness as words
from carapp.workspace import Workspace
from carcore import diagnostics
from carcore.preparation import Trial


def amounts(trial: Trial) -> None:
    overall = diagnostics.missing_by_covariate(trial)
    show.text(words.shares(trial, overall))
    show.table(tables.missing_covariates(trial))
    if len(trial.strata) > 1:
        show.text(
            "By stratum. A covariate that a whole stratum lacks is no obstacle, but adds nothing "
            "there."
        )
        shares = diagnostics.missing_by_group(trial, "stratum").rename(index=trial.label)
        shares.columns = list(trial.stratum_labels)
        show.figure(figures.by_stratum(shares[overall.missing.to_numpy() > 0]), "by stratum")


def patterns(trial: Trial) -> None:
    table = diagnostics.missing_patterns(trial)
    show.text(words.patterns(table))
    named = table.assign(missing=table.missing.map(lambda each: tuple(map(trial.label, each))))
    show.figure(figures.patterns(named, [*map(trial.label, trial.plan.covariates)]), "patterns")
    cut = f" These are the {figures.MOST_PATTERNS} commonest." * (
        len(table) > figures.MOST_PATTERNS
    )
    show.text(
        f"A dot marks a covariate that the pattern lacks; the blue bar has no gaps.{cut}", "small"
    )
    show.text("Patient by patient, the gaps should look alike in every arm.")
    shares = (
        diagnostics.missing_map(trial)
        .rename(index=trial.label)
        .rename(columns=trial.arm_label, level="arm")
    )
    show.figure(figures.patient_map(shares, trial.n), "map")


def checks(work: Workspace, trial: Trial) -> None:
    by_arm = diagnostics.missingness_by_arm(trial)
    st.header("Does missingness differ by arm?")
    show.text(words.by_arm(trial, by_arm), "warning" if by_arm.differs.any() else "body")
    show.forest(
        check_forest(
            trial, by_arm, "Share missing in the arm less control, percentage points", 100
        ),
        "by arm",
    )
    st.header("Does missingness predict the outcome?")
    predicts = work.remembered.gaps_predict_outcome.get(
        trial, lambda: diagnostics.missingness_predicts_outcome(trial)
    )
    show.text(words.predicts_outcome(trial, predicts))
    what, factor = view_of(trial).gap_axis, view_of(trial).gap_factor
    show.forest(
        check_forest(
            trial, predicts, f"{what} with the gap less without, within arm and stratum", factor
        ),
        "predicts",
    )
    show.text(
        "In both plots the intervals are widened so that they hold for all rows at once.", "small"
    )
