"""Some of a trial's patients, analysed as a trial of their own."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from carcore.analysis import on_own_scale
from carcore.analysis.comparison import notes_on
from carcore.catalog import ESTIMATORS
from carcore.diagnostics.patients import outcomes_used
from carcore.errors import DataError
from carcore.estimation.batch import Array
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.outcomes import Outcome
from carcore.preparation import Trial
from carcore.preparation.roles.subgroups import strata_within
from carcore.results import Results


@dataclass(frozen=True)
class _Comparison:
    """One arm against control within a subset. The numbers are NaN without a result."""

    estimate: float = np.nan
    se: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    scaled: float = np.nan  # the estimate on the scale that is tested: for a ratio, its log
    variance: float = np.nan  # of ``scaled``
    df: float = np.nan
    each_note: tuple[str, ...] = ()
    scores: Array | None = None  # in a cluster trial, each cluster's part in the error


def effects_within(
    results: Results, members: Mapping[str, Array], estimator: str, with_notes: bool = True
) -> pd.DataFrame:
    """Estimate the primary measure within each subset, with slopes common to its strata.

    ``members`` has (n,) flags for each subset's name. The table has a row per arm after control
    and subset: ``level`` (the name), ``arm``, ``n``, ``notes`` and the fields of ``_Comparison``.
    """
    trial = results.trial
    estimator = replace(ESTIMATORS[estimator], specific=False).id
    if trial.visit or trial.imputes or ESTIMATORS[estimator].missing == "cc":
        counted = outcomes_used(trial, estimator)
    else:
        counted = np.ones(trial.n, bool)  # those who are weighted for count too
    rows = []
    for level, who in members.items():
        sizes = np.bincount(trial.batch.arm[0, who & counted], minlength=len(trial.arms))
        for arm, comparison in enumerate(_compare_arms(trial, who, estimator, with_notes), start=1):
            n = sizes[0] + sizes[arm]
            row = {"level": level, "arm": trial.arms[arm], "n": n, **asdict(comparison)}
            rows.append(row | {"notes": " ".join(comparison.each_note)})
    return pd.DataFrame(rows).sort_values(
        "arm", key=lambda arms: arms.map(trial.arms.index), kind="stable", ignore_index=True
    )


def _compare_arms(trial: Trial, who: Array, estimator: str, with_notes: bool) -> list[_Comparison]:
    """Each arm after control against control, among these patients alone."""
    compared = range(1, len(trial.arms))
    with_outcome = np.flatnonzero(who & ~trial.outcome.missing)
    outcome = trial.outcome.take(with_outcome)
    if reason := _why_no_analysis(trial, outcome, trial.batch.arm[0, with_outcome]):
        return [_Comparison(each_note=(reason,)) for _ in compared]

    subset = as_own_trial(trial, who)
    return [_comparison(subset, estimator, arm, with_notes) for arm in compared]


def as_own_trial(trial: Trial, who: Array) -> Trial:
    """The trial with these patients alone, as far as the estimators and the cautions look."""
    strata = strata_within(trial, who)
    batch = replace(trial.batch, weight=None).only(who[None])
    batch = replace(batch, stratum=strata.index[None], n_strata=len(strata.names))
    outcome = trial.outcome.take(np.flatnonzero(who))
    crossed = trial.crossed
    return replace(
        trial,
        outcome=outcome,
        engine=outcome.engine(batch),
        strata=strata.names,
        stratum_levels=strata.levels,
        pooled=strata.pooled,
        crossed=replace(crossed, index=crossed.index[who], factors=crossed.factors[:, who]),
        positions=trial.positions[who],
        imputed=trial.imputed[who],
        _memo={},
    )


def _why_no_analysis(trial: Trial, outcome: Outcome, arm: Array) -> str | None:
    """The reason that patients with these outcomes and arms cannot be analysed, if any."""
    has_outcomes = np.bincount(arm, minlength=len(trial.arms)) > 0
    if not has_outcomes[0] or has_outcomes.sum() < 2:
        return "Control, or every other arm, has no outcomes here."
    if trial.measure in outcome.linear_measures:
        renumbered = np.cumsum(has_outcomes)[arm] - 1  # without the arms that have none
        labels = np.array(trial.arm_labels)[has_outcomes].tolist()
        try:
            outcome.check(renumbered, labels)
        except DataError as error:
            return str(error)
    return None


def _comparison(trial: Trial, estimator: str, arm: int, with_notes: bool) -> _Comparison:
    effect = trial.engine.effects(estimator, arm, trial.plan.variance)[trial.measure]
    notes: tuple[str, ...] = ()
    if with_notes or not effect.available[0]:
        notes = tuple(notes_on(trial, estimator, arm, trial.measure, trial.visit))
    if not effect.available[0]:
        return _Comparison(each_note=notes)
    reported = on_own_scale(trial, effect, trial.measure)
    return _Comparison(
        estimate=reported.estimate,
        se=reported.se,
        ci_low=reported.ci_low,
        ci_high=reported.ci_high,
        scaled=float(effect.estimate[0]),
        variance=float(effect.variance[0]),
        df=float(effect.df[0]),
        scores=_cluster_scores(trial, estimator, arm),
        each_note=notes,
    )


def _cluster_scores(trial: Trial, estimator: str, arm: int) -> Array | None:
    if not isinstance(trial.engine, ClusterEngine):
        return None
    comparisons = trial.engine.comparisons(ESTIMATORS[estimator].missing)
    return np.asarray(comparisons.scores(arm, trial.measure)[0])
