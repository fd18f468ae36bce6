"""The stock phrases of the methods paragraphs."""

from carapp.wording.methods import designs
from carapp.wording.results import learned
from carcore.analysis import PATIENTS_PER_TERM
from carcore.catalog import PAPER_18

# As in "The primary estimator was ...".
REGRESSIONS = {
    "fisher": "analysis of covariance (Fisher's regression)",
    "lin": "Lin's regression, which fits each arm separately",
    "tom": (
        "tyranny-of-the-minority (ToM) regression, which weights each arm by the inverse square "
        "of its allocation share"
    ),
    "logistic": (
        "logistic regression on {terms}, standardised over all patients to "
        "give the marginal risk difference, risk ratio and odds ratio (an extension of the cited "
        "method)"
    ),
    "poisson": (
        "Poisson regression of the count, and of the exposure, on {terms}, "
        "each standardised over all patients, their ratio giving each arm's rate (an extension of "
        "the cited method that has not been published)"
    ),
    "logrank": (
        "the covariate-adjusted log-rank test and hazard ratio of Ye, Shao and Yi (2024), with "
        "{ties}'s handling of ties"
    ),
    "mmrm": (
        "a mixed model for repeated measures, fitted by restricted maximum likelihood, with "
        "effects of {terms} at each visit{shared} and one {covariance} for all "
        "arms, which assumes that the arms share those effects and that outcomes are missing at "
        "random"
    ),
    "mmrm_by_arm": (
        "a mixed model for repeated measures fitted to each arm alone by restricted maximum "
        "likelihood, with {own_terms} at each visit{shared} and its own "
        "{covariance}, its predictions being averaged over all patients, which assumes that "
        "outcomes are missing at random (an extension of the cited method that has not been "
        "published)"
    ),
    "cmi": (
        "analysis of covariance of all patients after conditional-mean imputation of the missing "
        "outcomes from {imputation_model}, which takes them as missing at random unless the "
        "strategy for intercurrent events says otherwise"
    ),
    "adaptive": (
        "an average of ridge regressions, weighted by leave-one-out error, that shrinks between "
        "common and stratum-specific slopes (an extension of the cited method that has not been "
        "published)"
    ),
    **learned.METHODS,
    "cluster": designs.REGRESSION,
}

PLAIN_LOG_RANK = "the log-rank test and Cox's hazard ratio, with {ties}'s handling of ties"
IMPUTATION_AT_ONE_VISIT = "a linear regression on {terms}"
IMPUTATION_OVER_VISITS = (
    "a mixed model for repeated measures, fitted by restricted maximum likelihood with effects "
    "of {terms} at each visit{shared} and one {covariance} for all arms"
)

# A sentence for each way of handling missing covariates.
GAPS = {
    "ccov": "Only the covariates recorded for every patient {were} used.",
    "imp": "Missing covariate values {were} replaced by {fill}, the same in all arms and strata.",
    "mim": (
        "Missing covariate values {were} replaced by {fill}, and an indicator of missingness "
        "{was} added for each incomplete covariate (the missing indicator method)."
    ),
    "cc": "Only patients with every covariate recorded {were} included.",
    "mpm": (
        "Each pattern of missing covariates {was} analysed separately on the covariates it has, "
        "patterns too thin to fit being pooled, and the results {were} averaged by pattern size."
    ),
}

EFFECT_VARIATION = ", with a term for the variation of the fitted effect over patients,"

BETWEEN_PATIENTS = ", with a term for the variation of the predicted effect over patients"

# As in "Confidence intervals and p-values were based on ...".
VARIANCES = {
    "cluster": designs.VARIANCE,
    "robust": (
        f"HC2 standard errors{EFFECT_VARIATION} and Student's t with Bell-McCaffrey degrees of "
        "freedom (a departure from the cited variance estimator)"
    ),
    "paper": (
        "the plug-in variance estimator of Fu, Ma and Liu with its degrees-of-freedom "
        "adjustment, and the normal distribution"
    ),
    "plugin": (
        "the plug-in variance estimator of Fu, Ma and Liu without a degrees-of-freedom "
        "adjustment, and the normal distribution"
    ),
    "ols": "the least-squares variance and the normal distribution",
    "logistic": (
        "the influence-function variance with residuals inflated by leverage, and Student's t; "
        "ratios on the log scale"
    ),
    "poisson": (
        "the influence-function variance with residuals inflated by leverage, which allows for "
        "overdispersion, and the normal distribution"
    ),
    "logrank": (
        "the log-rank variance, scaled by a leverage-corrected ratio of residual variances, and "
        "Student's t (a departure from the published variance); without regressors, the classical "
        "variance"
    ),
    "mmrm": (
        "the CR2 cluster-robust variance, and Student's t with Satterthwaite degrees of freedom"
    ),
    "model": (
        "the model-based variance, and Student's t with Satterthwaite degrees of freedom (not "
        "Kenward-Roger's method)"
    ),
    "kenward_roger": (
        "Kenward and Roger's adjusted variance, in its linear form, and Student's t with their "
        "degrees of freedom"
    ),
    "cmi": (
        "the jackknife, which repeats the imputation without each patient, and the normal "
        "distribution"
    ),
    "anchored": (
        "the information-anchored jackknife, which holds each patient's departure from missing at "
        "random fixed, and the normal distribution"
    ),
    "published logrank": "the published variance and the normal distribution",
    "adaptive": (
        "the variance of leave-one-out residuals within arms and strata, with a between-stratum "
        "term, and Student's t with Satterthwaite degrees of freedom"
    ),
}

# How the primary will be chosen: among the linear regressions, or for a model that is settled.
RULE = (
    "The primary estimator will follow from a fixed rule that does not use outcome values, after "
    "Fu, Ma and Liu (2025): analysis of covariance if allocation is equal or the strata are too "
    "thin for any other regression, and tyranny-of-the-minority regression otherwise (with no "
    "covariates, the stratified difference in means). With q regressors and K strata, it will "
    "use missing indicators and stratum-specific slopes if every arm of every stratum has at "
    f"least {PATIENTS_PER_TERM}(q + 1) patients; otherwise missing indicators and common slopes "
    f"if the trial has at least {PATIENTS_PER_TERM}(q + K); and otherwise single imputation with "
    "common slopes."
)
MODEL_RULE = (
    "The primary estimator will be {}. By a fixed rule that does not use outcome values, with q "
    "regressors and K strata, it will use missing indicators if the trial has at least "
    f"{PATIENTS_PER_TERM}(q + K) patients, and otherwise single imputation."
)

# As in "Sensitivity analyses will use ...".
THE_20 = f"the {len(PAPER_18)} estimators of Fu, Ma and Liu and their two strata-only benchmarks"
SENSITIVITY = f"{THE_20} and, for a binary outcome, standardised logistic regressions"
SENSITIVITY_WITH_VISITS = (
    f"mixed models with the other ways of handling gaps, a mixed model in each arm if the arms are "
    f"large enough, and {THE_20} among the patients with the main outcome"
)
SENSITIVITY_WITH_IMPUTATION = "imputation with the other ways of handling gaps in covariates, "
REFERENCE_BASED = (
    "For a continuous outcome, the analysis will also be repeated as if those who left then fared "
    "like control (jump to reference, copy reference and copy increments), by conditional-mean "
    "imputation with jackknife and anchored intervals."
)
SENSITIVITY_BY_TYPE = {
    "ordinal": THE_20,
    "count": f"Poisson regressions with the other ways of handling gaps, and {THE_20}",
    "time_to_event": "the log-rank method with the other ways of handling gaps",
}
