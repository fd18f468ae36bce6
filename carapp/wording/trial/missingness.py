"""What each missingness check means for the analysis."""

import pandas as pd

from carapp.elements.names import arm_name
from carapp.elements.numbers import percent
from carapp.wording.trial.patients import imputation
from carcore import diagnostics
from carcore.errors import counted, listed, quoted
from carcore.preparation import Trial

_NOTABLE_SMD = 0.2


def headline(trial: Trial) -> str:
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
        f"({percent(lost / trial.n)}). The paper's 18 estimators keep them all."
    )


def shares(trial: Trial, table: pd.DataFrame) -> str:
    incomplete = table[table.missing > 0].sort_values("share", ascending=False)
    worst = incomplete.iloc[0]
    where = f'"{trial.label(worst.covariate)}" ({percent(worst.share)})'
    if len(incomplete) > 1:
        where = f"{len(incomplete)} of the {len(table)} covariates, most in {where}"
    return f"Gaps occur in {where}. The more is missing, the less a covariate can add to precision."


def patterns(table: pd.DataFrame) -> str:
    opening = f"The patients fall into {counted(len(table), 'pattern')}"
    if not (several := int(table.patients[table.missing.map(len) > 1].sum())):
        return f"{opening}, and none lacks more than one covariate."
    return (
        f"{opening}, and {several:,} {'lacks' if several == 1 else 'lack'} more than one "
        "covariate. Covariates that always go missing together in effect share one indicator."
    )


def by_arm(trial: Trial, table: pd.DataFrame) -> str:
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
    if table.difference.isna().all():
        return (
            "Too few patients with and without a gap can be compared to tell whether gaps predict "
            "the outcome."
        )
    if not table.differs.any():
        return (
            "There is no clear sign that having a gap predicts the outcome. If it does not, "
            "missing indicators add little to single imputation."
        )
    who = _named(trial, table.covariate[table.differs]).replace('" and "', '" or "')
    return (
        f"Patients who lack {who} have different outcomes from others in their "
        f"arm{' and stratum' * (len(trial.strata) > 1)}. This is when missing indicators add "
        "precision, and when dropping those patients can mislead."
    )


def outcomes(trial: Trial) -> str:
    flow, table = trial.flow, diagnostics.missing_outcomes(trial).iloc[list(trial.arm_order)]
    unknown = " No subject column is named, so patients with no row left are not counted." * (
        not flow.knows_patients
    )
    if not table.missing.any():
        who = "patient in the population" if flow.outside.any() else "randomized patient"
        who += " in the arms compared" * bool(flow.no_arm or flow.other_arms)
        every = f"Every {who if flow.knows_patients else 'row analysed'} has"
        if flow.imputed.any():
            return f"{every} a value, but {imputation(trial)}{unknown}"
        return f"{every} {'the main' if trial.visit else 'an'} outcome.{unknown}"
    arms = listed(
        f"{percent(share)} on {arm_name(trial, arm)}"
        for arm, share in zip(table.arm, table.share, strict=True)
    )
    missing, weighted = int(table.missing.sum()), int(flow.weighted_for.sum())
    if trial.visit:
        handling = (
            "The mixed model assumes that they are missing at random, given arm, stratum, "
            "covariates and the outcomes at other visits."
        )
    elif weighted:
        handling = (
            f"The analysis weights for {'them' if weighted == missing else f'{weighted:,} of them'}"
            ", which assumes that they are like observed patients with the same arm, stratum and "
            "covariates."
        )
    else:
        handling = "Leaving them out can bias the result if they differ from the rest."
    return (
        f"The {'main ' * bool(trial.visit)}outcome is missing for {counted(missing, 'patient')}: "
        f"{arms}. Methods for missing covariates do not mend this. {handling} {imputation(trial)}"
    ).strip() + unknown


def baseline_heading(trial: Trial) -> str:
    if not trial.flow.knows_patients:
        return "Baseline of the rows kept"
    return f"Baseline of the {'population' if trial.flow.outside.any() else 'randomized patients'}"


def baseline(trial: Trial, table: pd.DataFrame) -> str:
    """``table`` is of the randomized population."""
    control = table.groupby(["covariate", "level"], sort=False)["mean"].transform("first")
    no_spread = table.smd.isna() & ((table["mean"] - control).abs() > 0)
    notable = table.covariate[(table.smd.abs() > _NOTABLE_SMD) | no_spread]
    found = (
        f"An arm differs from control by over {_NOTABLE_SMD} standard deviations in "
        f"{_named(trial, notable)}."
        if len(notable)
        else f"No arm differs from control by over {_NOTABLE_SMD} standard deviations."
    )
    if not (trial.flow.knows_patients and trial.at_baseline.is_whole):
        return (
            f"{found} Some randomized patients or their values may be absent here, so differences "
            "need not be chance."
        )
    if trial.flow.outside.any():
        return (
            f"{found} Differences are chance if the population was defined before randomization, "
            "and need not be otherwise."
        )
    return (
        f"{found} In what was measured before randomization, differences between these patients "
        "are chance, so there are no p-values."
    )


def _named(trial: Trial, covariates: pd.Series) -> str:
    return quoted(map(trial.label, covariates.unique()))
