"""What each missingness check means for the analysis."""

import pandas as pd

from carapp.elements.names import arm_name
from carapp.elements.numbers import percent
from carapp.wording.prose import joined
from carapp.wording.trial import intercurrent
from carapp.wording.trial.patients import imputation
from carcore import diagnostics
from carcore.errors import counted, listed, quoted
from carcore.preparation import Trial

_NOTABLE_SMD = 0.2  # a standardised mean difference between arms that is worth a remark


def headline(trial: Trial) -> str:
    """How many patients a complete-case analysis would lose."""
    if not trial.covariates:
        return "No covariates are mapped, so none can be missing."
    lost = int(diagnostics.complete_case_loss(trial).lost.sum())
    who = "patients" if trial.visit else "analysed patients"  # some may have no visit at all
    if not lost:
        return (
            f"All {trial.n:,} {who} have every covariate, so the ways of handling "
            "gaps give the same result."
        )
    return (
        f"A complete-case analysis would lose {lost:,} of the {trial.n:,} {who} "
        f"({percent(lost / trial.n)}). Filling the gaps keeps them all."
    )


def shares(trial: Trial, table: pd.DataFrame) -> str:
    """What ``diagnostics.missing_by_covariate`` shows, for a trial with some gaps."""
    incomplete = table[table.missing > 0].sort_values("share", ascending=False)
    worst = incomplete.iloc[0]
    where = f'"{trial.label(worst.covariate)}" ({percent(worst.share)})'
    if len(incomplete) > 1:
        where = f"{len(incomplete)} of the {len(table)} covariates, most in {where}"
    return f"Gaps occur in {where}. The more is missing, the less a covariate can add to precision."


def patterns(table: pd.DataFrame) -> str:
    """What ``diagnostics.missing_patterns`` shows."""
    opening = f"The patients fall into {counted(len(table), 'pattern')}"
    with_several_gaps = int(table.patients[table.missing.map(len) > 1].sum())
    if not with_several_gaps:
        return f"{opening}, and none lacks more than one covariate."
    lack = "lacks" if with_several_gaps == 1 else "lack"
    return (
        f"{opening}, and {with_several_gaps:,} {lack} more than one covariate. Covariates that "
        "always go missing together in effect share one indicator."
    )


def by_arm(trial: Trial, table: pd.DataFrame) -> str:
    """What ``diagnostics.missingness_by_arm`` shows."""
    if not table.differs.any():
        return (
            "No covariate is clearly missing more often in one arm than in control. The method "
            "assumes that the arm does not affect what is missing."
        )
    return (
        f"Missingness differs by arm in {_named(trial, table.covariate[table.differs])}. The "
        "method assumes that it does not. Check what was recorded before randomization, and "
        "leave out what the arm may have affected."
    )


def predicts_outcome(trial: Trial, table: pd.DataFrame) -> str:
    """What ``diagnostics.missingness_predicts_outcome`` shows."""
    if table.difference.isna().all():
        units = "clusters" if trial.plan.cluster else "patients"
        return (
            f"Too few {units} with and without a gap can be compared to tell whether gaps predict "
            "the outcome."
        )
    if not table.differs.any():
        return (
            "There is no clear sign that having a gap predicts the outcome. If it does not, "
            "missing indicators add little to single imputation."
        )
    covariates = _named(trial, table.covariate[table.differs]).replace('" and "', '" or "')
    group = "arm and stratum" if len(trial.strata) > 1 else "arm"
    return (
        f"Patients who lack {covariates} have different outcomes from others in their {group}. "
        "This is when missing indicators add precision, and when dropping those patients can "
        "mislead."
    )


def outcomes(trial: Trial) -> str:
    """A paragraph on how many outcomes are missing, and what the analysis does about them."""
    table = diagnostics.missing_outcomes(trial).iloc[list(trial.arm_order)]
    if table.missing.any():
        text = _some_outcomes_missing(trial, table)
    else:
        text = _no_outcome_missing(trial)
    text = joined([text, intercurrent.failures(trial), intercurrent.discarded(trial)])
    if not trial.flow.knows_patients:
        text += " No subject column is named, so patients with no row left are not counted."
    return text


def _no_outcome_missing(trial: Trial) -> str:
    flow = trial.flow
    if flow.knows_patients:
        who = "patient in the population" if flow.outside.any() else "randomized patient"
        if flow.no_arm or flow.other_arms:
            who += " in the arms compared"
    else:
        who = "row analysed"
    if flow.imputed.any():
        return f"Every {who} has a value. {imputation(trial)}"
    if intercurrent.failures(trial):
        return f"Every {who} has an outcome, but not every one is as observed."
    outcome = "the main outcome" if trial.visit else "an outcome"
    return f"Every {who} has {outcome}."


def _some_outcomes_missing(trial: Trial, table: pd.DataFrame) -> str:
    missing = int(table.missing.sum())
    outcome = "main outcome" if trial.visit else "outcome"
    arm_shares = listed(
        f"{percent(share)} on {arm_name(trial, arm)}"
        for arm, share in zip(table.arm, table.share, strict=True)
    )
    return joined(
        [
            f"The {outcome} is missing for {counted(missing, 'patient')}: {arm_shares}.",
            "Methods for missing covariates do not mend this.",
            _assumption_about_missing_outcomes(trial, missing),
            imputation(trial),
        ]
    )


def _assumption_about_missing_outcomes(trial: Trial, missing: int) -> str:
    if trial.imputes:
        return (
            "Imputation follows the strategy for intercurrent events, and otherwise assumes that "
            "they are missing at random."
        )
    if trial.visit:
        return (
            "The mixed model assumes that they are missing at random, given the arm, what is "
            "adjusted for and the outcomes at other visits."
        )
    weighted = int(trial.flow.weighted_for.sum())
    if not weighted:
        return "Leaving them out can bias the result if they differ from the rest."
    whom = "them" if weighted == missing else f"{weighted:,} of them"
    return (
        f"The analysis weights for {whom}, which assumes that they are like observed patients "
        "of their arm who are alike in what is adjusted for."
    )


def baseline_heading(trial: Trial) -> str:
    if not trial.flow.knows_patients:
        return "Characteristics of the rows kept"
    if trial.flow.outside.any():
        return "Characteristics of the population at baseline"
    return "Characteristics of the randomized patients at baseline"


def baseline(trial: Trial, table: pd.DataFrame) -> str:
    """What ``diagnostics.baseline_characteristics`` shows."""
    return f"{_imbalance(trial, table)} {_whether_imbalance_is_chance(trial)}"


def _imbalance(trial: Trial, table: pd.DataFrame) -> str:
    arms = table[table.arm != ""]
    average = arms["mean"].fillna(arms.share)
    of_control = average.groupby([arms.characteristic, arms.level]).transform("first")
    differs_without_spread = arms.smd.isna() & ((average - of_control).abs() > 0)
    notable = arms.characteristic[(arms.smd.abs() > _NOTABLE_SMD) | differs_without_spread]
    if notable.empty:
        return f"No arm differs from control by over {_NOTABLE_SMD} standard deviations."
    return (
        f"An arm differs from control by over {_NOTABLE_SMD} standard deviations in "
        f"{_named(trial, notable)}."
    )


def _whether_imbalance_is_chance(trial: Trial) -> str:
    if trial.plan.cluster:
        return (
            "Whole clusters were randomized, so chance leaves larger differences than it would "
            "between patients. If patients joined after their cluster's arm was known, differences "
            "need not be chance. Every figure here is over patients."
        )
    if not (trial.flow.knows_patients and trial.at_baseline.is_whole):
        return (
            "Some randomized patients or their values may be absent here, so differences need not "
            "be chance."
        )
    if trial.flow.outside.any():
        return (
            "Differences are chance if the population was defined before randomization, and need "
            "not be otherwise."
        )
    return (
        "In what was measured before randomization, differences between these patients are "
        "chance, so there are no p-values."
    )


def _named(trial: Trial, covariates: pd.Series) -> str:
    return quoted(map(trial.label, covariates.unique()))
