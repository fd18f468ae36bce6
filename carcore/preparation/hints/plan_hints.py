"""Signs that the rows or the outcome are not of the kind that a plan takes them for."""

from collections.abc import Iterator

import numpy as np

from carcore.conventions import adam, events
from carcore.doubts import Doubt
from carcore.errors import counted, quoted
from carcore.plan import Plan
from carcore.preparation.hints.value_hints import value_warnings
from carcore.preparation.rows.records import imputed_records
from carcore.preparation.rows.selection import Selection
from carcore.preparation.suggestions import suggest_status, suggest_subject


def imputed_rows(rows: Selection, by_arm: str = "") -> str | None:
    """A warning on imputed rows. ``by_arm`` replaces their count, once the arms are known."""
    count = int(imputed_records(rows).sum())
    if not count:
        return None
    column = rows.column(str(adam.derivation_column(rows.names)))
    marks = [mark for mark in column.levels.names if not adam.is_observed(mark)]
    kept = " or ".join(["a blank", *(mark for mark in column.levels.names if mark not in marks)])
    return (
        f'"{column.name}" marks {by_arm or counted(count, "row")} as already imputed or derived '
        f"({quoted(marks)}). The intervals treat them as measured, so they may be "
        f"too short; filter on {kept} {column.name} to leave them out."
    )


def repeated_ids(rows: Selection, plan: Plan) -> str | None:
    """Says how a column that looks like the subject repeats, if the plan names no subject.

    One that is a stratum is meant to: it pairs a patient's two eyes, say.
    """
    subject = None if rows.subject else suggest_subject(rows)
    return rows.repeats(subject) if subject and subject not in plan.strata else None


def plan_warnings(rows: Selection, plan: Plan, mapped: list[str]) -> Iterator[str]:
    # A status belongs to the column that is named as a time. If that is the outcome, it is a doubt.
    status = _unused_status(rows, plan)
    if status and not _is_named_as_a_time(rows, plan.outcome) and not _is_claimed(rows, status):
        yield _measured_though_censored(plan.outcome, status)
    if adam.is_actual_treatment(plan.treatment):
        yield (
            f'"{plan.treatment}" is the treatment that patients received, which can differ from '
            "the one allocated. Only a comparison by the planned treatment (TRTP or TRT01P) is "
            "protected by randomization."
        )
    yield from value_warnings(rows, mapped, vars(plan))


def plan_doubts(rows: Selection, plan: Plan) -> Iterator[Doubt]:
    """Signs that another question was meant, on which every result is cautioned."""
    if problem := repeated_ids(rows, plan):
        yield Doubt("who", f"Each row is analysed as a patient, but {problem}")
    if (status := _unused_status(rows, plan)) and _is_named_as_a_time(rows, plan.outcome):
        yield Doubt(
            "outcome",
            _measured_though_censored(plan.outcome, status),
            f'Is "{plan.outcome}" a time to an event? "{status}" looks like a censoring column.',
            {
                f'Yes, and "{status}" says who had it': {
                    "outcome_type": "time_to_event",
                    "status": status,
                },
                "No, it is a measurement": {"outcome_type": "continuous"},
            },
        )
    if plan.exposure and (sign := _sign_of_a_logarithm(rows, plan.exposure)):
        yield Doubt(
            "outcome",
            f'The exposure "{plan.exposure}" {sign}. It must be the time at risk itself, and not '
            'its logarithm as in an offset. Check the exposure ("exposure").',
        )
    if adam.PERIOD in rows.names and rows.column(adam.PERIOD).series.nunique() > 1:
        yield Doubt(
            "treatments",
            f'The records come from several periods ("{adam.PERIOD}"), as in a crossover or an '
            "extension. Only the first compares the arms as randomized: filter on it.",
        )


def _unused_status(rows: Selection, plan: Plan) -> str | None:
    """A likely status column, if the outcome is taken for a measurement only by default."""
    is_measured_by_default = plan.outcome_type is None and plan.kind in (None, "continuous")
    return suggest_status(rows, plan.outcome, or_any=True) if is_measured_by_default else None


def _is_named_as_a_time(rows: Selection, outcome: str) -> bool:
    is_adam_time = adam.status_for(outcome, rows.names) is not None
    return is_adam_time or events.names_a_time(f"{outcome} {rows.column(outcome).label}")


def _is_claimed(rows: Selection, status: str) -> bool:
    times = filter(events.names_a_time, rows.names)
    return any(suggest_status(rows, time) == status for time in times if time != status)


def _measured_though_censored(outcome: str, status: str) -> str:
    return (
        f'"{outcome}" is analysed as a measurement, and "{status}" looks like a censoring '
        "column. If it is a time to an event, a difference in means misleads: set the type of "
        'outcome ("outcome_type") to time to event. If not, set it to continuous.'
    )


def _sign_of_a_logarithm(rows: Selection, exposure: str) -> str | None:
    if events.names_a_logarithm(exposure):
        return "is named as a logarithm"
    values = rows.column(exposure).numbers
    sample = np.flatnonzero(~np.isnan(values))[:500]
    if len(np.unique(values[sample])) < 3:
        return None
    for name in rows.names:
        column = rows.unfiltered(name)
        if name == exposure or not column.holds_numbers:
            continue
        other = column.numbers[rows.rows[sample]]
        # A constant between the two is a change of unit, as from days to years.
        if (
            (other > 0).all()
            and np.ptp(np.log(other)) > 0.5
            and np.ptp(np.log(other) - values[sample]) < 0.011
        ):
            return f'is the logarithm of "{name}"'
    return None
