"""Who is in the trial."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from carcore.estimation.batch import Array
from carcore.preparation.covariates import Covariate
from carcore.preparation.trial import Trial


def patient_flow(trial: Trial) -> pd.DataFrame:
    """From rows read to patients analysed: a row per step, a total, and a column per arm."""
    unknown = [None] * len(trial.arms)
    rows = [[step.count, *(step.by_arm or unknown)] for step in trial.flow]
    total = "All arms"
    while total in trial.arms:
        total += " together"
    steps = pd.Index([step.step for step in trial.flow], name="step")
    return pd.DataFrame(rows, index=steps, columns=[total, *trial.arms], dtype="Int64")


def stratum_counts(trial: Trial) -> pd.DataFrame:
    """Patients with an outcome: a row per stratum and a column per arm."""
    strata = pd.Index(trial.strata, name="stratum")
    return pd.DataFrame(trial.batch.counts[0], index=strata, columns=list(trial.arms))


def baseline_table(trial: Trial) -> pd.DataFrame:
    """A row per covariate, level and arm: n, missing, mean, sd, count and smd.

    For a level, ``mean`` is its share of those with a value. ``smd`` is the difference from
    control over the root mean of the two variances. There are no p-values: after
    randomization any imbalance is known to be chance.
    """
    arm, rows = trial.batch.arm[0], []
    for covariate in trial.covariates:
        for level, values in _parts(covariate):
            by_arm = pd.Series(values).groupby(arm)
            mean, n = by_arm.mean().to_numpy(), by_arm.count().to_numpy()
            variance = by_arm.var().to_numpy() if level is None else mean * (1 - mean)
            scale = np.sqrt((variance + variance[0]) / 2)
            smd = (mean - mean[0]) / np.where(scale > 0, scale, np.nan)
            count = np.full(len(n), np.nan) if level is None else by_arm.sum().to_numpy()
            columns = trial.arms, n, np.bincount(arm) - n, mean, np.sqrt(variance), count, smd
            rows += [(covariate.name, level or "", *row) for row in zip(*columns, strict=True)]
    return pd.DataFrame(
        rows, columns=["covariate", "level", "arm", "n", "missing", "mean", "sd", "count", "smd"]
    )


def analysis_data(trial: Trial) -> pd.DataFrame:
    """Patient-level: y, arm (0 is control), stratum, and x1, x2... in the plan's order.

    Strata and levels are numbered from 1, and gaps are left open.
    """
    batch = trial.batch
    columns = {"y": batch.outcome[0], "arm": batch.arm[0], "stratum": batch.stratum[0] + 1}
    for number, covariate in enumerate(trial.covariates, 1):
        columns[f"x{number}"] = covariate.values + (covariate.levels is not None)
    return pd.DataFrame(columns)


def _parts(covariate: Covariate) -> Iterator[tuple[str | None, Array]]:
    return zip(covariate.levels or [None], covariate.columns(), strict=True)
