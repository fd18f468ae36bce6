"""Who is in the trial, and how they fared before any adjustment."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from carcore.catalog import CMI, ESTIMATORS, MMRM, STRATEGIES
from carcore.diagnostics.clusters.tables import dropout_between_arms
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.estimation.proportions import newcombe
from carcore.outcomes import TimeToEvent
from carcore.preparation.roles.subgroups import strata_within, subgroup_members
from carcore.preparation.trial import Trial

_DROPOUT_APART = 0.05


def observed_outcomes(trial: Trial) -> pd.DataFrame:
    """Summarise each arm's outcomes, unadjusted and without those that the file marks as imputed.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per arm, control first, with ``arm``, ``n`` and the columns of the type of outcome:

    continuous : mean, sd and the centiles p5, p25, median, p75 and p95. After a log transform the
        mean and SD are geometric.
    binary : events and risk
    ordinal : the same centiles, and for named levels the count at each (``at <level>``). Where
        the levels are words, a centile is a level's position from 0.
    count : events, exposure and rate
    time to event : events, and the median time, which is NaN if it was not reached
    competing risks : also ``competing``, the count of such events. The median is then the time by
        which half have had the event itself.
    """
    measured = ~trial.outcome.missing & ~trial.imputed
    rows = []
    for index, arm in enumerate(trial.arms):
        who = np.flatnonzero(measured & (trial.batch.arm[0] == index))
        rows.append({"arm": arm, "n": len(who), **trial.outcome.take(who).summary()})
    return pd.DataFrame(rows)


def survival_curves(trial: Trial) -> pd.DataFrame:
    """Each arm's Kaplan-Meier curve.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its outcome must be a time to an event

    Returns
    -------
    A row per arm and distinct time:

    arm, time : the curve, and the place on it
    at_risk, events : the patients at risk at that time, and the events then
    survival, se : the share still without an event, and Greenwood's standard error
    """
    outcome = trial.outcome
    if not isinstance(outcome, TimeToEvent):
        raise PlanError(
            f'Survival curves need a time to an event, and "{trial.plan.outcome}" is not one.'
        )
    trial.refuse_competing("A Kaplan-Meier curve")
    curves = {}
    for index, arm in enumerate(trial.arms):
        who = np.flatnonzero(trial.batch.arm[0] == index)
        curves[arm] = outcome.take(who).curve()
    return pd.concat(curves, names=["arm"]).reset_index("arm").reset_index(drop=True)


def outcomes_used(trial: Trial, estimator: str) -> Array:
    """(n,) flags of the patients whose outcomes, imputed ones too, an estimator rests on."""
    if estimator in CMI:
        return np.ones(trial.n, bool)
    has_outcome = trial.outcome.contributes if estimator in MMRM else ~trial.outcome.missing
    if ESTIMATORS[estimator].missing == "cc":
        return has_outcome & ~trial.batch.gaps[0].any(0)
    return has_outcome


def patients_analysed(trial: Trial, estimator: str) -> Array:
    """(A,) how many patients of each arm an estimator analyses, with any whom it weights for."""
    if trial.visit or trial.imputes or ESTIMATORS[estimator].missing == "cc":
        used = outcomes_used(trial, estimator)
        return np.bincount(trial.batch.arm[0, used], minlength=len(trial.arms))
    return trial.flow.analysed


def dropout_differs(trial: Trial) -> bool:
    """Whether an arm's share without an outcome clearly differs from control's.

    It does if the score interval excludes zero, with Bonferroni's allowance for the arms, and the
    shares are at least five percentage points apart. A cluster trial's interval rests on its
    clusters.
    """
    missing = trial.randomized - trial.with_outcome
    level = 1 - 0.05 / (len(trial.arms) - 1)
    if trial.plan.cluster:
        difference, low, high = dropout_between_arms(trial, level)
    else:
        difference, low, high = newcombe(missing, trial.randomized, level)
    return bool((((low > 0) | (high < 0)) & (np.abs(difference) >= _DROPOUT_APART)).any())


def stratum_counts(trial: Trial) -> pd.DataFrame:
    """Count the patients with an outcome in each arm of each stratum.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    Counts, with a row per ``stratum`` (after any pooling) and a column per arm.
    """
    strata = pd.Index(trial.strata, name="stratum")
    return pd.DataFrame(trial.batch.counts[0], index=strata, columns=list(trial.arms))


def baseline_table(
    trial: Trial, population: Literal["analysed", "randomized"] = "analysed"
) -> pd.DataFrame:
    """Describe the covariates by arm.

    There are no p-values: among the randomized an imbalance is known to be chance, and among the
    analysed dropout adds to it.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``
    population : ``analysed``, or ``randomized`` to include those without an outcome

    Returns
    -------
    A row per covariate, level and arm:

    covariate, level, arm : their names; the level is empty for a numeric covariate
    n, missing : the patients with a value, and those without
    mean, sd : for a level, its share p of those with a value, and sqrt(p (1 - p))
    count : the patients at this level; NaN for a numeric covariate
    smd : the mean less control's, over the root mean of the two variances
    """
    if population == "randomized":
        arm, covariates = trial.at_baseline.arm, trial.at_baseline.covariates
    else:
        arm, covariates = trial.batch.arm[0], trial.covariates
    rows = []
    for covariate in covariates:
        levels: Iterable[str | None] = covariate.levels or [None]
        for level, values in zip(levels, covariate.columns(), strict=True):
            by_arm = _describe_by_arm(values, arm, is_level=level is not None)
            for name, summary in zip(trial.arms, by_arm, strict=True):
                rows.append((covariate.name, level or "", name, *summary))
    return pd.DataFrame(
        rows, columns=["covariate", "level", "arm", "n", "missing", "mean", "sd", "count", "smd"]
    )


def _describe_by_arm(values: Array, arm: Array, is_level: bool) -> Iterable[tuple[float, ...]]:
    """Each arm's n, missing, mean, sd, count and smd. A level's ``values`` are 0 or 1."""
    by_arm = pd.Series(values).groupby(arm)
    n = by_arm.count().to_numpy()
    missing = np.bincount(arm) - n
    mean: Array = by_arm.mean().to_numpy()
    if is_level:
        variance = mean * (1 - mean)
        count = by_arm.sum().to_numpy()
    else:
        variance = by_arm.var().to_numpy()
        count = np.full(len(n), np.nan)
    smd = standardised_difference(mean, variance)
    return zip(n, missing, mean, np.sqrt(variance), count, smd, strict=True)


def standardised_difference(mean: Array, variance: Array) -> Array:
    """Each arm's mean less control's, over the root mean of their two variances."""
    pooled_sd = np.sqrt((variance + variance[0]) / 2)
    return (mean - mean[0]) / np.where(pooled_sd > 0, pooled_sd, np.nan)


def analysis_data(trial: Trial) -> pd.DataFrame:
    """The patient-level data as the estimators see them, for a check in other software.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per analysed patient, with those of these columns that apply. Strata and levels are
    numbered from 1, and gaps are left open.

    y : the outcome
    arm : 0 for control, then 1, 2... in the order of ``trial.arms``
    stratum : after any pooling
    y1, y2... : the outcome at each visit of repeated measures
    strategy, first : for imputation, the strategy of the patient's intercurrent event or "none",
        and the first visit that it affects
    status : 1 if a time ended in the event, and 0 if it was censored
    competing : 1 if it ended in a competing event instead
    cluster : what was randomized
    exposure : a count's time at risk
    x1, x2... : the covariates, in the plan's order
    f1, f2... : the stratifying factors, if they are additive
    g1, g2... : the level of each subgroup
    pool1, pool2... : the stratum as pooled within that subgroup's level, if the plan pools
    """
    batch = trial.batch
    columns = {"y": batch.outcome[0], "arm": batch.arm[0], "stratum": batch.stratum[0] + 1}
    if batch.visits is not None:
        for number, values in enumerate(batch.visits[0], start=1):
            columns[f"y{number}"] = values
    if batch.strategy is not None and batch.first_affected is not None:
        columns["strategy"] = np.array([*STRATEGIES, "none"])[batch.strategy[0]]
        columns["first"] = batch.first_affected[0] + 1
    if batch.had_event is not None:
        columns["status"] = batch.had_event[0]
    if batch.had_competing is not None:
        columns["competing"] = batch.had_competing[0]
    if batch.cluster is not None:
        columns["cluster"] = batch.cluster[0] + 1
    if batch.exposure is not None:
        columns["exposure"] = batch.exposure[0]
    for number, covariate in enumerate(trial.covariates, start=1):
        first_code = 0 if covariate.levels is None else 1
        columns[f"x{number}"] = covariate.values + first_code
    if trial.plan.is_additive:
        for number, levels in enumerate(trial.factors, start=1):
            columns[f"f{number}"] = levels + 1
    for number, subgroup in enumerate(trial.plan.subgroups, start=1):
        members = list(subgroup_members(trial, subgroup).values())
        columns[f"g{number}"] = np.argmax(members, 0) + 1
        if trial.plan.pools:
            pooled_stratum = np.zeros(trial.n, int)
            for who in members:
                pooled_stratum[who] = strata_within(trial, who).index + 1
            columns[f"pool{number}"] = pooled_stratum
    return pd.DataFrame(columns)
