"""Repeated measures, visit by visit."""

import numpy as np
import pandas as pd

from carcore.catalog import MEASURES, MMRM
from carcore.errors import PlanError
from carcore.estimation.effect import Finding, critical_value
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.preparation import Trial
from carcore.results import Results


def _repeated(trial: Trial) -> tuple[Repeated, RepeatedEngine]:
    if not (isinstance(trial.outcome, Repeated) and isinstance(trial.engine, RepeatedEngine)):
        raise PlanError('This needs repeated measures. Give the plan its "visits".')
    return trial.outcome, trial.engine


def dropout_by_visit(trial: Trial) -> pd.DataFrame:
    """arm, visit, randomized, observed, imputed, share_missing (which counts the imputed)."""
    outcome, rows = _repeated(trial)[0], []
    for index, (arm, n) in enumerate(zip(trial.arms, trial.randomized.tolist(), strict=True)):
        own = trial.batch.arm[0] == index
        imputed = outcome.imputed[own].sum(0)
        observed = (~np.isnan(outcome.by_visit[own])).sum(0) - imputed
        counts = zip(outcome.visits, observed, imputed, strict=True)
        rows += [(arm, visit, n, seen, filled, 1 - seen / n) for visit, seen, filled in counts]
    return pd.DataFrame(
        rows, columns=["arm", "visit", "randomized", "observed", "imputed", "share_missing"]
    )


def visit_estimator(results: Results) -> str:
    """The primary if it is a mixed model, and else the recommended one."""
    primary = results.primary_estimator
    return primary if primary in MMRM else results.recommendation.estimator


def means_by_visit(results: Results, estimator: str | None = None) -> pd.DataFrame:
    """arm, visit, mean, se, df, ci_low, ci_high, identified: adjusted over all patients."""
    trial, rows = results.trial, []
    (outcome, engine), back = _repeated(trial), MEASURES[results.measure].from_scale
    name = estimator or visit_estimator(results)
    for index, arm in enumerate(trial.arms):
        for visit in (*outcome.visits, AVERAGE):
            (found,) = engine.means_at(outcome.weights(visit), name, index, trial.plan.variance)
            se = np.sqrt(found.variance)
            mean, low, high = back(
                found.estimate
                + np.array([0, -1, 1]) * critical_value(found.df, trial.plan.level) * se
            )
            rows.append(
                (
                    arm,
                    visit,
                    mean,
                    se,
                    found.df,
                    low,
                    high,
                    found.fault is not Finding.VISIT_UNIDENTIFIED,
                )
            )
    return pd.DataFrame(
        rows, columns=["arm", "visit", "mean", "se", "df", "ci_low", "ci_high", "identified"]
    )
