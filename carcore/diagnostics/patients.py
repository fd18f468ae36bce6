"""Who is in the trial."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from carcore.catalog import ESTIMATORS, MMRM
from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.outcomes import TimeToEvent
from carcore.preparation.roles.covariates import Covariate
from carcore.preparation.roles.subgroups import strata_within, subgroup_members
from carcore.preparation.trial import Trial


def patient_flow(trial: Trial) -> pd.DataFrame:
    """From rows read to patients analysed: a row per step, a total, and a column per arm."""
    flow, (no_arm, other_arms) = trial.flow, trial.flow.left_out
    no_record = int(flow.in_population.sum()) + no_arm + other_arms - flow.rows_kept
    unweighted = flow.dropped
    weighting = trial.plan.missing_outcome == "weight" and not trial.plan.visits
    return _by_arm(
        trial,
        [
            ("Rows read", flow.rows_read),
            ("Filtered out", flow.rows_read - flow.rows_kept - flow.further_rows),
            *[("Rows of further visits", flow.further_rows)] * bool(flow.further_rows),
            *[("Patients with no record left", no_record)] * (no_record > 0),
            ("No arm", no_arm),
            *[("In an arm not compared", other_arms)] * (other_arms > 0),
            *[("No outcome", unweighted)] * (not weighting or bool(unweighted.any())),
            *[("No outcome (weighted for)", flow.weighted_for)] * weighting,
            ("Analysed", flow.analysed),
        ],
    )


def consort_flow(trial: Trial) -> pd.DataFrame:
    """The same in patients rather than rows, from allocation on. Empty steps are left out.

    The first step is "Randomized", or "Rows kept" where the patients behind the rows are unknown.
    """
    flow = trial.flow
    optional = [
        ("Outside the population", flow.outside),
        ("In the population", flow.in_population * flow.outside.any()),
        ("No outcome", flow.no_outcome),
        ("Of these, weighted for", flow.weighted_for),
        ("Of these, seen at other visits", flow.at_other_visits),
    ]
    return _by_arm(
        trial,
        [
            ("Randomized" if flow.knows_patients else "Rows kept", flow.allocated),
            *(step for step in optional if step[1].any()),
            ("Analysed", flow.analysed),
            *[("Of these, imputed or derived", flow.imputed)] * bool(flow.imputed.any()),
        ],
    )


def _by_arm(trial: Trial, steps: Sequence[tuple[str, Array | int]]) -> pd.DataFrame:
    unknown = [None] * len(trial.arms)
    rows = [[n, *unknown] if isinstance(n, int) else [n.sum(), *n] for _, n in steps]
    total = "All arms"
    while total in trial.arms:
        total += " together"
    names = pd.Index([name for name, _ in steps], name="step")
    return pd.DataFrame(rows, index=names, columns=[total, *trial.arms], dtype="Int64")


def observed_outcomes(trial: Trial) -> pd.DataFrame:
    """A row per arm, unadjusted and without imputed outcomes: arm, n, and the type's summary.

    That is mean, sd and the centiles p5, p25, median, p75 and p95; events and risk; centiles and
    the count at each level; events, exposure and rate; or events and the median time.
    """
    measured, rows = ~trial.outcome.missing & ~trial.imputed, []
    for index, arm in enumerate(trial.arms):
        who = np.flatnonzero(measured & (trial.batch.arm[0] == index))
        rows.append({"arm": arm, "n": len(who), **trial.outcome.take(who).summary()})
    return pd.DataFrame(rows)


def survival_curves(trial: Trial) -> pd.DataFrame:
    """Kaplan-Meier: arm, time, at_risk, events, survival, se."""
    if not isinstance(outcome := trial.outcome, TimeToEvent):
        raise PlanError(
            f'Survival curves need a time to an event, and "{trial.plan.outcome}" is not one.'
        )
    members = {arm: np.flatnonzero(trial.batch.arm[0] == a) for a, arm in enumerate(trial.arms)}
    curves = {arm: outcome.take(who).curve() for arm, who in members.items()}
    return pd.concat(curves, names=["arm"]).reset_index("arm").reset_index(drop=True)


def outcomes_used(trial: Trial, estimator: str) -> Array:
    """(n,) the patients whose outcomes, imputed ones too, an estimator rests on."""
    known = trial.outcome.contributes if estimator in MMRM else ~trial.outcome.missing
    return known & ~trial.batch.gaps[0].any(0) if ESTIMATORS[estimator].missing == "cc" else known


def stratum_counts(trial: Trial) -> pd.DataFrame:
    """Patients with an outcome: a row per stratum and a column per arm."""
    strata = pd.Index(trial.strata, name="stratum")
    return pd.DataFrame(trial.batch.counts[0], index=strata, columns=list(trial.arms))


def baseline_table(
    trial: Trial, population: Literal["analysed", "randomized"] = "analysed"
) -> pd.DataFrame:
    """A row per covariate, level and arm: n, missing, mean, sd, count and smd.

    For a level, ``mean`` is its share of those with a value. ``smd`` is the difference from
    control over the root mean of the two variances. There are no p-values: among the
    randomized an imbalance is known to be chance, and among the analysed dropout adds to it.
    """
    arm, covariates, rows = trial.batch.arm[0], trial.covariates, []
    if population == "randomized":
        arm, covariates = trial.at_baseline.arm, trial.at_baseline.covariates
    for covariate in covariates:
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

    Strata and levels are numbered from 1, and gaps are left open. Additive factors are f1,
    f2..., and subgroups g1, g2..., with pool1, pool2... the strata as pooled within their levels.
    """
    batch = trial.batch
    columns = {"y": batch.outcome[0], "arm": batch.arm[0], "stratum": batch.stratum[0] + 1}
    for number, values in enumerate(() if batch.visits is None else batch.visits[0], 1):
        columns[f"y{number}"] = values
    if batch.had_event is not None:
        columns["status"] = batch.had_event[0]
    if batch.exposure is not None:
        columns["exposure"] = batch.exposure[0]
    for number, covariate in enumerate(trial.covariates, 1):
        columns[f"x{number}"] = covariate.values + (covariate.levels is not None)
    for number, levels in enumerate(trial.factors if trial.plan.is_additive else (), 1):
        columns[f"f{number}"] = levels + 1
    for number, subgroup in enumerate(trial.plan.subgroups, 1):
        members = list(subgroup_members(trial, subgroup).values())
        columns[f"g{number}"] = np.argmax(members, 0) + 1
        if trial.plan.pools:
            columns[f"pool{number}"] = np.zeros(trial.n, int)
            for who in members:
                columns[f"pool{number}"][who] = strata_within(trial, who).index + 1
    return pd.DataFrame(columns)


def _parts(covariate: Covariate) -> Iterator[tuple[str | None, Array]]:
    return zip(covariate.levels or [None], covariate.columns(), strict=True)
