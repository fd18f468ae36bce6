"""Run a plan's estimators on a trial."""

from dataclasses import replace

import numpy as np

from carcore.analysis.choices import check_choices, default_estimators
from carcore.analysis.comparison import choose_benchmark, compare_with_control
from carcore.analysis.multiplicity import holm
from carcore.analysis.recommendation import recommend
from carcore.analysis.verdict import with_verdicts
from carcore.catalog import BY_VISIT, LOGISTIC
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.preparation import Trial
from carcore.results import Estimate, Results


def analyze_trial(trial: Trial) -> Results:
    """The results of a prepared trial's own outcome, without any secondary endpoints."""
    check_choices(trial)
    recommendation = recommend(trial)
    primary = trial.plan.primary or recommendation.estimator
    requested = trial.plan.estimators or default_estimators(trial)

    estimates: list[Estimate] = []
    for estimator in dict.fromkeys([*requested, primary]):
        for measure in trial.outcome.measures_of(estimator):
            for visit in _visits(trial, estimator):
                estimates += _compare_arms(trial, estimator, measure, visit, primary)

    benchmark = choose_benchmark(trial, trial.measure)
    strata_only = _compare_arms(trial, benchmark, trial.measure, trial.visit, primary)
    return with_verdicts(
        Results(trial, tuple(estimates), primary, recommendation, benchmark, tuple(strata_only))
    )


def _visits(trial: Trial, estimator: str) -> tuple[str, ...]:
    """A mixed model reports every visit and their average; other estimators, the primary visit."""
    if isinstance(trial.outcome, Repeated) and estimator in BY_VISIT:
        return *trial.outcome.visits, AVERAGE
    return (trial.visit,)


def _compare_arms(
    trial: Trial, estimator: str, measure: str, visit: str, primary: str
) -> list[Estimate]:
    """Each arm against control, with Holm's adjustment across the arms."""
    is_primary = (
        estimator == primary
        and _is_primary_measure(trial, estimator, measure)
        and visit == trial.visit
    )
    family = [
        compare_with_control(trial, estimator, arm, measure, visit)
        for arm in range(1, len(trial.arms))
    ]
    adjusted = holm(np.array([estimate.p_value for estimate in family]))
    return [
        replace(estimate, primary=is_primary, p_holm=p_holm)
        for estimate, p_holm in zip(family, adjusted.tolist(), strict=True)
    ]


def _is_primary_measure(trial: Trial, estimator: str, measure: str) -> bool:
    """If the plan names no measure, all three of a logistic fit are primary."""
    if estimator in LOGISTIC and not trial.plan.measure:
        return True
    return measure == trial.measure
