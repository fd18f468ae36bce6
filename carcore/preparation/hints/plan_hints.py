"""Signs that the rows or the outcome are not of the kind that a plan takes them for."""

from collections.abc import Iterator

from carcore.conventions import adam
from carcore.errors import counted, quoted
from carcore.plan import Plan
from carcore.preparation.hints.value_hints import value_warnings
from carcore.preparation.rows.records import imputed_records
from carcore.preparation.rows.selection import Selection
from carcore.preparation.suggestions import suggest_status, suggest_subject


def imputed_rows(rows: Selection, by_arm: str = "") -> str | None:
    """A warning on imputed rows. ``by_arm`` replaces their count, once the arms are known."""
    if not (count := int(imputed_records(rows).sum())):
        return None
    column = rows.column(str(adam.derivation_column(rows.names)))
    return (
        f'"{column.name}" marks {by_arm or counted(count, "row")} as already imputed or derived '
        f"({quoted(column.levels.names)}). The intervals treat them as measured, so they may be "
        f"too short; filter on a blank {column.name} to leave them out."
    )


def repeated_ids(rows: Selection) -> str | None:
    """Says how a column that looks like the subject repeats, if the plan names no subject."""
    subject = None if rows.subject else suggest_subject(rows)
    return rows.repeats(subject) if subject else None


def plan_warnings(rows: Selection, plan: Plan, mapped: list[str]) -> Iterator[str]:
    if problem := repeated_ids(rows):
        yield f"Each row is analysed as a patient, but {problem}"
    measured = plan.outcome_type is None and plan.kind in (None, "continuous")
    if measured and (status := suggest_status(rows, plan.outcome)):
        yield (
            f'"{plan.outcome}" is analysed as a measurement, and "{status}" looks like a censoring '
            "column. If it is a time to an event, a difference in means misleads: set the type of "
            'outcome ("outcome_type") to time to event. If not, set it to continuous.'
        )
    yield from value_warnings(rows, mapped, vars(plan))
