"""How far the primary result can be leaned on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.analysis.margin import one_sided_p, verdict
from carcore.catalog import ESTIMATORS, MEASURES, MMRM, MODELS, Estimator
from carcore.diagnostics.subsets import effects_within
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.estimation.effect import critical_value
from carcore.estimation.linear.residuals import covariates_p_value
from carcore.estimation.linear.strata_effects import stratum_effects
from carcore.estimation.proportions import FEW_EVENTS, agresti_caffo, newcombe
from carcore.outcomes import Binary
from carcore.preparation import Trial
from carcore.results import Estimate, Results

_CLEAR = 0.01  # the p-value below which covariates are said to help


@dataclass(frozen=True)
class Agreement:
    """Of the other covariate-adjusted estimators that keep every patient."""

    compared: int
    agreeing: int  # whose interval lies on the primary's side of the null or margin
    lowest: float
    highest: float
    distinct: tuple[Estimate, ...]  # one of each result that neither primary nor benchmark gives
    strata_only: Estimate


def agreement(results: Results, arm: str | None = None) -> Agreement:
    primary = results.get(results.primary_estimator, arm)
    others = [
        each
        for each in results.main
        if (each.arm, each.measure) == (primary.arm, primary.measure)
        and each.available
        and each.estimator != primary.estimator
        and (each.estimator in MMRM) == (primary.estimator in MMRM)  # the others lack some patients
        and ESTIMATORS[each.estimator].missing not in ("cc", "none")
    ]
    strata_only = next(each for each in results.strata_only if each.arm == primary.arm)
    distinct: list[Estimate] = []
    for each in others:
        if not any(each.same_as(seen) for seen in (primary, strata_only, *distinct)):
            distinct.append(each)
    values = [each.estimate for each in others] or [np.nan]
    agreeing = sum(results.side(each) == results.side(primary) for each in others)
    return Agreement(len(others), agreeing, min(values), max(values), tuple(distinct), strata_only)


def strata_share_slopes(results: Results) -> bool:
    """A mean's stratum effects come from the whole trial's fit; others from each stratum alone."""
    return results.measure in ("difference", "geometric_mean_ratio")


def stratum_estimator(results: Results) -> Estimator:
    """The primary if it can be fitted by stratum; else ANCOVA on every patient stands in."""
    primary = ESTIMATORS[results.primary_estimator]
    alone = not strata_share_slopes(results) and primary.regression in MODELS
    if (primary.is_linear or alone) and primary.missing not in ("cc", "mpm"):
        return primary
    return Estimator(
        "fisher", primary.missing if primary.missing in ("none", "ccov", "imp") else "mim"
    )


def effects_by_stratum(results: Results) -> pd.DataFrame:
    """stratum, arm, n, estimate, se, ci_low, ci_high, interval; NaN where too thin.

    ``interval`` is robust or, with few events, Agresti-Caffo about the crude difference.
    """
    trial, estimator, tables = results.trial, stratum_estimator(results), []
    if not strata_share_slopes(results):
        members = {name: trial.batch.stratum[0] == k for k, name in enumerate(trial.strata)}
        key = "by stratum", estimator.id, results.measure, trial.plan.variance, trial.plan.level
        table = trial.remember(key, lambda: effects_within(results, members, estimator.id))
        kept = table.rename(columns={"level": "stratum"}).loc[:, "stratum":"ci_high"]
        return kept.assign(interval="robust")
    back = MEASURES[results.measure].from_scale
    for arm in range(1, len(trial.arms)):
        fitted = trial.engine.effects(estimator.id, arm)[results.measure].available
        estimate, se, df = np.where(
            fitted, stratum_effects(trial.engine.fitter, estimator, arm), np.nan
        )[:, 0]
        margin = critical_value(df, trial.plan.level) * se
        bound = np.ptp(trial.outcome.mean_range(results.measure))
        columns = {
            "stratum": trial.strata,
            "arm": trial.arms[arm],
            "n": trial.batch.counts[0][:, [0, arm]].sum(1),
            "estimate": back(estimate),
            "se": se,
            "ci_low": back(np.maximum(estimate - margin, -bound)),
            "ci_high": back(np.minimum(estimate + margin, bound)),
            "interval": "robust",
        }
        table = pd.DataFrame(columns)
        is_binary = isinstance(trial.outcome, Binary)
        tables.append(_with_thin_strata_mended(table, trial, arm) if is_binary else table)
    return pd.concat(tables, ignore_index=True)


def gain_is_clear(results: Results) -> bool:
    """Whether the covariates explain more than noise would, so that a gain can be claimed."""
    missing = stratum_estimator(results).missing
    return bool(covariates_p_value(results.trial.scores.fitter, missing)[0] < _CLEAR)


def has_few_events(results: Results, arm: str) -> bool:
    trial = results.trial
    if not isinstance(trial.outcome, Binary):
        return False
    events, n = (each.sum(0) for each in _events(trial, trial.arms.index(arm)))
    return bool(np.minimum(events, n - events).min() < FEW_EVENTS)


def score_intervals(results: Results) -> pd.DataFrame:
    """arm, estimate, ci_low, ci_high: the crude risk difference, with Newcombe's interval."""
    trial = results.trial
    if not isinstance(trial.outcome, Binary):
        raise PlanError(
            f'A score interval needs a binary outcome, and "{trial.plan.outcome}" is not one.'
        )
    events = trial.batch.count(trial.batch.outcome == 1)[0].sum(0)
    estimate, low, high = newcombe(events, trial.with_outcome, trial.plan.level)
    return pd.DataFrame(
        {"arm": trial.arms[1:], "estimate": estimate, "ci_low": low, "ci_high": high}
    )


def _events(trial: Trial, arm: int) -> tuple[Array, Array]:
    """(K, 2) events and patients, of control and of the arm."""
    batch = trial.batch
    return batch.count(batch.outcome == 1)[0][:, [0, arm]], batch.counts[0][:, [0, arm]]


def _with_thin_strata_mended(table: pd.DataFrame, trial: Trial, arm: int) -> pd.DataFrame:
    """Without events a stratum's residuals are all near zero, and so is its robust interval."""
    events, n = _events(trial, arm)
    thin = (np.minimum(events, n - events).min(1) < FEW_EVENTS) & (n.min(1) > 0)
    centre, se = agresti_caffo(events[thin], n[thin])
    margin = critical_value(np.inf, trial.plan.level) * se
    crude = (events[thin] / n[thin]) @ [-1, 1]
    ends = np.clip([centre - margin, centre + margin], -1, 1)
    table.loc[thin, ["estimate", "se", "ci_low", "ci_high"]] = np.column_stack([crude, se, *ends])
    table.loc[thin, "interval"] = "Agresti-Caffo"
    return table


def non_inferiority(results: Results) -> pd.DataFrame:
    """arm, margin (as a value of the measure), one_sided_level, p_value and verdict."""
    trial = results.trial
    if trial.plan.margin is None:
        raise PlanError('Non-inferiority needs a "margin".')
    rows = [
        (
            each.arm,
            trial.boundary,
            (1 - trial.plan.level) / 2,
            one_sided_p(trial, each),
            verdict(trial, each),
        )
        for each in results.primaries
        if each.available
    ]
    return pd.DataFrame(rows, columns=["arm", "margin", "one_sided_level", "p_value", "verdict"])


def funnel_limits(results: Results, arm: str) -> pd.DataFrame:
    """n, low, high: the primary's interval, widened by sqrt(N / n) for a stratum of n patients."""
    kind, primary = MEASURES[results.measure], results.get(results.primary_estimator, arm)
    sizes = results.trial.batch.counts[0][:, [0, results.trial.arms.index(arm)]].sum(1)
    n = np.geomspace(max(sizes.min(), 2), max(sizes.max(), 3), 60)
    centre = kind.to_scale(primary.estimate)
    reach = (kind.to_scale(primary.ci_high) - centre) * np.sqrt(sizes.sum() / n)
    return pd.DataFrame(
        {"n": n, "low": kind.from_scale(centre - reach), "high": kind.from_scale(centre + reach)}
    )
