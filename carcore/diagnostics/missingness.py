"""What is missing among the analysed patients, and whether it matters."""

import math
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from carcore.analysis.clustered import gaps_between_arms
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.clusters import gaps as clustered
from carcore.estimation.engine import Engine
from carcore.preparation.trial import Trial

_FEWEST_TO_COMPARE = 3  # patients with the gap, and without it


def missing_by_covariate(trial: Trial) -> pd.DataFrame:
    """How many of the analysed patients lack each covariate.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per covariate, in the plan's order:

    covariate : its column
    missing : the patients who lack it
    share : their share of the analysed patients
    """
    missing = trial.batch.gaps[0].sum(1)
    return pd.DataFrame(
        {"covariate": trial.plan.covariates, "missing": missing, "share": missing / trial.n}
    )


def missing_by_group(trial: Trial, by: Literal["arm", "stratum"]) -> pd.DataFrame:
    """The share of each arm, or of each stratum, that lacks each covariate.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``
    by : ``arm`` or ``stratum``

    Returns
    -------
    Shares from 0 to 1, with a row per covariate and a column per arm or stratum.
    """
    batch = trial.batch
    names = trial.arms if by == "arm" else trial.strata
    group = batch.arm[0] if by == "arm" else batch.stratum[0]
    shares = [np.bincount(group, gaps) / np.bincount(group) for gaps in batch.gaps[0]]
    return pd.DataFrame(shares, index=list(trial.plan.covariates), columns=list(names))


def missing_patterns(trial: Trial) -> pd.DataFrame:
    """Which covariates are missing together.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per pattern of gaps, the commonest first:

    missing : a tuple of the covariates that are missing; empty for the complete cases
    patients : how many have this pattern
    share : their share of the analysed patients
    """
    names, gaps = _incomplete_covariates(trial)
    _, examples, counts = np.unique(trial.batch.pattern[0], return_index=True, return_counts=True)
    missing = [tuple(compress(names, gaps[:, patient])) for patient in examples]
    table = pd.DataFrame({"missing": missing, "patients": counts, "share": counts / trial.n})
    return table.sort_values("patients", ascending=False, kind="stable", ignore_index=True)


def missing_map(trial: Trial, bands: int = 400) -> pd.DataFrame:
    """The gaps of all patients at a glance: sorted by arm and pattern, and averaged in bands.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``
    bands : the most bands of equal size. One that spans two arms is then cut in two.

    Returns
    -------
    The share missing, with a row per covariate and a column per band. The columns are indexed by
    ``arm`` and ``patient``, the place of the band's first patient, counted from 1.
    """
    arm = trial.batch.arm[0]
    order = np.lexsort([trial.batch.pattern[0], arm])
    sorted_arm = arm[order]
    sorted_gaps = trial.batch.gaps[0][:, order]

    even_starts = np.arange(0, trial.n, math.ceil(trial.n / bands))
    arm_starts = np.searchsorted(sorted_arm, np.arange(len(trial.arms)))
    starts = np.union1d(even_starts, arm_starts)
    sizes = np.diff([*starts, trial.n])
    shares = np.add.reduceat(sorted_gaps, starts, axis=1, dtype=float) / sizes

    band_arms = [trial.arms[index] for index in sorted_arm[starts]]
    columns = pd.MultiIndex.from_arrays([band_arms, starts + 1], names=["arm", "patient"])
    return pd.DataFrame(shares, index=list(trial.plan.covariates), columns=columns)


def complete_case_loss(trial: Trial) -> pd.DataFrame:
    """How many patients a complete-case analysis would drop.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per arm, control first:

    arm : its name
    patients : those who are analysed
    lost : those of them who lack any covariate
    share : lost / patients
    """
    arm = trial.batch.arm[0]
    has_a_gap = trial.batch.gaps[0].any(0)
    patients = np.bincount(arm)
    lost = np.bincount(arm[has_a_gap], minlength=len(patients))
    return pd.DataFrame(
        {"arm": trial.arms, "patients": patients, "lost": lost, "share": lost / patients}
    )


def missing_outcomes(trial: Trial) -> pd.DataFrame:
    """How many patients have no outcome.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per arm, control first:

    arm : its name
    randomized : its patients in the population, with or without an outcome
    missing : those without one
    share : missing / randomized
    """
    missing = trial.randomized - trial.with_outcome
    return pd.DataFrame(
        {
            "arm": trial.arms,
            "randomized": trial.randomized,
            "missing": missing,
            "share": missing / trial.randomized,
        }
    )


def missingness_by_arm(trial: Trial, level: float = 0.95) -> pd.DataFrame:
    """Whether a covariate is missing more often in one arm than in control.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``
    level : the confidence with which the intervals hold simultaneously, by Bonferroni

    Returns
    -------
    A row per covariate with gaps and arm after control:

    covariate, arm : their names
    difference : the arm's share missing, less control's
    ci_low, ci_high : Newcombe's interval; in a cluster trial, one that rests on the clusters
    differs : whether the interval excludes 0
    """
    names, _ = _incomplete_covariates(trial)
    has_gaps = trial.batch.gaps[0].any(1)
    difference, low, high = gaps_between_arms(trial, level)
    compared = trial.arms[1:]
    table = pd.DataFrame(
        {
            "covariate": [name for name in names for _ in compared],
            "arm": compared * len(names),
            "difference": difference[has_gaps].ravel(),
            "ci_low": low[has_gaps].ravel(),
            "ci_high": high[has_gaps].ravel(),
        }
    )
    return table.assign(differs=(table.ci_low > 0) | (table.ci_high < 0))


def missingness_predicts_outcome(trial: Trial, level: float = 0.95) -> pd.DataFrame:
    """Whether patients who lack a covariate fare differently from those who have it.

    They are compared within arm and stratum, so the treatment effect stays hidden. For a time, a
    count or an ordinal outcome they are compared on ``Outcome.score``.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``
    level : the confidence with which the intervals hold simultaneously, by Bonferroni

    Returns
    -------
    A row per covariate with gaps:

    covariate : its column
    difference : the mean outcome with the gap, less that without; NaN with under three patients
        on a side
    ci_low, ci_high : its interval
    differs : whether the interval excludes 0
    """
    names, gaps = _incomplete_covariates(trial)
    within_cells = _with_cells_as_strata(trial.scores.batch)
    rows = np.full((len(names), 3), np.nan)
    for index, has_gap in enumerate(gaps):
        bonferroni_level = 1 - (1 - level) / len(names)
        if not trial.plan.cluster:
            rows[index] = _gap_against_no_gap(within_cells, has_gap, bonferroni_level)
        elif min(has_gap.sum(), (~has_gap).sum()) >= _FEWEST_TO_COMPARE:
            rows[index] = clustered.gap_against_no_gap(trial.batch, has_gap, bonferroni_level)
    table = pd.DataFrame(rows, columns=["difference", "ci_low", "ci_high"])
    table.insert(0, "covariate", names)
    return table.assign(differs=(table.ci_low > 0) | (table.ci_high < 0))


def _with_cells_as_strata(batch: TrialBatch) -> TrialBatch:
    """Those with an outcome, stratified by arm and stratum, to be split into two new groups."""
    return replace(
        batch,
        stratum=batch.cell,
        n_strata=batch.n_strata * batch.n_arms,
        n_arms=2,
        covariates=batch.covariates[:, :0],
        source=batch.source[:0],
        present=batch.observed,
        allocation=None,
        fill=(),
        weight=None,
    )


def _gap_against_no_gap(within_cells: TrialBatch, has_gap: Array, level: float) -> Array:
    """The difference in mean outcome and the two ends of its interval, or three NaNs.

    The variance is the larger of HC2 and the pooled one: HC2 alone is near zero when the few
    patients with a gap happen to be alike, as they often are for a rare event.
    """
    no_result = np.full(3, np.nan)
    group_sizes = np.bincount(has_gap[within_cells.present[0]], minlength=2)
    if group_sizes.min() < _FEWEST_TO_COMPARE:
        return no_result
    engine = Engine(replace(within_cells, arm=has_gap[None].astype(int)))
    robust = engine.effects("fisher_none", 1, "robust")["difference"]
    pooled = engine.effects("fisher_none", 1, "paper")["difference"]
    if not robust.available[0]:
        return no_result
    wider = replace(robust, variance=np.maximum(robust.variance, pooled.variance))
    return np.concatenate([wider.estimate, *wider.interval(level)])


def _incomplete_covariates(trial: Trial) -> tuple[list[str], Array]:
    """The names of the covariates that have gaps, and (covariates, n) flags of who lacks them."""
    gaps = trial.batch.gaps[0]
    has_gaps = gaps.any(1)
    return list(compress(trial.plan.covariates, has_gaps)), gaps[has_gaps]
