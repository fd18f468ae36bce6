"""Cautions about how a trial was allocated and stratified. None looks at outcome values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from carcore.estimation.allocation import departs_from, differs_by_stratum, ratio_change
from carcore.estimation.batch import Array, divide
from carcore.preparation import Trial

_WASTE = 0.1  # of the information on the effect
_LARGE_POOL = 0.1  # of the patients
_FAR_APART = 4.5  # standard errors: by chance, about one comparison in 100,000
_FEWEST_TO_COMPARE = 30  # patients in each arm
ADDITIVE = 'adjust for the factors additively ("strata_model": "additive")'


def design_cautions(trial: Trial) -> Iterator[str]:
    batch = trial.batch
    counts = trial.unit_counts[None]
    units = "clusters" if trial.plan.cluster else "patients"
    if differs_by_stratum(counts)[0]:
        yield (
            f"The share of {units} in each arm differs between strata beyond chance (p < 0.001). "
            "ANCOVA with common slopes then weights strata unequally; check the strata and arms."
        )
    if batch.allocation is not None and departs_from(counts, batch.allocation)[0]:
        yield _off_the_planned_ratio(trial, batch.allocation)
    if caution := wasteful_crossing(trial):
        yield caution
    if caution := changed_ratio(trial):
        yield caution
    in_pool = counts[0, -1].sum() / counts.sum()  # a pool is the last stratum
    if trial.plan.pool_strata_below and trial.pooled > 2 and in_pool > _LARGE_POOL:
        yield (
            f"{in_pool:.0%} of the {units} are in strata that were pooled by their arm counts, "
            'which can make the interval too short. Pool by size ("pool_strata_smaller_than").'
        )


def unlike_at_baseline(trial: Trial) -> list[str]:
    """The numeric covariates that differ by arm far beyond chance."""
    everyone = trial.at_baseline
    # Clusters, and strata with ratios of their own, make the arms differ by design.
    if trial.plan.cluster or differs_by_stratum(trial.unit_counts[None])[0]:
        return []
    unlike = []
    for covariate in everyone.covariates:
        if covariate.levels is None:
            by_arm = pd.Series(covariate.values).groupby(everyone.arm).agg(["mean", "var", "count"])
            mean, variance, n = by_arm.to_numpy().T
            se = np.sqrt(divide(variance, n)[1:] + divide(variance, n)[0])
            if (
                n.min() >= _FEWEST_TO_COMPARE
                and (np.abs(mean[1:] - mean[0]) > _FAR_APART * se).any()
            ):
                unlike.append(covariate.name)
    return unlike


def _off_the_planned_ratio(trial: Trial, planned: Array) -> str:
    """The allocation is judged on all of the population, and not on those who have an outcome."""
    if trial.plan.cluster:
        return (
            "The arms' numbers of clusters differ from the planned ratio beyond chance "
            "(p < 0.001). Check the ratio, the filters and the clusters without outcomes."
        )
    lost_some = trial.n < trial.randomized.sum()
    if lost_some and not departs_from(trial.randomized[None, None], planned)[0]:
        return (
            "The arms were allocated as planned, but missing outcomes leave those who are analysed "
            "far from that ratio (p < 0.001). Find out why the outcomes are missing."
        )
    return (
        "The arm sizes differ from the planned ratio beyond chance (p < 0.001). Check the ratio "
        "and the filters."
    )


def wasteful_crossing(trial: Trial) -> str | None:
    """A caution if crossing the factors makes strata so thin that they waste information."""
    if len(trial.plan.strata) < 2 or trial.plan.is_additive:
        return None
    if trial.plan.cluster and trial.is_matched:
        return None  # matched sets get no intercepts, so nothing is lost to them
    counts = trial.unit_counts if trial.plan.cluster else trial.batch.counts[0]
    as_one_stratum = counts.sum(0, keepdims=True)
    lost = 1 - _information(counts) / _information(as_one_stratum)
    if lost < _WASTE:
        return None
    caution = (
        f"Crossing the {len(trial.plan.strata)} factors makes {len(counts):,} strata and wastes "
        f"{lost:.0%} of the information on the effect"
    )
    lacks_an_arm = counts.min(1) == 0
    share_lacking = counts[lacks_an_arm].sum() / counts.sum()
    if share_lacking:
        units = "clusters" if trial.plan.cluster else "patients"
        caution += f": {share_lacking:.0%} of the {units} are in a stratum that lacks an arm"
    return f"{caution}. To use them all, {ADDITIVE}."


def _information(counts: Array) -> float:
    """What (K, A) counts of patients can tell about the effect, up to a constant.

    A stratum informs in proportion to n_k (1 - sum_a share_ka^2), which is 0 with one arm.
    """
    n_k = counts.sum(1)
    return float((n_k - divide((counts**2).sum(1), n_k)).sum())


def changed_ratio(trial: Trial) -> str | None:
    """A caution if the allocation ratio seems to have changed during enrolment."""
    enrolment = trial.enrolment
    # A cluster's patients arrive together, so the arms' shares swing by design.
    if enrolment.when is None or trial.plan.cluster:
        return None
    change = ratio_change(enrolment.arm, enrolment.stratum)
    if change is None:
        return None
    is_control = enrolment.arm == 0
    before, after = is_control[:change].mean(), is_control[change:].mean()
    time = enrolment.when.take(np.array([change])).levels.names[0]
    return (
        f'The allocation seems to change near "{enrolment.when.name}" {time}: control had '
        f"{before:.0%} of the patients before, and {after:.0%} after. If outcomes drift over time, "
        "the estimate is biased. Add a column for the period, and make it a stratum."
    )
