"""What one comparison shows against no difference and against the margin."""

import math

import numpy as np
from scipy.special import ndtr

from carcore.analysis.margin import one_sided_p
from carcore.estimation.score_intervals import TwoRisks
from carcore.judgement import Basis, Evidence
from carcore.outcomes import Binary
from carcore.preparation import Trial
from carcore.results import Estimate


def evidence_of(trial: Trial, estimate: Estimate) -> Evidence:
    """The evidence by which a row is judged.

    With few events the score interval decides. It needs no fit, so it can judge a primary row's
    margin even where the estimator gives nothing, as when every patient is cured.
    """
    is_judged = estimate.available or (estimate.primary and _has_margin(trial, estimate))
    if is_judged and (risks := risks_if_few(trial, estimate.arm)):
        return _from_score_interval(trial, estimate, risks)
    if estimate.available:
        return from_own_interval(trial, estimate)
    if not math.isnan(estimate.p_value):
        return _from_test_alone(trial, estimate)
    return Evidence()


def risks_if_few(trial: Trial, arm: str) -> TwoRisks | None:
    """The counts of a binary outcome in control and this arm, if events or non-events are few.

    A cluster trial has none, because a score interval takes patients as independent.
    """
    if not isinstance(trial.outcome, Binary) or trial.plan.cluster:
        return None
    pair = [0, trial.arms.index(arm)]
    events, n = trial.outcome.counts(trial.batch.arm[0])
    risks = TwoRisks(events[pair], n[pair])
    return risks if risks.are_few else None


def from_own_interval(trial: Trial, estimate: Estimate) -> Evidence:
    low, high = estimate.ci_low, estimate.ci_high
    if not _has_margin(trial, estimate):
        return Evidence(Basis.INTERVAL, low, high, estimate.side, estimate.p_value)
    against_margin = int(trial.side(low, high)), one_sided_p(trial, estimate)
    return Evidence(Basis.INTERVAL, low, high, estimate.side, estimate.p_value, *against_margin)


def _has_margin(trial: Trial, estimate: Estimate) -> bool:
    return trial.plan.margin is not None and estimate.measure == trial.measure


def _from_score_interval(trial: Trial, estimate: Estimate, risks: TwoRisks) -> Evidence:
    measure = estimate.measure
    level = trial.plan.level

    def z(value: float) -> float:
        key = "score test", estimate.arm, measure, value
        return trial.remember(key, lambda: risks.z(measure, value))

    key = "score interval", estimate.arm, measure, level
    low, high = trial.remember(key, lambda: risks.interval(measure, level))
    side = int(low > estimate.null) - int(high < estimate.null)
    p_value = estimate.p_value if estimate.available else float(2 * ndtr(-abs(z(estimate.null))))
    if not _has_margin(trial, estimate):
        return Evidence(Basis.SCORE_INTERVAL, low, high, side, p_value)
    p_margin = float(ndtr(-trial.better_side(measure) * z(trial.boundary)))
    margin_side = int(trial.side(low, high))
    return Evidence(Basis.SCORE_INTERVAL, low, high, side, p_value, margin_side, p_margin)


def _from_test_alone(trial: Trial, estimate: Estimate) -> Evidence:
    """A test of no difference clears a margin only by showing that the arm is better."""
    arm = trial.arms.index(estimate.arm)
    effect = trial.engine.effects(estimate.estimator, arm, trial.plan.variance)[estimate.measure]
    direction = int(np.sign(effect.statistic[0]))
    p_value = estimate.p_value
    side = direction if p_value <= 1 - trial.plan.level else 0
    if not _has_margin(trial, estimate):
        return Evidence(Basis.TEST, side=side, p_value=p_value)
    is_better = direction == trial.better_side(estimate.measure)
    return Evidence(
        Basis.TEST,
        side=side,
        p_value=p_value,
        margin_side=side if is_better else 0,
        p_margin=p_value / 2 if is_better else 1 - p_value / 2,
    )
