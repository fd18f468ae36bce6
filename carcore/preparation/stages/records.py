"""Stage 1: the rows that the plan keeps, one record for each patient, and the arms among them."""

from dataclasses import dataclass, fields

import pandas as pd

from carcore.errors import PlanError
from carcore.plan import Plan, ReadOptions, mapped_columns
from carcore.preparation.hints.value_hints import unmatched_code_notes
from carcore.preparation.names import respell_columns
from carcore.preparation.roles.arms import Arms, assign_arms
from carcore.preparation.roles.labels import unused_labels
from carcore.preparation.rows.baseline import joined_name
from carcore.preparation.rows.selection import Selection
from carcore.preparation.rows.visits import LongVisits, baseline_columns
from carcore.reading.frames import as_table
from carcore.table import Table


@dataclass(frozen=True)
class Records:
    plan: Plan  # in the table's spelling
    baseline_table: Table | None
    mapped: list[str]  # the columns whose values are analysed
    rows: Selection  # one for each patient
    long: LongVisits | None  # if the outcome has a row for each visit
    arms: Arms
    notes: list[str]

    @property
    def every_visit(self) -> Selection:
        """Every row that holds an outcome of the analysis."""
        return self.long.rows if self.long else self.rows

    def recoding_notes(self) -> list[str]:
        """How many cells the missing codes removed from the columns that have been read."""
        return [
            f'Missing codes were applied to {count:,} of the cells of "{name}".'
            for name, count in (self.rows.recoded | self.every_visit.recoded).items()
            if name in self.mapped
        ]


def choose_records(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None
) -> Records:
    table = _as_planned(data, plan.reading, plan)
    plan, respelling_notes = _respelt(plan, table)
    baseline_table = _baseline_table(baseline, plan)
    rows = Selection(
        table, plan.filters, plan.missing_codes, plan.subject, plan.baseline, baseline_table
    )
    notes = [*table.notes, *respelling_notes, *rows.notes]

    mapped = mapped_columns(plan.to_dict())
    for name in (*mapped, *plan.categorical, *plan.numeric, *plan.exact_labels, *plan.describe):
        rows.column(name)  # refuses a column that the table lacks
    notes += unmatched_code_notes(rows, plan.missing_codes, mapped)

    long = None
    if plan.visits and plan.visits.column:
        long = LongVisits(rows, plan.visits, plan.outcome, baseline_columns(plan))
        rows = long.records(plan)
    arms = assign_arms(rows.column(plan.treatment), plan, notes)
    rows.require_one_row_each()
    notes += unused_labels(rows, arms, plan)
    return Records(plan, baseline_table, mapped, rows, long, arms, notes)


def _respelt(plan: Plan, table: Table) -> tuple[Plan, list[str]]:
    joined = [joined_name(name, table) for name in plan.baseline.columns] if plan.baseline else []
    keys, notes = respell_columns(plan.to_dict(), [*table.columns, *joined])
    return (Plan.from_dict(keys) if notes else plan), notes


def _baseline_table(baseline: Table | pd.DataFrame | None, plan: Plan) -> Table | None:
    if baseline is None:
        return None
    if plan.baseline is None:
        raise PlanError(
            'A baseline table was given, but the plan has no "baseline" to say which columns '
            "to take."
        )
    return _as_planned(baseline, plan.baseline.reading, plan)


def _as_planned(data: Table | pd.DataFrame, reading: ReadOptions, plan: Plan) -> Table:
    """The data as a table. One that was read otherwise than planned would give other numbers."""
    table = as_table(data, reading, plan)
    for option in fields(reading):
        asked = getattr(reading, option.name)
        used = getattr(table.reading, option.name)
        if asked not in (None, ()) and used not in (None, asked):
            raise PlanError(
                f'The plan reads "{table.name}" with {option.name} {asked!r}, but it was read with '
                f"{used!r}. Use read_table(path, plan.reading)."
            )
    return table
