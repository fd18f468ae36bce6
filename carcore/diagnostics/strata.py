"""The effect within each stratum, and how far chance alone would scatter it."""

import numpy as np
import pandas as pd

from carcore.catalog import ESTIMATORS, MEASURES, MODELS, Estimator
from carcore.diagnostics.subsets import effects_within
from carcore.estimation.batch import Array
from carcore.estimation.effect import critical_value
from carcore.estimation.linear.strata_effects import stratum_effects
from carcore.estimation.proportions import FEW_EVENTS, agresti_caffo
from carcore.outcomes import Binary
from carcore.preparation import Trial
from carcore.results import Results

_FUNNEL_POINTS = 60
_MOST_WITH_NOTES = 25  # strata; wording the cautions of hundreds would treble the wait


def strata_share_slopes(results: Results) -> bool:
    """Whether the stratum effects come from the whole trial's fit, as those on a mean do.

    For the other measures, and in a cluster trial, each stratum is analysed alone.
    """
    if results.plan.cluster:
        return False
    return results.measure in ("difference", "geometric_mean_ratio")


def stratum_estimator(results: Results) -> Estimator:
    """The primary if it can be fitted by stratum; else ANCOVA on every patient stands in."""
    primary = ESTIMATORS[results.primary_estimator]
    if results.plan.cluster:
        return primary
    is_fitted_alone = not strata_share_slopes(results) and primary.regression in MODELS
    if (primary.is_linear or is_fitted_alone) and primary.missing not in ("cc", "mpm"):
        return primary
    missing = primary.missing if primary.missing in ("none", "ccov", "imp") else "mim"
    return Estimator("fisher", missing)


def effects_by_stratum(results: Results) -> pd.DataFrame:
    """Estimate the primary measure within each stratum.

    Parameters
    ----------
    results : from ``analyze``

    Returns
    -------
    A row per arm after control and stratum. The numbers are NaN where a stratum is too thin.

    stratum, arm : their names
    n : the stratum's patients in this arm and in control
    estimate, se : the effect and its standard error; for a ratio, that of its log
    ci_low, ci_high : its interval, at the plan's level
    interval : ``robust`` or, for a risk difference with few events, ``Agresti-Caffo``. The
        estimate is then the crude difference.
    notes : for a stratum that is analysed alone, its cautions, or why it has no result. With
        over 25 strata, the cautions are left out.
    """
    estimator = stratum_estimator(results)
    if not strata_share_slopes(results):
        return _from_each_stratum_alone(results, estimator)
    trial = results.trial
    tables = []
    for arm in range(1, len(trial.arms)):
        table = _from_the_whole_fit(results, estimator, arm)
        if isinstance(trial.outcome, Binary):
            _mend_strata_with_few_events(table, trial, arm)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _from_each_stratum_alone(results: Results, estimator: Estimator) -> pd.DataFrame:
    trial = results.trial
    members = {name: trial.batch.stratum[0] == k for k, name in enumerate(trial.strata)}
    choices = estimator.id, results.measure, trial.plan.variance, trial.plan.level
    key = "by stratum", *choices, trial.arm_labels  # the notes name the arms
    with_notes = len(members) <= _MOST_WITH_NOTES
    table = trial.remember(key, lambda: effects_within(results, members, estimator.id, with_notes))
    table = table.rename(columns={"level": "stratum"}).assign(interval="robust")
    return table[
        ["stratum", "arm", "n", "estimate", "se", "ci_low", "ci_high", "interval", "notes"]
    ]


def _from_the_whole_fit(results: Results, estimator: Estimator, arm: int) -> pd.DataFrame:
    trial = results.trial
    available = trial.engine.effects(estimator.id, arm)[results.measure].available
    by_stratum = stratum_effects(trial.engine.fitter, estimator, arm)
    estimate, se, df = np.where(available, by_stratum, np.nan)[:, 0]
    half_width = critical_value(df, trial.plan.level) * se
    largest = np.ptp(trial.outcome.mean_range(results.measure))
    from_scale = MEASURES[results.measure].from_scale
    return pd.DataFrame(
        {
            "stratum": trial.strata,
            "arm": trial.arms[arm],
            "n": _patients_compared(trial, arm).sum(1),
            "estimate": from_scale(estimate),
            "se": se,
            "ci_low": from_scale(np.maximum(estimate - half_width, -largest)),
            "ci_high": from_scale(np.minimum(estimate + half_width, largest)),
            "interval": "robust",
            "notes": "",
        }
    )


def _mend_strata_with_few_events(table: pd.DataFrame, trial: Trial, arm: int) -> None:
    """Give those rows of the table the crude difference and Agresti and Caffo's interval.

    Without events a stratum's residuals are all near zero, and so is its robust interval.
    """
    n = _patients_compared(trial, arm)
    events = trial.batch.count(trial.batch.outcome == 1)[0][:, [0, arm]]
    has_both_arms = n.min(1) > 0
    few = (np.minimum(events, n - events).min(1) < FEW_EVENTS) & has_both_arms

    control_risk, arm_risk = (events[few] / n[few]).T
    crude = arm_risk - control_risk
    centre, se = agresti_caffo(events[few], n[few])
    half_width = critical_value(np.inf, trial.plan.level) * se
    ends = np.clip([centre - half_width, centre + half_width], -1, 1)
    table.loc[few, ["estimate", "se", "ci_low", "ci_high"]] = np.column_stack([crude, se, *ends])
    table.loc[few, "interval"] = "Agresti-Caffo"


def funnel_limits(results: Results, arm: str) -> pd.DataFrame:
    """The band in which strata's effects should lie, if the true effect is the same in all.

    It is the primary's interval, widened by sqrt(N / n) for a stratum with n of the N patients.

    Parameters
    ----------
    results : from ``analyze``
    arm : the arm that is compared with control

    Returns
    -------
    Points along the band, from the smallest stratum's size to the largest's:

    n : a stratum's patients in this arm and in control
    low, high : the limits at that size, as values of the measure
    """
    results.trial.refuse_clusters("A funnel's band")
    kind = MEASURES[results.measure]
    primary = results.get(results.primary_estimator, arm)
    sizes = _patients_compared(results.trial, results.trial.arms.index(arm)).sum(1)
    n = np.geomspace(max(sizes.min(), 2), max(sizes.max(), 3), _FUNNEL_POINTS)
    centre = kind.to_scale(primary.estimate)
    half_width = (kind.to_scale(primary.ci_high) - centre) * np.sqrt(sizes.sum() / n)
    low = kind.from_scale(centre - half_width)
    high = kind.from_scale(centre + half_width)
    return pd.DataFrame({"n": n, "low": low, "high": high})


def _patients_compared(trial: Trial, arm: int) -> Array:
    """(K, 2) counts of each stratum's patients with an outcome, in control and in the arm."""
    return trial.batch.counts[0][:, [0, arm]]
