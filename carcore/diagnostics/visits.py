"""Repeated measures, visit by visit."""

import numpy as np
import pandas as pd

from carcore.catalog import BY_VISIT, MEASURES
from carcore.errors import PlanError
from carcore.estimation.effect import Finding, critical_value
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.preparation import Trial
from carcore.results import Results


def _outcome_and_engine(trial: Trial) -> tuple[Repeated, RepeatedEngine]:
    if not (isinstance(trial.outcome, Repeated) and isinstance(trial.engine, RepeatedEngine)):
        raise PlanError('This needs repeated measures. Give the plan its "visits".')
    return trial.outcome, trial.engine


def dropout_by_visit(trial: Trial) -> pd.DataFrame:
    """Count the outcomes that each arm has at each visit.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``, with repeated measures

    Returns
    -------
    A row per arm and visit:

    arm, visit : their names
    randomized : the arm's patients in the population
    observed : those with a measured outcome at this visit
    imputed : those whose outcome there the file marks as imputed
    share_missing : 1 - observed / randomized, so the imputed count as missing
    """
    outcome, _ = _outcome_and_engine(trial)
    rows = []
    for index, arm in enumerate(trial.arms):
        randomized = int(trial.randomized[index])
        in_arm = trial.batch.arm[0] == index
        with_value = (~np.isnan(outcome.by_visit[in_arm])).sum(0)
        marked = outcome.imputed[in_arm].sum(0)
        for visit, values, imputed in zip(outcome.visits, with_value, marked, strict=True):
            observed = values - imputed
            rows.append((arm, visit, randomized, observed, imputed, 1 - observed / randomized))
    return pd.DataFrame(
        rows, columns=["arm", "visit", "randomized", "observed", "imputed", "share_missing"]
    )


def visit_estimator(results: Results) -> str:
    """The id of the primary estimator if it uses every visit, and else of the recommended one."""
    primary = results.primary_estimator
    return primary if primary in BY_VISIT else results.recommendation.estimator


def means_by_visit(results: Results, estimator: str | None = None) -> pd.DataFrame:
    """Each arm's mean at each visit from a mixed model, adjusted over all patients.

    Parameters
    ----------
    results : from ``analyze``, of repeated measures
    estimator : the id of a mixed model; by default the primary, or else the recommended one

    Returns
    -------
    A row per arm and visit, and one per arm for the ``average`` over visits:

    arm, visit : their names
    mean : the adjusted mean; geometric after a log transform
    se, df : its standard error (after a log transform, of the log) and degrees of freedom
    ci_low, ci_high : its interval, at the plan's level
    identified : false where the data at this visit do not determine the mean
    """
    trial = results.trial
    outcome, engine = _outcome_and_engine(trial)
    estimator = estimator or visit_estimator(results)
    from_scale = MEASURES[results.measure].from_scale
    rows = []
    for index, arm in enumerate(trial.arms):
        for visit in (*outcome.visits, AVERAGE):
            weights = outcome.weights(visit)
            (fitted,) = engine.means_at(weights, estimator, index, trial.plan.variance)
            se = np.sqrt(fitted.variance)
            half_width = critical_value(fitted.df, trial.plan.level) * se
            mean, low, high = from_scale(fitted.estimate + np.array([0, -1, 1]) * half_width)
            identified = fitted.fault is not Finding.VISIT_UNIDENTIFIED
            rows.append((arm, visit, mean, se, fitted.df, low, high, identified))
    return pd.DataFrame(
        rows, columns=["arm", "visit", "mean", "se", "df", "ci_low", "ci_high", "identified"]
    )
