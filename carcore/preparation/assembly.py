"""Apply a plan to a table."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from carcore.errors import DataError, PlanError, quoted
from carcore.estimation.batch import TrialBatch
from carcore.outcomes import read_outcome
from carcore.plan import Plan
from carcore.plan.read_options import ReadOptions
from carcore.preparation import hints
from carcore.preparation.arms import NO_ARM, OTHER_ARM, Arms, assign_arms
from carcore.preparation.baseline import joined_name
from carcore.preparation.covariates import Covariate, check_regressor_count, read_covariate
from carcore.preparation.names import respell_columns
from carcore.preparation.selection import Selection
from carcore.preparation.strata import Strata, cross_factors, pool_thin
from carcore.preparation.trial import FlowStep, Trial
from carcore.reading.frames import as_table
from carcore.table import Table


def prepare(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None = None
) -> Trial:
    """Apply a plan to a table. Raises a ``CarError`` that names whatever does not fit."""
    table = as_table(data, plan.reading)
    _check_reading(table, plan.reading)
    joined = [joined_name(name, table) for name in plan.baseline.columns] if plan.baseline else []
    keys, respelt = respell_columns(plan.to_dict(), [*table.columns, *joined])
    plan = Plan.from_dict(keys) if respelt else plan
    second = None
    if baseline is not None:
        if plan.baseline is None:
            raise PlanError(
                'A baseline table was given, but the plan has no "baseline" to say which columns '
                "to take."
            )
        second = as_table(baseline, plan.baseline.reading)
        _check_reading(second, plan.baseline.reading)
    rows = Selection(table, plan.filters, plan.missing_codes, plan.subject, plan.baseline, second)
    mapped = list(dict.fromkeys([plan.outcome, plan.treatment, *plan.strata, *plan.covariates]))
    for name in (*mapped, *plan.categorical, *plan.numeric, *plan.exact_labels):
        rows.column(name)

    notes = [*table.notes, *respelt, *rows.notes]
    arms = assign_arms(rows.column(plan.treatment), plan, notes)
    rows.require_one_row_each()
    randomized = np.flatnonzero(arms.index >= 0)
    outcome = read_outcome(rows.column(plan.outcome).take(randomized), plan, notes)
    arm = arms.index[randomized]
    flow = _flow(rows, arms, arm, outcome.values, plan)
    analysed = ~outcome.missing | (plan.missing_outcome == "weight")
    columns = {name: rows.column(name).take(randomized[analysed]) for name in mapped[2:]}
    outcome, arm = outcome.take(np.flatnonzero(analysed)), arm[analysed]

    strata = cross_factors([columns[name] for name in plan.strata], len(arm), plan, notes)
    covariates = tuple(read_covariate(columns[name], plan, notes) for name in plan.covariates)
    check_regressor_count(covariates)
    batch = _batch(outcome.values, arm, arms, strata, covariates)
    if plan.pool_strata_below:
        strata = pool_thin(strata, batch.counts[0], plan.pool_strata_below, notes)
        batch = replace(batch, stratum=strata.index[None], n_strata=len(strata.names))
    notes += [
        f'Missing codes were applied to {count:,} of the cells of "{name}".'
        for name, count in rows.recoded.items()
        if name in mapped
    ]
    return Trial(
        plan=plan,
        table=table,
        baseline_table=second,
        arms=arms.names,
        strata=strata.names,
        factors=strata.factors,
        covariates=covariates,
        outcome=outcome,
        outcome_name=rows.column(plan.outcome).label or plan.outcome,
        randomized=np.bincount(arms.index[randomized]),
        flow=flow,
        warnings=tuple(hints.warnings(rows, plan, mapped)),
        notes=tuple(dict.fromkeys(notes)),
        engine=outcome.engine(batch),
    )


def _check_reading(table: Table, wanted: ReadOptions) -> None:
    """A table that was read some other way than the plan says would give other numbers."""
    for option in fields(wanted):
        asked, used = getattr(wanted, option.name), getattr(table.reading, option.name)
        if asked not in (None, ()) and used not in (None, asked):
            raise PlanError(
                f'The plan reads "{table.name}" with {option.name} {asked!r}, but it was read with '
                f"{used!r}. Use read_table(path, plan.reading)."
            )


def _flow(
    rows: Selection, arms: Arms, arm: np.ndarray, outcome: np.ndarray, plan: Plan
) -> tuple[FlowStep, ...]:
    def step(name: str, who: np.ndarray) -> FlowStep:
        by_arm = np.bincount(arm[who], minlength=len(arms.names))
        return FlowStep(name, int(who.sum()), tuple(by_arm.tolist()))

    lacking, read = np.isnan(outcome), len(rows.table.frame)
    if empty := [name for a, name in enumerate(arms.names) if lacking[arm == a].all()]:
        raise DataError(
            f'No patient in arm {quoted(empty)} has a value of "{plan.outcome}". Leave that arm '
            'out ("arms"), or check the outcome column and the filters.'
        )
    weighted = plan.missing_outcome == "weight"
    others = FlowStep("In an arm not compared", int((arms.index == OTHER_ARM).sum()))
    return (
        FlowStep("Rows read", read),
        FlowStep("Filtered out", read - len(rows.rows)),
        FlowStep("No arm", int((arms.index == NO_ARM).sum())),
        *[others] * (others.count > 0),
        step("No outcome (weighted for)" if weighted else "No outcome", lacking),
        step("Analysed", ~lacking | weighted),
    )


def _batch(
    outcome: np.ndarray,
    arm: np.ndarray,
    arms: Arms,
    strata: Strata,
    covariates: tuple[Covariate, ...],
) -> TrialBatch:
    source = np.repeat(
        np.arange(len(covariates)), np.array([each.width for each in covariates], int)
    )
    columns = np.concatenate([np.empty((0, len(arm))), *(each.columns() for each in covariates)])
    return TrialBatch(
        outcome=outcome[None],
        arm=arm[None],
        stratum=strata.index[None],
        covariates=columns[None],
        source=source,
        present=np.ones((1, len(arm)), bool),
        n_arms=len(arms.names),
        n_strata=len(strata.names),
        allocation=arms.allocation,
        fill=tuple(covariates[index].fill for index in source),
    )
