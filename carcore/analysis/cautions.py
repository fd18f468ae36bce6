"""What the estimators found, in words that name the place and the remedy."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from carcore import limits
from carcore.analysis.design_checks import ADDITIVE, design_cautions, wasteful_crossing
from carcore.catalog import ESTIMATORS
from carcore.errors import quoted
from carcore.estimation import weighting
from carcore.estimation.effect import Effect, Finding
from carcore.estimation.glm import logistic
from carcore.estimation.linear import regressions as linear
from carcore.estimation.proportions import gaps_by_arm
from carcore.outcomes import Repeated
from carcore.preparation.trial import Trial

_FEWER = "{fewer}"
_WORDS = {
    Finding.NO_EVENTS: (
        "Arm {arms} has no events, so this cannot be estimated. Check the outcome; if it is right, "
        "compare who had any event, as a binary outcome."
    ),
    Finding.NO_FINITE_RATIO: (
        "The hazard ratio has no finite estimate: the arms are never at risk together when one of "
        "them has events, or the adjustment outweighs the data. "
    )
    + _FEWER,
    Finding.NO_OVERLAP: (
        "The estimated win probability is not between 0 and 1, as when the arms do not overlap. "
        "Compare the shares on one side of a cut instead."
    ),
    Finding.ARM_ABSENT: ("An arm has no outcomes in {strata}. {pool}"),
    Finding.NO_COMPARISON: (
        "No stratum holds both this arm and control. Check the strata, or pool them."
    ),
    Finding.TOO_FEW_IN_STRATUM: "Too few patients for this fit in {strata}. " + _FEWER,
    Finding.TOO_FEW_IN_ARM: "Too few patients for this fit in arm {arms}. " + _FEWER,
    Finding.TOO_FEW: "Too few patients for the terms of this fit. " + _FEWER,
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
        "The model predicts almost every outcome perfectly, so it gives no usable interval. "
    )
    + _FEWER,
    Finding.ARM_CONFOUNDED: (
        "The arm cannot be told apart from {covariates}. Leave that covariate out."
    ),
    Finding.IMPOSSIBLE_RISK: "The fitted risk difference lies outside -1 to 1. " + _FEWER,
    Finding.NOT_WEIGHTED: (
        'This estimator cannot weight for missing outcomes. Set "missing_outcome" to "drop" to '
        "use it."
    ),
    Finding.TOO_MANY_TERMS: (
        f"Visits times arms, strata and regressors make over {limits.VISIT_TERMS} terms, which is "
        "the limit. Use fewer visits. "
    )
    + _FEWER,
    Finding.VISITS_NOT_FITTED: (
        "The mixed model did not converge, or a visit has too few patients or no variation. "
        "{thinnest} Use fewer visits. "
    )
    + _FEWER,
    Finding.VISIT_UNIDENTIFIED: (
        "At this visit the arms cannot be told apart from the strata and covariates, or one has no "
        "outcomes. {thinnest} "
    )
    + _FEWER,
    Finding.RESTS_ON_ONE_PATIENT: (
        "The effect at this visit rests on one patient, so it has no standard error. {thinnest} "
        "Leave that visit out."
    ),
    Finding.MEANS_UNIDENTIFIED: (
        "A stratum, a level or a kind of gap has no outcome at this visit, so the arms' adjusted "
        "means are not identified. Their difference is. "
    )
    + _FEWER,
    Finding.COVARIANCES_DIFFER: (
        "The arms' variances or correlations clearly differ, and the model gives them one "
        "covariance. With this much dropout that can bias the estimate; see the tipping points."
    ),
    Finding.STRATUM_UNUSED: (
        "An arm has no outcomes in {strata}, so the arms are not compared there. If the effect "
        "differs in such strata, as it may in small sites, the estimate is biased. {pool}"
    ),
    Finding.SMALL_CELLS: (
        f"An arm has under {linear.PATIENTS_PER_TERM} patients per fitted term in {{strata}}, so "
        "slopes by stratum may be biased. Prefer common slopes."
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
        "short. "
    )
    + _FEWER,
    Finding.EXTREME_WEIGHTS: (
        f"Some patients had under a 1 in {weighting.EXTREME_WEIGHT} chance of an observed "
        "outcome, so a few weights are extreme. "
    )
    + _FEWER,
}


def explain(effect: Effect, trial: Trial, shared: Sequence[str]) -> tuple[str, ...]:
    """Why the effect is unavailable, or else its cautions and the ``shared`` ones."""
    found = [f for f in Finding if f in effect.findings and effect.findings[f][0].any()]
    if not effect.available[0]:
        return (_word(found[0], effect, trial),)  # the later reasons follow from the first
    return (*(_word(finding, effect, trial) for finding in found), *shared)


def trial_cautions(trial: Trial) -> list[str]:
    """The cautions that hold for every estimator."""
    return trial.remember(
        ("cautions", trial.arm_labels),
        lambda: [*design_cautions(trial), *trial.outcome.cautions(trial.engine, trial.arm_labels)],
    )


def cautions_for(trial: Trial, estimator: str, arm: int, measure: str) -> list[str]:
    of_measure = trial.remember(
        ("measure cautions", measure, arm),
        lambda: [*trial.outcome.measure_cautions(measure, trial.batch.arm[0], arm)],
    )
    return [*trial_cautions(trial), *_gap_cautions(trial, estimator, arm), *of_measure]


def _gap_cautions(trial: Trial, estimator: str, arm: int) -> list[str]:
    """Filling gaps is unbiased only if the arm does not affect them."""
    if ESTIMATORS[estimator].missing not in ("imp", "mim", "mpm"):
        return []
    _, low, high = trial.remember("gaps by arm", lambda: gaps_by_arm(trial.batch))
    differs = ((low > 0) | (high < 0))[:, arm - 1]
    names = quoted(compress(map(trial.label, trial.plan.covariates), differs))
    return [
        f"Gaps in {names} are more common in one arm. If the arm caused that, adjusting biases "
        "the estimate. Rely on the complete covariates (ccov), or leave out those with gaps."
    ] * bool(differs.any())


def is_unidentified(trial: Trial, estimator: str) -> bool:
    """Whether the fit predicts along a direction that the data do not show."""
    effects = (
        trial.engine.effects(estimator, arm, trial.plan.variance)[trial.measure]
        for arm in range(1, len(trial.arms))
    )
    return any(np.any(each.findings.get(Finding.UNSEEN_DIRECTION, False)) for each in effects)


def _simplification(trial: Trial) -> str:
    """Only what this trial has can be given up."""
    if wasteful_crossing(trial):
        return f"To fit fewer terms, {ADDITIVE}."
    ways = ["use fewer covariates"] * bool(trial.covariates)
    ways += ["pool thin strata"] * (len(trial.strata) > 1)
    return ", or ".join(ways).capitalize() + "." if ways else "No simpler model exists."


def _word(finding: Finding, effect: Effect, trial: Trial) -> str:
    template = _WORDS[finding].replace(_FEWER, _simplification(trial))
    pool = "Pool thin strata to use them."
    template = template.replace(
        "{pool}", f"To use them, {ADDITIVE}." if wasteful_crossing(trial) else pool
    )
    if isinstance(trial.outcome, Repeated):
        template = template.replace("{thinnest}", trial.outcome.thinnest())
    where = effect.findings[finding][0]

    def named(names: Sequence[str]) -> str:
        return quoted(compress(names, where))

    if "{strata}" in template:
        noun = "stratum" if where.sum() == 1 else "strata"
        return template.format(strata=f"{noun} {named(trial.stratum_labels)}")
    if "{arms}" in template:
        return template.format(arms=named(trial.arm_labels))
    if "{covariates}" in template:
        return template.format(
            covariates=named([*map(trial.label, (*trial.plan.covariates, *trial.plan.strata))])
        )
    return template
