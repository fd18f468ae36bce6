"""Apply a plan to a table."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from carcore.errors import DataError, PlanError, counted, listed, quoted
from carcore.limits import LEARNED_STRATA
from carcore.outcomes import Outcome, Repeated, read_outcome
from carcore.plan import Plan, mapped_columns
from carcore.plan.read_options import ReadOptions
from carcore.preparation.arrays import as_batch
from carcore.preparation.hints import plan_hints as hints
from carcore.preparation.hints.outliers import outlying_values
from carcore.preparation.hints.value_hints import unmatched_code_notes
from carcore.preparation.names import respell_columns
from carcore.preparation.roles.arms import NO_ARM, Arms, assign_arms
from carcore.preparation.roles.covariates import (
    Covariate,
    check_regressor_count,
    describe_covariate,
    described_levels,
    read_covariate,
)
from carcore.preparation.roles.enrolment import Enrolment, enrolment_order
from carcore.preparation.roles.labels import file_labels, unused_labels
from carcore.preparation.roles.strata import Strata, as_analysed, check_count, cross, read_factors
from carcore.preparation.rows import flow
from carcore.preparation.rows.baseline import joined_name
from carcore.preparation.rows.patients import Gathered, Patients
from carcore.preparation.rows.records import describe_records, imputed_records
from carcore.preparation.rows.selection import Selection
from carcore.preparation.rows.visits import LongVisits, wide_outcome
from carcore.preparation.trial import Randomized, Trial
from carcore.reading.frames import as_table
from carcore.table import Table


def prepare(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None = None
) -> Trial:
    """Apply a plan to a table. Raises a ``CarError`` that names whatever does not fit."""
    plan, rows, second, notes = _select(data, plan, baseline)
    adjusted = list(dict.fromkeys([*plan.strata, *plan.covariates]))
    mapped = mapped_columns(plan.to_dict())
    for name in (*mapped, *plan.categorical, *plan.numeric, *plan.exact_labels):
        rows.column(name)
    notes += unmatched_code_notes(rows, plan.missing_codes, mapped)
    long = LongVisits(rows, plan.visits) if plan.visits and plan.visits.column else None
    every_visit, rows = (long.rows, long.records(plan)) if long else (rows, rows)
    arms = assign_arms(rows.column(plan.treatment), plan, notes)
    rows.require_one_row_each()
    notes += unused_labels(rows, arms, plan)

    patients = Patients(rows)
    outcome = _outcome(rows, long, patients, arms, plan, notes)
    arm, warnings = _arms(rows, patients, arms, plan)
    randomized = patients.in_population & (arm >= 0)
    gathered = {name: patients.gather(name) for name in adjusted}
    if plan.missing_outcome == "weight" or plan.visits:
        # An unknown value must not pass for a gap: it would predict dropout perfectly.
        analysed = np.all([randomized, *(~each.unknown for each in gathered.values())], axis=0)
        who = np.flatnonzero(analysed)
        columns = {name: each.column.take(who) for name, each in gathered.items()}
        left_out = (
            "The adjusted means leave them out." if plan.visits else "They are not weighted for."
        )
        warnings += flow.unrecovered(gathered, randomized, left_out)
    else:
        analysed = randomized & ~outcome.missing
        who = np.flatnonzero(analysed)
        columns = {name: rows.column(name).take(who) for name in adjusted}
        warnings += flow.unused_values(rows, gathered, who)
        notes += flow.unrecovered(gathered, randomized, "The baseline table shows it as missing.")

    imputed, imputed_outcomes = _imputed(rows, patients, outcome)
    counts = flow.count_flow(
        rows, patients, arm, outcome, imputed, analysed, len(every_visit.rows), plan.treatment
    )
    warnings += hints.plan_warnings(every_visit, plan, mapped)
    warnings += long.without_a_visit(plan.outcome) if long else ()
    warnings += _imputation(
        every_visit, arms, np.bincount(arm[who], imputed_outcomes[who]).astype(int)
    )
    record = describe_records(rows, np.flatnonzero(outcome.contributes))
    record = replace(record, visit=None) if plan.visits else record
    everyones, outcome = outcome, outcome.take(who)

    factors = read_factors([columns[name] for name in plan.strata], plan, notes)
    crossed = cross(factors, len(who), plan)
    check_count(crossed, plan)
    strata = as_analysed(crossed, arm[who], ~outcome.missing, plan, notes)
    covariates = tuple(read_covariate(columns[name], plan, notes) for name in plan.covariates)
    can_learn = outcome.takes("lasso_mim") and len(strata.names) <= LEARNED_STRATA
    check_regressor_count(covariates, factors * plan.is_additive, plan, can_learn)
    warnings += outlying_values([columns[c.name] for c in covariates if c.levels is None])
    enrolment = _enrolment(patients, gathered, arm, analysed, plan, notes)
    batch = as_batch(outcome, arm[who], arms, strata, covariates, plan)
    notes += [
        f'Missing codes were applied to {count:,} of the cells of "{name}".'
        for name, count in (rows.recoded | every_visit.recoded).items()
        if name in mapped
    ]
    return Trial(
        plan=plan,
        table=rows.table,
        baseline_table=second,
        arms=arms.names,
        strata=strata.names,
        covariates=covariates,
        outcome=outcome,
        arm_levels=arms,
        stratum_levels=strata.levels,
        file_labels=file_labels(rows, every_visit, arms, plan, [*mapped, *plan.filters]),
        imputed=imputed[who],
        record=record,
        population_filters=patients.population_filters,
        at_baseline=_at_baseline(
            gathered, covariates, everyones, arm, np.flatnonzero(randomized), plan
        ),
        patients=patients,
        positions=who,
        enrolment=enrolment,
        crossed=crossed,
        pooled=strata.pooled,
        flow=counts,
        warnings=tuple(warnings),
        notes=tuple(dict.fromkeys(notes)),
        engine=outcome.engine(batch),
    )


def _select(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None
) -> tuple[Plan, Selection, Table | None, list[str]]:
    """The plan in the table's spelling, the rows that it keeps, the second table, and notes."""
    table = as_table(data, plan.reading, plan)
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
        second = as_table(baseline, plan.baseline.reading, plan)
        _check_reading(second, plan.baseline.reading)
    rows = Selection(table, plan.filters, plan.missing_codes, plan.subject, plan.baseline, second)
    return plan, rows, second, [*table.notes, *respelt, *rows.notes]


def _check_reading(table: Table, wanted: ReadOptions) -> None:
    """A table that was read some other way than the plan says would give other numbers."""
    for option in fields(wanted):
        asked, used = getattr(wanted, option.name), getattr(table.reading, option.name)
        if asked not in (None, ()) and used not in (None, asked):
            raise PlanError(
                f'The plan reads "{table.name}" with {option.name} {asked!r}, but it was read with '
                f"{used!r}. Use read_table(path, plan.reading)."
            )


def _outcome(
    rows: Selection,
    long: LongVisits | None,
    patients: Patients,
    arms: Arms,
    plan: Plan,
    notes: list[str],
) -> Outcome:
    """Every patient's. It is read from the records of the compared arms, and else missing."""
    compared = np.flatnonzero(arms.index >= 0)
    outcome: Outcome
    if plan.visits:
        outcome = (
            long.outcome(plan, compared, notes)
            if long
            else wide_outcome(rows, plan, compared, notes)
        )
    else:
        outcome = read_outcome(lambda name: rows.column(name).take(compared), plan, notes)
    known = np.bincount(arms.index[compared], ~outcome.missing)
    if empty := [name for name, count in zip(arms.names, known, strict=True) if not count]:
        raise DataError(
            f'No patient in arm {quoted(empty)} has a value of "{plan.outcome}". Leave that arm '
            'out ("arms"), or check the outcome column and the filters.'
        )
    outcome.check(arms.index[compared], arms.names)
    position = np.full(patients.n, -1)
    position[compared] = np.arange(len(compared))
    return outcome.take(position)


def _arms(
    rows: Selection, patients: Patients, arms: Arms, plan: Plan
) -> tuple[np.ndarray, list[str]]:
    """Every patient's arm, and warnings. A record that holds an outcome is taken as it stands."""
    treatment = patients.gather(plan.treatment)
    arm = arms.of(treatment.column)
    stands = (arms.index != NO_ARM) | ~rows.column(plan.outcome).missing
    arm[: patients.n_records][stands] = arms.index[stands]
    warnings = list(flow.arm_doubts(patients, treatment, arm))
    return arm, warnings if plan.arms else [*warnings, *flow.vanished_arms(patients, treatment)]


def _imputed(
    rows: Selection, patients: Patients, outcome: Outcome
) -> tuple[np.ndarray, np.ndarray]:
    """Whose primary outcome the file marks as imputed, and how many of each patient's outcomes."""
    if isinstance(outcome, Repeated):
        at_primary = outcome.imputed[:, outcome.weights(outcome.primary) > 0].any(1)
        return at_primary & ~outcome.missing, outcome.imputed.sum(1)
    imputed = np.pad(imputed_records(rows), (0, patients.n - patients.n_records)) & ~outcome.missing
    return imputed, imputed


def _imputation(rows: Selection, arms: Arms, counts: np.ndarray) -> list[str]:
    by_arm = listed(f'{n:,} in "{arm}"' for arm, n in zip(arms.names, counts, strict=True))
    outcomes = f"{counted(int(counts.sum()), 'outcome')} ({by_arm})"
    return [str(hints.imputed_rows(rows, outcomes))] if counts.any() else []


def _at_baseline(
    gathered: Mapping[str, Gathered],
    covariates: tuple[Covariate, ...],
    outcome: Outcome,
    arm: np.ndarray,
    who: np.ndarray,
    plan: Plan,
) -> Randomized:
    return Randomized(
        arm[who],
        outcome.take(who),
        _described_strata(gathered, who, plan),
        tuple(describe_covariate(gathered[c.name].column.take(who), c, plan) for c in covariates),
        is_whole=not any(gathered[each.name].unknown[who].any() for each in covariates),
    )


def _described_strata(gathered: Mapping[str, Gathered], who: np.ndarray, plan: Plan) -> Strata:
    factors = [described_levels(gathered[name].column.take(who), plan) for name in plan.strata]
    return cross(factors, len(who), plan)


def _enrolment(
    patients: Patients,
    gathered: Mapping[str, Gathered],
    arm: np.ndarray,
    analysed: np.ndarray,
    plan: Plan,
    notes: list[str],
) -> Enrolment:
    who, when = np.flatnonzero(arm >= 0), None
    if plan.enrolled:
        when = patients.gather(plan.enrolled).column
        who = who[enrolment_order(when.take(who), analysed[who], notes)]
        when = when.take(who)
    strata, place = _described_strata(gathered, who, plan), np.empty(patients.n, np.int64)
    place[who] = np.arange(len(who))
    return Enrolment(arm[who], strata.index, strata.factors, place[analysed], when)
