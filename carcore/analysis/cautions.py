"""What the estimators found, in words that name the place and the remedy."""

from dataclasses import replace
from itertools import compress

import numpy as np

from carcore import limits
from carcore.analysis.clustered import CLUSTER_FINDINGS, gaps_between_arms
from carcore.analysis.design_checks import (
    ADDITIVE,
    design_cautions,
    unlike_at_baseline,
    wasteful_crossing,
)
from carcore.analysis.strategies import IMPUTATION_WORDS
from carcore.catalog import ESTIMATORS
from carcore.errors import quoted
from carcore.estimation import weighting
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.glm import logistic
from carcore.estimation.linear import regressions
from carcore.estimation.repeated import by_arm
from carcore.outcomes import Repeated
from carcore.preparation.trial import Trial

# ``_word`` fills these in:
#   {strata}, {arms}, {covariates}  the ones that the finding concerns
#   {fewer}, {pool}                 a remedy that is open to this trial
#   {without_events}                what can be compared where an arm has no events
#   {patient}                       the one whom the finding concerns
#   {thinnest}                      where repeated measures have the fewest outcomes
_WORDS = {
    **CLUSTER_FINDINGS,
    Finding.NO_INCIDENCE: (
        "Arm {arms} has no events up to the horizon, so this ratio does not exist. Use the "
        "difference in cumulative incidence."
    ),
    Finding.NO_EVENTS: (
        "Arm {arms} has no events, so this cannot be estimated. Check the outcome; if it is right, "
        "{without_events}."
    ),
    Finding.NO_FINITE_RATIO: (
        "The hazard ratio has no finite estimate: the arms are never at risk together when one of "
        "them has events, or the adjustment outweighs the data. {fewer}"
    ),
    Finding.NO_FINITE_RATE: (
        "The adjusted rates have no finite estimate: the events are too few for the model to tell "
        "the arms from its other terms (separation). {fewer}"
    ),
    Finding.RATES_EXTRAPOLATED: (
        "Adjustment changes an arm's mean count more than threefold, so the result would rest on "
        "extrapolation, and its interval could not be relied on. {fewer}"
    ),
    Finding.EXTREME_PATIENT: (
        "One patient with extreme covariates accounts for most of the variance, so the interval "
        "may be far too wide. Check their values, or take the logarithm of a skewed covariate."
    ),
    Finding.NO_OVERLAP: (
        "The estimated win probability is not between 0 and 1, as when the arms do not overlap. "
        "Compare the shares on one side of a cut instead."
    ),
    Finding.ARM_ABSENT: "An arm has no outcomes in {strata}. {pool}",
    Finding.NO_COMPARISON: (
        "No stratum holds both this arm and control. Check the strata, or pool them."
    ),
    Finding.TOO_FEW_IN_STRATUM: "Too few patients for this fit in {strata}. {fewer}",
    Finding.TOO_FEW_IN_ARM: "Too few patients for this fit in arm {arms}. {fewer}",
    Finding.TOO_FEW: "Too few patients for the terms of this fit. {fewer}",
    Finding.NO_VARIANCE: (
        "No standard error can be estimated: the outcome is constant, the fit is exact, or an arm "
        "has too few patients. Check the outcome, and that no covariate was derived from it."
    ),
    Finding.PATTERNS_TOO_THIN: (
        "The rare missingness patterns are too thin to fit, even when pooled. Use the missing "
        "indicator method."
    ),
    Finding.NO_RATIO: (
        "No patient, or every patient, in arm {arms} had the event, so this ratio does not "
        "exist. Use the risk difference."
    ),
    Finding.FULLY_SEPARATED: (
        "The model predicts almost every outcome perfectly, so it gives no usable interval. {fewer}"
    ),
    Finding.ARM_CONFOUNDED: (
        "The arm cannot be told apart from {covariates}. Leave that covariate out."
    ),
    Finding.IMPOSSIBLE_RISK: "The fitted risk difference lies outside -1 to 1. {fewer}",
    Finding.NOT_WEIGHTED: (
        'This estimator cannot weight for missing outcomes. Set "missing_outcome" to "drop" to '
        "use it."
    ),
    Finding.TOO_MANY_TERMS: (
        f"Visits times arms, strata and regressors make over {limits.VISIT_TERMS} terms, which is "
        "the limit. Use fewer visits. {fewer}"
    ),
    Finding.VISITS_NOT_FITTED: (
        "The mixed model did not converge, or a visit has too few patients or no variation. "
        '{thinnest} Use fewer visits, or list simpler covariances to fall back on ("covariance" '
        'in "visits"). {fewer}'
    ),
    Finding.VISIT_UNIDENTIFIED: (
        "At this visit the arms cannot be told apart from the strata and covariates, or one has no "
        "outcomes. {thinnest} {fewer}"
    ),
    Finding.RESTS_ON_ONE_PATIENT: (
        "The effect at this visit rests on one patient, so it has no standard error. {thinnest} "
        "Leave that visit out."
    ),
    **IMPUTATION_WORDS,
    Finding.SIMPLER_COVARIANCE: (
        "This standard error holds only if the simpler covariance is right, and a wrong one can "
        "double the false positive rate. The robust variance does not depend on it."
    ),
    Finding.MEANS_UNIDENTIFIED: (
        "A stratum, a level or a kind of gap has no outcome at this visit, so the arms' adjusted "
        "means are not identified. Their difference is. {fewer}"
    ),
    Finding.COVARIANCES_DIFFER: (
        "The arms' variances or correlations clearly differ, and the model gives them one "
        "covariance. With this much dropout that can bias the estimate. Where the arms are large "
        'enough, prefer "MMRM by arm" (mmrm_by_arm); otherwise see the tipping points.'
    ),
    Finding.SMALL_FOR_OWN_MODEL: (
        f"At some visit, arm {{arms}} has under {by_arm.FEWEST_OUTCOMES} outcomes, or under "
        f"{by_arm.OUTCOMES_PER_TERM} for each fitted term, so a model of its own is unstable. "
        "Prefer the common mixed model."
    ),
    Finding.ARM_MEAN_EXTRAPOLATED: (
        "An arm has no outcome at this visit in some stratum, level or kind of gap, so its own "
        "model predicts for patients unlike any that it saw. {fewer}"
    ),
    Finding.BRESLOW_TIES: (
        "Many events share a time, and Breslow's handling of ties then pulls the hazard ratio and "
        'its interval towards 1. Choose Efron\'s method for ties ("ties": "efron").'
    ),
    Finding.COARSE_TIMES: (
        "So many events share a time that even Efron's method pulls the hazard ratio towards 1. "
        'Compare survival at one of those times instead ("horizon").'
    ),
    Finding.SCORE_OVERDISPERSED: (
        "The interval assumes proportional hazards, and the data vary more than that allows, so it "
        "may be too short. Look at the curves, and at the restricted mean up to a horizon "
        '("horizon").'
    ),
    Finding.STRATUM_UNUSED: (
        "An arm has no outcomes in {strata}, so the arms are not compared there. If the effect "
        "differs in such strata, as it may in small sites, the estimate is biased. {pool}"
    ),
    Finding.SMALL_CELLS: (
        f"An arm has under {regressions.PATIENTS_PER_TERM} patients per fitted term in "
        "{strata}, so slopes by stratum may be biased. Prefer common slopes."
    ),
    Finding.SINGLE_PATIENT_CELL: (
        "An arm has one patient in {strata}, which adds no variance under this rule. Use the "
        "robust variance, or pool thin strata."
    ),
    Finding.UNSEEN_DIRECTION: (
        "For {covariates}, the fit predicts for values or gaps that an arm never shows, so part of "
        "the adjustment is not identified. Prefer an estimator that shares slopes, or leave it out."
    ),
    Finding.OMITTED_HETEROGENEITY: (
        "Effects differ by stratum, which the paper's variance for this estimator leaves out, so "
        "the interval is too short. Use the robust variance."
    ),
    Finding.OLS_UNEQUAL_ALLOCATION: (
        "The least-squares variance is not valid at unequal allocation. Use the robust variance."
    ),
    Finding.COMPLETE_CASES: (
        "This estimates the effect among patients with every covariate recorded, which can "
        "differ from the effect in all patients."
    ),
    Finding.PATTERNS_POOLED: (
        "Missingness patterns too thin to fit were pooled, and adjusted for their complete "
        "covariates only."
    ),
    Finding.SEPARATION: (
        "Some patients' outcomes are predicted perfectly (separation), as with a rare level or a "
        "small stratum. The averaged risks still converge."
    ),
    Finding.FEW_EVENTS_PER_TERM: (
        f"Under {logistic.EVENTS_PER_TERM} events per fitted term, so the interval may be too "
        "short. {fewer}"
    ),
    Finding.EXTREME_WEIGHTS: (
        f"Some patients had under a 1 in {weighting.EXTREME_WEIGHT} chance of an observed "
        "outcome, so a few weights are extreme. {fewer}"
    ),
}
_NOT_FITTED = Finding.VISITS_NOT_FITTED, Finding.IMPUTATION_NOT_FITTED


def explain(effect: Effect, trial: Trial) -> tuple[str, ...]:
    """Why the effect is unavailable, or else the cautions that come from its fit."""
    findings = [
        finding
        for finding in Finding
        if finding in effect.findings and effect.findings[finding][0].any()
    ]
    if not effect.available[0]:
        return (_word(findings[0], effect, trial),)  # the later reasons follow from the first
    return tuple(_word(finding, effect, trial) for finding in findings)


def trial_cautions(trial: Trial) -> list[str]:
    """The cautions that hold for every estimator."""
    about_the_data = trial.remember(
        ("cautions", trial.arm_labels),
        lambda: [*design_cautions(trial), *trial.outcome.cautions(trial.engine, trial.arm_labels)],
    )
    return [*(doubt.caution for doubt in trial.doubts), *about_the_data]


def measure_cautions(trial: Trial, arm: int, measure: str) -> list[str]:
    """The cautions on a comparison that hold for every estimator of this measure."""
    return trial.remember(
        ("measure cautions", measure, arm, trial.arm_labels),
        lambda: list(trial.outcome.measure_cautions(measure, trial.engine, arm, trial.arm_labels)),
    )


def imbalance_cautions(trial: Trial, estimator: str) -> list[str]:
    """A covariate that differs far beyond chance harms only the estimators that use it."""
    missing = ESTIMATORS[estimator].missing
    unlike = trial.remember("unlike at baseline", lambda: unlike_at_baseline(trial))
    used = [
        trial.label(covariate.name)
        for covariate in trial.covariates
        if covariate.name in unlike and not (missing == "ccov" and covariate.missing.any())
    ]
    if missing == "none" or not used:
        return []
    return [
        f"The arms differ in {quoted(used)} far more than randomization would allow. If that "
        "was measured after randomization, adjusting for it biases the result: leave it out."
    ]


def gap_cautions(trial: Trial, estimator: str, arm: int) -> list[str]:
    """Filling gaps is unbiased only if the arm does not affect them."""
    if ESTIMATORS[estimator].missing not in ("imp", "mim", "mpm"):
        return []
    _, low, high = trial.remember("gaps by arm", lambda: gaps_between_arms(trial))
    differs = ((low > 0) | (high < 0))[:, arm - 1]
    if not differs.any():
        return []
    labels = [trial.label(covariate) for covariate in trial.plan.covariates]
    names = quoted(compress(labels, differs))
    return [
        f"Gaps in {names} are more common in one arm. If the arm caused that, adjusting biases "
        "the estimate: adjust only for covariates without gaps (ccov). Do not drop the patients."
    ]


def is_unidentified(trial: Trial, estimator: str) -> bool:
    """Whether the fit predicts along a direction that the data do not show."""
    effects = (
        trial.engine.effects(estimator, arm, trial.plan.variance)[trial.measure]
        for arm in range(1, len(trial.arms))
    )
    return any(np.any(effect.findings.get(Finding.UNSEEN_DIRECTION, False)) for effect in effects)


def _word(finding: Finding, effect: Effect, trial: Trial) -> str:
    """A finding's sentence, with this trial's remedies and the places that it concerns."""
    template = _WORDS[finding]
    template = template.replace("{fewer}", _how_to_simplify(trial))
    template = template.replace("{pool}", _how_to_use_thin_strata(trial))
    template = template.replace("{without_events}", _what_needs_no_events(trial, effect))
    if isinstance(trial.outcome, Repeated):
        if finding in _NOT_FITTED and trial.outcome.obstacle:
            return trial.outcome.obstacle
        template = template.replace("{thinnest}", _thinnest(trial.outcome, finding))
    else:
        template = template.replace(" {thinnest}", "").replace(" Use fewer visits.", "")

    concerned = effect.findings[finding][0]  # a flag for each stratum, arm or covariate
    if finding is Finding.REFIT_FAILED:
        patient = trial.patients.name_of(int(trial.positions[concerned.argmax()]))
        return template.replace("{patient}", patient)
    if "{strata}" in template:
        noun = "stratum" if concerned.sum() == 1 else "strata"
        names = quoted(compress(trial.stratum_labels, concerned))
        return template.format(strata=f"{noun} {names}")
    if "{arms}" in template:
        return template.format(arms=quoted(compress(trial.arm_labels, concerned)))
    if "{covariates}" in template:
        labels = [trial.label(column) for column in (*trial.plan.covariates, *trial.plan.strata)]
        return template.format(covariates=quoted(compress(labels, concerned)))
    return template


def _thinnest(outcome: Repeated, finding: Finding) -> str:
    """The model that imputes is not fitted to what is seen after a reference-based event."""
    if outcome.events and finding in IMPUTATION_WORDS:
        outcome = replace(outcome, by_visit=outcome.events.fitted(outcome.by_visit))
    return outcome.thinnest()


def _what_needs_no_events(trial: Trial, effect: Effect) -> str:
    lacking = effect.findings.get(Finding.NO_EVENTS)
    if trial.outcome.kind == "count" and lacking is not None and lacking.sum() == 1:
        return "use the rate difference"
    return "compare who had any event, as a binary outcome"


def _how_to_simplify(trial: Trial) -> str:
    """Advice on fitting fewer terms, which names only what this trial has to give up."""
    if wasteful_crossing(trial):
        return f"To fit fewer terms, {ADDITIVE}."
    if trial.is_paired:
        return "In matched sets, use ANCOVA with common slopes and few covariates."
    ways = []
    if trial.covariates:
        ways.append("use fewer covariates")
    if len(trial.strata) > 1 and not trial.is_matched:
        ways.append("pool thin strata")
    if not ways:
        return "No simpler model exists."
    return ", or ".join(ways).capitalize() + "."


def _how_to_use_thin_strata(trial: Trial) -> str:
    if trial.is_paired:
        return "In matched sets, a patient whose partner has no outcome adds nothing."
    if wasteful_crossing(trial):
        return f"To use them, {ADDITIVE}."
    return "Pool thin strata to use them."
