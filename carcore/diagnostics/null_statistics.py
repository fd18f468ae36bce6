"""The primary's test statistic under other allocations, by the quickest way that gives it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from carcore.catalog import COMMON_MMRM, ESTIMATORS, LEARNED
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.engine import Engine
from carcore.estimation.imputation.engine import ImputingEngine
from carcore.estimation.learned.held_out import remainder_learned_without_arm
from carcore.estimation.regressors import build_regressors
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.estimation.survival.log_rank_test import RerandomizedLogRank
from carcore.results import Results

Statistics = Callable[[Array], Array]  # (B, n) arms give (A - 1, B), NaN where there is no test


def statistics_of(results: Results) -> Statistics:
    """All but a learned estimator's are just what refitting the primary would give."""
    trial = results.trial
    name = results.primary_estimator
    estimator = ESTIMATORS[name]
    if name in LEARNED:
        remainder = remainder_learned_without_arm(trial.batch, with_trees=name == "learned_mim")
        return partial(_compared_within_strata, remainder)
    if estimator.regression == "logrank":
        regressors = build_regressors(trial.batch).leading(estimator.missing)[0]
        return RerandomizedLogRank(trial.batch, regressors, trial.plan.variance).statistics
    if name in COMMON_MMRM and isinstance(trial.engine, RepeatedEngine):
        return trial.engine.rerandomized(name, trial.plan.variance).statistics
    return partial(refitted, results)


def refitted(results: Results, arms: Array) -> Array:
    """The primary's statistics, from fitting each of the allocations as a trial of its own."""
    trial, primary = results.trial, results.primary
    engine = trial.outcome.engine(replace(trial.batch.repeated(len(arms)), arm=arms))
    if isinstance(engine, ImputingEngine):
        engine.refits = False  # any statistic gives a valid test, and this one is much quicker
    return _of_every_arm(engine, primary.estimator, primary.measure, trial.plan.variance)


def _compared_within_strata(trial: TrialBatch, arms: Array) -> Array:
    engine = Engine(replace(trial.repeated(len(arms)), arm=arms))
    return _of_every_arm(engine, "lin_none", "difference", "robust")


def _of_every_arm(engine: Engine, estimator: str, measure: str, variance: str) -> Array:
    arms = range(1, engine.batch.n_arms)
    return np.array([engine.effects(estimator, arm, variance)[measure].statistic for arm in arms])
