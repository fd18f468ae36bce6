"""Likely roles of columns, for the user to confirm. Covariates are never suggested."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from carcore.outcomes.time_to_event import CENSORING_NAME
from carcore.preparation.roles.arms import plain_control
from carcore.preparation.rows.selection import Selection
from carcore.table.column import Column
from carcore.table.values import SUBJECT_NAME

_TREATMENT = (
    "trt01p", "trtp", "arm", "treatment|treat|trt|rx", "group|allocation",
    r"(treat|trt|rx|arm|rand).*|.*[ ._](arm|group)",
)  # fmt: skip
_OUTCOME = ("chg", "aval", "outcome|y|response|endpoint", "primary.*|outcome.*")
_STRATA = (r"strat(um|a)?[ ._]?\d*", "sitegr1", (
"(site|clinic|cent(er|re)|hospital)([ ._]?(id|code|masked))?"
))  # fmt: skip
_FILTERS = ("PARAMCD", "AVISIT", "ANL01FL", "ITTFL", "FASFL", "EFFFL", "DTYPE", "redcap_event_name")
_TIME = re.compile(r"(?i)(^|[\W_])(f?u?time|tte|days?|months?|surv\w*|os|pfs|td|duration)([\W_]|$)")
_EVENT = re.compile(r"(?i)(^|[\W_])(status|event|f?dead|death|died)$")
_COUNT = re.compile(
    r"(?i)(^|[\W_])(counts?|events|episodes|relapses|exacerbations|seizures|falls)$"
)
_EXPOSURE = re.compile(r"(?i)(^|[\W_])(exposure|p?years|follow_?up|at_?risk)([\W_]|$)")
_MOST_LEVELS = 10


def suggest_subject(rows: Selection) -> str | None:
    patterns = ("usubjid", SUBJECT_NAME.pattern.removeprefix("(?i)"))
    return _first(rows, patterns, lambda column: column.series.nunique() > 2)


def suggest_treatment(rows: Selection) -> str | None:
    by_name = _first(rows, _TREATMENT, lambda column: 2 <= column.series.nunique() <= 8)
    return by_name or _first(rows, (".*",), _names_a_control)


def suggest_outcome(rows: Selection) -> str | None:
    def is_usable(column: Column) -> bool:
        return column.kind in ("numeric", "mixed") or column.series.nunique() == 2

    return _first(rows, _OUTCOME, is_usable)


def suggest_status(rows: Selection, outcome: str) -> str | None:
    """A column that may say which of the outcome's values are censored."""
    column = rows.column(outcome)
    if column.kind != "numeric" or np.nanmin(column.numbers) < 0 or column.series.nunique() < 5:
        return None
    patterns = [CENSORING_NAME] + [_EVENT] * bool(_TIME.search(f"{outcome} {column.label}"))
    names = [
        name for each in patterns for name in rows.names if name != outcome and each.search(name)
    ]
    return next(
        (name for name in names if name == "CNSR" or 2 <= rows.column(name).series.nunique() <= 4),
        None,
    )


def suggest_outcome_type(rows: Selection, outcome: str) -> dict[str, str]:
    """The plan's keys for a type other than continuous or binary, if the column looks like one."""
    column = rows.column(outcome)
    values = column.series.nunique()
    is_whole = (
        column.kind == "numeric"
        and bool(np.isfinite(column.numbers[~column.missing]).all())
        and not (column.numbers % 1 > 0).any()
    )
    if is_whole and values > 2 and not (column.numbers < 0).any() and _COUNT.search(outcome):
        exposure = next(
            (name for name in rows.names if name != outcome and _EXPOSURE.search(name)), None
        )
        return {"outcome_type": "count"} | ({"exposure": exposure} if exposure else {})
    if status := suggest_status(rows, outcome):
        return {"outcome_type": "time_to_event", "status": status}
    if (is_whole or column.kind == "categorical") and 2 < values <= _MOST_LEVELS:
        return {"outcome_type": "ordinal"}
    return {}


def suggest_strata(rows: Selection) -> list[str]:
    most = max(2, len(rows.rows) // 8)
    found = _first(rows, _STRATA, lambda column: 2 <= column.series.nunique() <= most)
    return [found] if found else []


def suggest_visit_column(rows: Selection) -> str | None:
    patterns = (
        "avisit",
        "visit",
        "redcap_event_name",
        "avisitn|visitnum|visit_?(no|number|name)|week|month|time_?point",
    )
    return _first(rows, patterns, lambda column: column.series.nunique() > 1)


def suggest_control(arms: Sequence[str]) -> str | None:
    loose = [a for a in arms if re.fullmatch(r"(?i)c|n|no|none|0|pbo|ctrl|sham|standard.*", a)]
    return plain_control(arms) or (loose[0] if len(loose) == 1 else None)


def suggest_filters(rows: Selection) -> list[str]:
    """The ADaM and REDCap columns that usually pick one row per patient."""
    return [
        name
        for name in _FILTERS
        if name in rows.names and len(rows.unfiltered(name).series.unique()) > 1
    ]


def _names_a_control(column: Column) -> bool:
    if column.holds_numbers and not column.value_labels:
        return False
    return column.series.nunique() <= 8 and plain_control(column.levels.names) not in (None, "0")


def _first(rows: Selection, patterns: Sequence[str], fits: Callable[[Column], bool]) -> str | None:
    for pattern in patterns:
        for name in rows.names:
            if re.fullmatch(pattern, name, re.IGNORECASE) and fits(rows.column(name)):
                return name
    return None
