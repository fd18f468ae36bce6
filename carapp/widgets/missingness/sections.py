"""The Missingness page's sections. Each leads with what it means for the analysis."""

from carapp.figures.trial import missingness as figures
from carapp.figures.trial.forests import check_forest
from carapp.figures.trial.visits import dropout_chart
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
        has_gaps = overall.missing.to_numpy() > 0
        show.figure(figures.by_stratum(shares[has_gaps]), "by stratum")


def patterns(trial: Trial) -> None:
    table = diagnostics.missing_patterns(trial)
    show.text(words.patterns(table))
    labelled = table.missing.map(lambda columns: tuple(map(trial.label, columns)))
    covariates = [trial.label(column) for column in trial.plan.covariates]
    show.figure(figures.patterns(table.assign(missing=labelled), covariates), "patterns")
    caption = "A dot marks a covariate that the pattern lacks; the blue bar has no gaps."
    if len(table) > figures.MOST_PATTERNS:
        caption += f" These are the {figures.MOST_PATTERNS} commonest."
    show.text(caption, "small")
    but = ", but for any that whole clusters share" if trial.plan.cluster else ""
    show.text(f"Patient by patient, the gaps should look alike in every arm{but}.")
    shares = (
        diagnostics.missing_map(trial)
        .rename(index=trial.label)
        .rename(columns=trial.arm_label, level="arm")
    )
    show.figure(figures.patient_map(shares, trial.n), "map")


def by_arm(trial: Trial) -> None:
    differences = diagnostics.missingness_by_arm(trial)
    show.text(words.by_arm(trial, differences), "warning" if differences.differs.any() else "body")
    axis = "Share missing in the arm less control, percentage points"
    show.forest(check_forest(trial, differences, axis, 100), "by arm")


def predicts_outcome(work: Workspace, trial: Trial) -> None:
    differences = work.remembered.gaps_predict_outcome.get(
        trial, lambda: diagnostics.missingness_predicts_outcome(trial)
    )
    show.text(words.predicts_outcome(trial, differences))
    view = view_of(trial)
    axis = f"{view.gap_axis} with the gap less without, within arm and stratum"
    show.forest(check_forest(trial, differences, axis, view.gap_factor), "predicts")
    show.text(
        "In both plots the intervals are widened so that they hold for all rows at once.", "small"
    )


def baseline(work: Workspace, trial: Trial) -> None:
    table = work.remembered.baseline.get(trial, lambda: tables.baseline(trial))
    show.text(f"{table.caption}.")
    show.table(table)


def outcomes(trial: Trial) -> None:
    show.text(words.outcomes(trial))
    if trial.visit:
        show.chart(dropout_chart(trial), "dropout")
    show.table(tables.flow(trial))
