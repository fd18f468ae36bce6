"""What is missing among the analysed patients, and whether it matters."""

from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from carcore.estimation.batch import Array
from carcore.estimation.engine import Engine
from carcore.estimation.proportions import gaps_by_arm
from carcore.preparation.trial import Trial

_FEWEST_TO_COMPARE = 3


def missing_by_covariate(trial: Trial) -> pd.DataFrame:
    """covariate, missing, share."""
    missing = trial.batch.gaps[0].sum(1)
    return pd.DataFrame(
        {"covariate": trial.plan.covariates, "missing": missing, "share": missing / trial.n}
    )


def missing_by_group(trial: Trial, by: Literal["arm", "stratum"]) -> pd.DataFrame:
    """The share missing, with a row per covariate and a column per arm or stratum."""
    batch = trial.batch
    names, group = (trial.arms, batch.arm[0]) if by == "arm" else (trial.strata, batch.stratum[0])
    shares = [np.bincount(group, gaps) / np.bincount(group) for gaps in batch.gaps[0]]
    return pd.DataFrame(shares, index=list(trial.plan.covariates), columns=list(names))


def missing_patterns(trial: Trial) -> pd.DataFrame:
    """missing (a tuple of covariates), patients and share; the commonest pattern first."""
    names, gaps = _incomplete(trial)
    _, first, counts = np.unique(trial.batch.pattern[0], return_index=True, return_counts=True)
    missing = [tuple(names[j] for j in np.flatnonzero(gaps[:, i])) for i in first]
    table = pd.DataFrame({"missing": missing, "patients": counts, "share": counts / trial.n})
    return table.sort_values("patients", ascending=False, kind="stable", ignore_index=True)


def missing_map(trial: Trial, bands: int = 400) -> pd.DataFrame:
    """The share missing in bands of patients, sorted by arm and pattern.

    Rows are covariates; columns are indexed by arm and the band's first patient, from 1.
    """
    gaps, arm = trial.batch.gaps[0], trial.batch.arm[0]
    order = np.lexsort([trial.batch.pattern[0], arm])
    arm_starts = np.searchsorted(arm[order], np.arange(len(trial.arms)))
    starts = np.union1d(np.arange(0, trial.n, -(-trial.n // bands)), arm_starts)
    shares = np.add.reduceat(gaps[:, order], starts, axis=1, dtype=float) / np.diff(
        [*starts, trial.n]
    )
    columns = pd.MultiIndex.from_arrays(
        [[trial.arms[a] for a in arm[order[starts]]], starts + 1], names=["arm", "patient"]
    )
    return pd.DataFrame(shares, index=list(trial.plan.covariates), columns=columns)


def complete_case_loss(trial: Trial) -> pd.DataFrame:
    """arm, patients, lost, share: those whom a complete-case analysis would drop."""
    arm = trial.batch.arm[0]
    patients = np.bincount(arm)
    lost = np.bincount(arm[trial.batch.gaps[0].any(0)], minlength=len(patients))
    return pd.DataFrame(
        {"arm": trial.arms, "patients": patients, "lost": lost, "share": lost / patients}
    )


def missing_outcomes(trial: Trial) -> pd.DataFrame:
    """arm, randomized, missing, share."""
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
    """covariate, arm, difference (in share missing, from control), ci_low, ci_high, differs.

    The intervals are Newcombe's, and hold simultaneously by Bonferroni.
    """
    names, _ = _incomplete(trial)
    incomplete = trial.batch.gaps[0].any(1)
    difference, low, high = (each[incomplete] for each in gaps_by_arm(trial.batch, level))
    table = pd.DataFrame(
        {
            "covariate": [name for name in names for _ in trial.arms[1:]],
            "arm": trial.arms[1:] * len(names),
            "difference": difference.ravel(),
            "ci_low": low.ravel(),
            "ci_high": high.ravel(),
        }
    )
    return table.assign(differs=(table.ci_low > 0) | (table.ci_high < 0))


def missingness_predicts_outcome(trial: Trial, level: float = 0.95) -> pd.DataFrame:
    """covariate, difference (mean outcome with the gap less without), ci_low, ci_high, differs.

    Patients are compared within arm and stratum, so the treatment effect stays hidden. For
    a time, a count or an ordinal outcome they are compared on ``Outcome.score``. The
    intervals hold simultaneously by Bonferroni. Under three patients on a side give NaN.
    The variance is the larger of HC2 and the pooled one: HC2 alone is near zero when the few
    patients with a gap happen to be alike, as they often are for a rare event.
    """
    batch, (names, gaps) = trial.scores.batch, _incomplete(trial)
    within_cells = replace(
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
    rows = np.full((len(names), 3), np.nan)
    for row, missing in zip(rows, gaps, strict=True):
        if np.bincount(missing[batch.observed[0]], minlength=2).min() >= _FEWEST_TO_COMPARE:
            engine = Engine(replace(within_cells, arm=missing[None] * 1))
            robust, pooled = (
                engine.effects("fisher_none", 1, rule)["difference"] for rule in ("robust", "paper")
            )
            if robust.available[0]:
                wider = replace(robust, variance=np.maximum(robust.variance, pooled.variance))
                row[:] = np.concatenate(
                    [wider.estimate, *wider.interval(1 - (1 - level) / len(names))]
                )
    table = pd.DataFrame(rows, columns=["difference", "ci_low", "ci_high"])
    table.insert(0, "covariate", names)
    return table.assign(differs=(table.ci_low > 0) | (table.ci_high < 0))


def _incomplete(trial: Trial) -> tuple[list[str], Array]:
    gaps = trial.batch.gaps[0]
    return list(compress(trial.plan.covariates, gaps.any(1))), gaps[gaps.any(1)]
