"""Apply a plan to a table, stage by stage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from carcore import limits
from carcore.estimation.batch import TrialBatch
from carcore.estimation.pairs import is_matched
from carcore.outcomes.designs import in_pairs
from carcore.plan import Plan
from carcore.preparation.hints.undeclared_clusters import cluster_doubts
from carcore.preparation.roles.labels import file_labels
from carcore.preparation.rows.records import Record, describe_records
from carcore.preparation.stages.adjustment import read_adjustment
from carcore.preparation.stages.analysed import choose_analysed
from carcore.preparation.stages.everyone import Everyone, list_everyone
from carcore.preparation.stages.handled import apply_strategies
from carcore.preparation.stages.randomized import describe_randomized
from carcore.preparation.stages.records import Records, choose_records
from carcore.preparation.trial import Trial, as_batch
from carcore.table import Table


def prepare(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None = None
) -> Trial:
    """Apply a plan to a table, without estimating anything.

    Parameters
    ----------
    data : the trial, from ``read_table`` or as a DataFrame
    plan : what to analyse
    baseline : a second table, if the plan's ``baseline`` takes columns from one

    Returns
    -------
    The trial, which the functions of ``carcore.diagnostics`` take.

    Raises
    ------
    CarError : if the plan does not fit the data
    """
    records = choose_records(data, plan, baseline)
    plan = records.plan
    as_read = list_everyone(records)
    everyone, handled = apply_strategies(records, as_read)
    analysed = choose_analysed(records, everyone, handled)
    adjustment = read_adjustment(analysed, plan)
    randomized = describe_randomized(everyone, analysed, adjustment, plan)

    stages = records, everyone, handled, analysed, adjustment, randomized
    notes = [note for stage in stages for note in stage.notes] + records.recoding_notes()
    batch = as_batch(
        analysed.outcome, analysed.arm, records.arms, adjustment.strata, adjustment.covariates, plan
    )
    if everyone.clusters:
        _check_cluster_limit(len(everyone.clusters.names), batch)
    outcome = analysed.outcome
    if not plan.cluster and is_matched(batch.counts)[0]:
        outcome = in_pairs(outcome)
    undeclared = cluster_doubts(
        records.rows, analysed.positions, analysed.arm, adjustment.crossed.index, plan
    )
    return Trial(
        plan=plan,
        table=records.rows.table,
        baseline_table=records.baseline_table,
        arm_levels=records.arms,
        file_labels=file_labels(records.rows, records.every_visit, records.arms, plan),
        record=_record(records, as_read),
        patients=everyone.patients,
        positions=analysed.positions,
        outcome=outcome,
        imputed=everyone.is_imputed[analysed.positions],
        flow=analysed.flow,
        handled=handled,
        strata=adjustment.strata.names,
        stratum_levels=adjustment.strata.levels,
        pooled=adjustment.strata.pooled,
        crossed=adjustment.crossed,
        covariates=adjustment.covariates,
        at_baseline=randomized,
        doubts=(*analysed.doubts, *undeclared),
        warnings=(*everyone.warnings, *handled.warnings, *analysed.warnings, *adjustment.warnings),
        notes=tuple(dict.fromkeys(notes)),
        engine=outcome.engine(batch),
        clusters=everyone.clusters,
    )


def _record(records: Records, everyone: Everyone) -> Record:
    record = describe_records(records.rows, np.flatnonzero(everyone.outcome.contributes))
    return replace(record, visit=None) if records.plan.visits else record


def _check_cluster_limit(n_clusters: int, batch: TrialBatch) -> None:
    n_indicators = int(batch.gaps[0].any(1).sum())
    n_dummies = 0 if batch.factors is None else int((batch.factors.max((0, 2)) + 1).sum())
    terms = batch.n_arms + len(batch.source) + n_indicators + n_dummies
    limits.check_clusters(n_clusters, terms, batch.n_strata)
