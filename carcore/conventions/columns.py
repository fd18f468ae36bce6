"""The usual names of columns, by role. Each role's patterns go from most to least telling."""

import re
from collections.abc import Iterable, Iterator, Sequence

from carcore.conventions import adam, redcap

TREATMENT = (
    "trt01p",
    "trtp",
    "arm",
    "treatment|treat|trt|rx",
    "group|allocation",
    r"trt\d*pn?",
    r"(treat|trt|rx|arm|rand).*|actarm|.*[ ._](arm|group)",
)
OUTCOME = ("chg", "aval", "outcome|y|response|endpoint", "primary.*|outcome.*")
STRATUM = (
    r"strat(um|a)?[ ._]?\d*",
    "sitegr1",
    "(site|clinic|cent(er|re)|hospital)([ ._]?(id|code|masked))?",
)
PARAMETER = ("param", "paramcd", "[a-z]{2}test", "[a-z]{2}testcd", "parameter")
VISIT = (
    "avisit",
    "visit",
    redcap.EVENT_COLUMN,
    "avisitn|visitnum|visit_?(n|no|number|name)|week|month|time_?point",
    "visit.*|wave|occasion|session",
)
VISIT_LABEL = ("avisit", "avisitn", "visit", redcap.EVENT_COLUMN, "week|month|time_?point")
USUAL_FILTERS = (*adam.FILTER_COLUMNS, redcap.EVENT_COLUMN)

_OF_A_RECORD = re.compile(
    r"(?i)param(cd|n|eter)?|a?visit(n|num)?|atptn?|basetype|dtype|anl\d\dfl|ablfl|redcap_(event|repeat)_\w+"
)
_OF_A_VISIT = re.compile(r"(?i)day|^ady$|date|window|_complete$")
_OF_A_GROUP = re.compile(r"(?i)site|cent(er|re)|clinic|hosp|strat|country|region|dose|id$")
_TELL_ROWS_APART = ("param", "visit", "event", "test", "anl", "dtype", "week", "time")


def named_like(patterns: Sequence[str], columns: Iterable[str]) -> Iterator[str]:
    """The columns that match a pattern in full, whatever their case; the most telling first."""
    columns = list(columns)
    for pattern in patterns:
        yield from (name for name in columns if re.fullmatch(pattern, name, re.IGNORECASE))


def is_parameter(column: str) -> bool:
    """Whether it tells a long file's measurements apart."""
    return any(named_like(PARAMETER, [column]))


def describes_a_record(column: str) -> bool:
    """True even in a file that was already cut to one record for each patient."""
    return _OF_A_RECORD.fullmatch(column) is not None


def describes_a_visit(column: str) -> bool:
    return _OF_A_VISIT.search(column) is not None


def names_a_group(column: str) -> bool:
    """Whether its numbers are labels, as a site's are, rather than measurements."""
    return _OF_A_GROUP.search(column) is not None


def often_tells_rows_apart(column: str) -> bool:
    return any(word in column.casefold() for word in _TELL_ROWS_APART)
