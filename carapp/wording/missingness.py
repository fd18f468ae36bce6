"""What each missingness check means for the analysis."""

import pandas as pd

from carapp.elements.names import arm_name
from carapp.elements.numbers import percent
from carcore import diagnostics
from carcore.errors import counted, listed, quoted
from carcore.preparation import Trial

_NOTABLE_SMD = 0.2


def headline(trial: Trial) -> str:
    if not trial.covariates:
        return "No covariates are mapped, so none can be missing."
    lost = int(diagnostics.complete_case_loss(trial).lost.sum())
    if not lost:
        return (
            f"All {trial.n:,} analysed patients have every covariate, so the ways of handling "
            "gaps give the same result."
        )
    return (
        f"A complete-case analysis would lose {lost:,} of the {trial.n:,} patients "
        f"({percent(lost / trial.n)}). The methods here keep them all."
    )


def shares(table: pd.DataFrame) -> str:
    incomplete = table[table.missing > 0].sort_values("share", ascending=False)
    worst = incomplete.iloc[0]
    return (
        f"Gaps occur in {len(incomplete)} of {counted(len(table), 'covariate')}, most in "
        f'"{worst.covariate}" '
        f"({percent(worst.share)}). The more is missing, the less a covariate can add to precision."
    )


def patterns(table: pd.DataFrame) -> str:
    several = table.patients[table.missing.map(len) > 1].sum()
    return (
        f"The patients fall into {counted(len(table), 'pattern')}, and {several:,} patients lack "
        "more "
        "than one covariate. Covariates that go missing together in effect share one indicator."
    )


def by_arm(table: pd.DataFrame) -> str:
    if not table.differs.any():
        return (
            "No covariate's missingness differs by arm beyond chance. That is what the method "
            "assumes, and what baseline data should show."
        )
    return (
        f"Missingness differs by arm in {quoted(table.covariate[table.differs].unique())}. The "
        "method assumes that it does not. Check that these were recorded before randomization; "
        "if the arm affected them, leave them out."
    )


def predicts_outcome(table: pd.DataFrame) -> str:
    if not table.differs.any():
        return (
            "There is no clear sign that having a gap predicts the outcome. Missing indicators "
            "then add little to single imputation, and cost little."
        )
    return (
        f"Patients who lack {quoted(table.covariate[table.differs])} have different outcomes from "
        "others in their arm and stratum. This is when missing indicators add precision, and when "
        "dropping those patients can mislead."
    )


def outcomes(trial: Trial) -> str:
    table = diagnostics.missing_outcomes(trial)
    if not table.missing.any():
        return "Every randomized patient has an outcome."
    arms = listed(
        f"{percent(share)} on {arm_name(arm)}"
        for arm, share in zip(table.arm, table.share, strict=True)
    )
    handling = (
        (
            "They are weighted for, which assumes that they are like observed patients with the "
            "same arm, stratum and covariates."
        )
        if trial.plan.missing_outcome == "weight"
        else "They are left out, which can bias the result if they differ from the rest."
    )
    return (
        f"The outcome is missing for {counted(int(table.missing.sum()), 'patient')}: {arms}. "
        f"Methods for missing covariates do not mend this. {handling}"
    )


def baseline(table: pd.DataFrame) -> str:
    notable = table.covariate[table.smd.abs() > _NOTABLE_SMD].unique()
    found = (
        f"The arms differ by over {_NOTABLE_SMD} standard deviations in {quoted(notable)}."
        if len(notable)
        else f"No covariate differs between arms by over {_NOTABLE_SMD} standard deviations."
    )
    return (
        f"{found} After randomization such differences are chance, so there are no p-values; "
        "adjustment allows for them."
    )
