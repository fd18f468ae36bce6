"""The stock phrases of the methods for cluster trials and matched pairs."""

from carcore import Plan
from carcore.analysis import CLUSTERS_FOR_INDICATORS, PATIENTS_PER_TERM
from carcore.preparation import RECRUITMENT, Trial

# As in "The primary estimator was ...".
REGRESSION = (
    "least-squares regression of the patients' outcomes, from which each arm's adjusted mean is "
    "taken (an extension of the cited method to cluster trials)"
)
VARIANCE = (
    "the CR2 cluster-robust variance, and Student's t with Satterthwaite degrees of freedom for a "
    "working correlation of 1 within clusters (a choice that has not been published)"
)
RULE = (
    f"The primary estimator will be {REGRESSION}. By a fixed rule that does not use outcome "
    "values, with q regressors and K strata, it will use missing indicators if the trial has at "
    f"least {PATIENTS_PER_TERM}(q + K) patients and, should a covariate be missing for whole "
    f"clusters, at least {CLUSTERS_FOR_INDICATORS} clusters; and otherwise single imputation."
)
SENSITIVITY = "the same regression with the other ways of handling gaps, and without covariates"
INTERACTION = (
    "Welch's test if the levels share no cluster, and otherwise by Hotelling's test with "
    "cluster-robust correlations"
)


def pairs_rule(measure: str) -> str:
    """What the recommended rule does for this measure if the strata turn out to be matched sets."""
    opening = "If the strata hold under 1.5 patients for each arm, as matched pairs do,"
    if measure in ("hazard_ratio", "rate_difference"):
        return f"{opening} the effect will instead be adjusted for the strata alone."
    return (
        f"{opening} the covariates will instead be adjusted for within them by analysis of "
        f"covariance, with missing indicators if there are at least {PATIENTS_PER_TERM}q + K "
        "patients."
    )


def in_clusters(plan: Plan, was: str, were: str, trial: Trial | None) -> list[str]:
    """What a cluster trial adds to the description of its model. ``trial`` is None in a plan."""
    if not plan.cluster:
        return []
    sentences = []
    if plan.average_over == "clusters":
        sentences.append(f"Each patient {was} weighted by the inverse of their cluster's size.")
    as_units = f"{were} the units of the variance, and {were} given no intercepts"
    if trial and trial.is_matched:
        sentences.append(f"The strata, being matched sets of clusters, {as_units}.")
    elif plan.strata and not plan.is_additive and not trial:
        sentences.append(f"If the strata hold under 1.5 clusters for each arm, they {as_units}.")
    if plan.covariates:
        sentences.append(
            f"Any covariate that never varies within a cluster {was} first copied into that "
            "cluster's blanks."
        )
    sentences.append(f"The intracluster correlation {was} estimated by analysis of variance.")
    return [*sentences, RECRUITMENT]


def ratio_in_pairs(trial: Trial, was: str) -> str:
    """How a linear regression gives a binary outcome's ratio, which it does only in pairs."""
    if not trial.is_paired or trial.measure not in ("risk_ratio", "odds_ratio"):
        return ""
    scale = "risk" if trial.measure == "risk_ratio" else "odds"
    return (
        f"As the strata are matched sets, it {was} applied to each patient's influence on the log "
        f"{scale} of their arm (an extension that has not been published)."
    )
