"""The names of times, statuses, counts and exposures."""

import re

_CENSORING = re.compile(r"(?i)(^|[\W_])(cnsr|cens|censor(ed|ing)?)\d*($|[\W_])")
_STATUS = re.compile(r"(?i)(^|[\W_])(status|event|f?dead|death|died)$")
_TIME = re.compile(r"(?i)(^|[\W_])(f?u?time|tte|days?|months?|surv\w*|os|pfs|td|duration)([\W_]|$)")
_COUNT = re.compile(
    r"(?i)(^|[\W_])(counts?|events|episodes|relapses|exacerbations|seizures|falls)$"
)
_EXPOSURE = re.compile(r"(?i)(^|[\W_])(exposure|p?years|follow_?up|at_?risk)([\W_]|$)")
_YES = re.compile(r"(?i)1|(\d_)?(y|yes|true)")
_NO = re.compile(r"(?i)0|(\d_)?(n|no|false)")


def names_censoring(column: str) -> bool:
    return _CENSORING.search(column) is not None


def names_a_status(column: str) -> bool:
    return _STATUS.search(column) is not None


def names_a_time(column: str) -> bool:
    return _TIME.search(column) is not None


def names_a_count(column: str) -> bool:
    return _COUNT.search(column) is not None


def names_an_exposure(column: str) -> bool:
    return _EXPOSURE.search(column) is not None


def is_yes(value: str) -> bool:
    return _YES.fullmatch(value) is not None


def is_no(value: str) -> bool:
    return _NO.fullmatch(value) is not None
