"""What is said of the clusters of a trial. Each sentence is empty if patients were randomized."""

import math

from carapp.elements.names import arm_name
from carapp.elements.numbers import number
from carapp.wording.prose import joined
from carcore import Plan, Results, diagnostics
from carcore.errors import counted, listed
from carcore.preparation import RECRUITMENT, Trial

AVERAGES = {"participants": "Every patient", "clusters": "Every cluster"}


def what_was_randomized(trial: Trial) -> str:
    if not trial.plan.cluster:
        return ""
    counts = diagnostics.cluster_counts(trial).randomized
    by_arm = listed(
        f"{counts[arm]:,} to {arm_name(trial, trial.arms[arm])}" for arm in trial.arm_order
    )
    # Without a subject column, a filter hides the clusters whose every row it removes.
    verb = "were randomized" if trial.flow.knows_patients else "are among the rows kept"
    return f'Whole clusters ("{trial.label(str(trial.plan.cluster))}") {verb}: {by_arm}.'


def counting(plan: Plan) -> str:
    """A phrase to follow the measure, which says what it is an average over."""
    if not plan.cluster:
        return ""
    return f", counting {AVERAGES[plan.average_over or 'participants'].lower()} equally"


def sizes(trial: Trial) -> str:
    """How many clusters were analysed and how large they are, and any that were lost."""
    if not trial.plan.cluster:
        return ""
    analysed = diagnostics.cluster_outcomes(trial).n
    size = f"{analysed.min():,} to {analysed.max():,} patients (median {analysed.median():g})"
    if analysed.min() == analysed.max():
        size = counted(int(analysed.max()), "patient")
    return joined([f"They are in {len(analysed):,} clusters of {size}.", lost(trial)])


def lost(trial: Trial) -> str:
    counts = diagnostics.cluster_counts(trial)
    n_lost = int((counts.in_population - counts.analysed).sum())
    return f"No patient has an outcome in {counted(n_lost, 'other cluster')}." if n_lost else ""


def icc_text(icc: float) -> str:
    """An estimate below 0 means no more than that clusters differ less than chance allows."""
    return number(max(icc, 0), 3)


def correlation(results: Results) -> str:
    """The ICC, before and after the primary's adjustment."""
    primary = results.primary
    if math.isnan(primary.icc):
        return ""
    text = f"The intracluster correlation is {icc_text(primary.icc)}"
    if not math.isnan(primary.icc_adjusted) and primary.icc_adjusted != primary.icc:
        text += f", and {icc_text(primary.icc_adjusted)} after adjustment"
    return f"{text}."


def how_firm(results: Results) -> list[str]:
    """What a clinician must know of a cluster trial."""
    if not results.plan.cluster:
        return []
    allowance = (
        f"Patients in a cluster tend to be alike, so the interval rests on the "
        f"{results.primary.clusters:,} clusters, not on the {results.trial.n:,} patients."
    )
    return [joined([allowance, correlation(results), lost(results.trial)]), RECRUITMENT]


def not_offered(what: str) -> str:
    """As in "There is no tipping point"."""
    return f"There is no {what} for a cluster trial, since it would take patients as independent."


def why_no_stratum_effects(trial: Trial, are_many: bool) -> str:
    """The reason that effects are not shown stratum by stratum, or "" if they are."""
    if trial.is_matched:
        units = "cluster" if trial.plan.cluster else "patient"
        return (
            f"The strata hold about one {units} of each arm, as matched sets do, so none has an "
            "effect of its own with an interval."
        )
    if trial.plan.cluster and are_many:
        return f"{not_offered('funnel plot')} The Excel report lists each stratum's effect."
    return ""
