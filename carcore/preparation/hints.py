"""Signs that the data are not what a plan takes them for. They are shown, never acted on."""

import re
from collections.abc import Iterator

import numpy as np

from carcore.errors import counted, quoted
from carcore.plan import Plan
from carcore.preparation.records import imputed_records
from carcore.preparation.selection import Selection
from carcore.preparation.suggestions import suggest_subject
from carcore.preparation.value_hints import value_warnings

_TIME = re.compile(r"(?i)(^|[\W_])(f?u?time|tte|days?|months?|surv\w*|os|pfs|td|duration)([\W_]|$)")
_CENSORING = re.compile(r"(?i)(^|[\W_])(cnsr|cens\w*|status|event|f?dead|death|died)$")


def looks_like_censored_time(rows: Selection, outcome: str) -> bool:
    column = rows.column(outcome)
    if column.kind != "numeric" or np.nanmin(column.numbers) < 0 or column.series.nunique() < 5:
        return False
    if "CNSR" in rows.names and outcome == "AVAL":
        return True
    if not _TIME.search(f"{outcome} {column.label}"):
        return False
    flags = [name for name in rows.names if name != outcome and _CENSORING.search(name)]
    return any(rows.column(name).series.nunique() in (2, 3) for name in flags)


def imputed_rows(rows: Selection, by_arm: str = "") -> str | None:
    """``by_arm`` replaces the count of rows, once the arms are known."""
    if not (count := int(imputed_records(rows).sum())):
        return None
    column = next(rows.column(name) for name in rows.names if name.upper() == "DTYPE")
    return (
        f'"{column.name}" marks {by_arm or counted(count, "row")} as already imputed or derived '
        f"({quoted(column.levels.names)}). The intervals treat them as measured, so they may be "
        f"too short; filter on a blank {column.name} to leave them out."
    )


def repeated_ids(rows: Selection) -> str | None:
    """With no subject named, whether a column that looks like one repeats."""
    subject = None if rows.subject else suggest_subject(rows)
    return rows.repeats(subject) if subject else None


def warnings(rows: Selection, plan: Plan, mapped: list[str]) -> Iterator[str]:
    if problem := repeated_ids(rows):
        yield f"Each row is analysed as a patient, but {problem}"
    if looks_like_censored_time(rows, plan.outcome):
        yield (
            f'"{plan.outcome}" looks like a time to an event, which may be censored. Survival '
            "analysis is not offered, and a difference in mean times misleads if any is censored."
        )
    yield from value_warnings(rows, mapped)
