"""The names of times, statuses, counts and exposures."""

import re
from collections.abc import Sequence

from carcore.conventions import adam

_CENSORING = re.compile(r"(?i)(^|[\W_])(cnsr|cens|censor(ed|ing)?)\d*($|[\W_])")
_STATUS = re.compile(r"(?i)(^|[\W_])(status|event|f?dead|death|died)$")
_TIME = re.compile(r"(?i)(^|[\W_])(f?u?time|tte|days?|months?|surv\w*|os|pfs|td|duration)([\W_]|$)")
_COUNT = re.compile(
    r"(?i)(^|[\W_])(counts?|events|episodes|relapses|recurrences|exacerbations|seizures|falls"
    r"|infections|attacks|admissions|hospitali[sz]ations|bleeds|lesions)$"
)
_EXPOSURE = re.compile(
    r"(?i)(^|[\W_])(exposure|p?years|follow_?up|fu_?(time|days)|at_?risk)([\W_]|$)"
)
_WITHOUT_EVENT = re.compile(r"(?i)cens|cnsr|alive|living|surviv|free")
_STILL_AT_RISK = re.compile(r"(?i)cens|cnsr|alive|living|free|lost|ltfu|withdr|^(0|no|none)$")
_LOGARITHM = re.compile(r"\b(l(og|n)(time|t|days|years|exposure|exp)?|offset)\b")
# A mark must follow the number, since amounts such as "2 days" and "1 week" rank nothing.
_NUMBERED_LEVEL = re.compile(r"(\d+) ?[_.:=)-] ?[^\W\d]")
_DEATH_WORDS = {"died", "dead", "death", "deceased", "mortality", "dth", "os"}
_EVENT_WORDS = _DEATH_WORDS - {"os"} | {
    "event", "relapse", "relapsed", "recur", "recurred", "recurrence", "progressed", "progression",
    "failed", "failure",
}  # fmt: skip
_NEUTRAL_WORDS = {
    "os", "pfs", "dfs", "efs", "rfs", "any", "all", "cause", "had", "has", "is", "or", "flag", "fl",
    "ind", "indicator", "observed", "occurred", "yn",
}  # fmt: skip
_GENERAL_WORDS = {
    "f", "fu", "t", "to", "tte", "day", "weeks", "month", "months", "years", "duration", "date",
    "follow", "up", "followup", "surv", "survival", "status", "event", "cens", "censor", "censored",
    "censoring", "flag", "ind", "aval",
}  # fmt: skip
_YES = re.compile(r"(?i)1|(\d_)?(y|yes|true)")
_NO = re.compile(r"(?i)0|(\d_)?(n|no|false)")


def names_censoring(column: str) -> bool:
    return _CENSORING.search(column) is not None


def may_flag_censoring(column: str) -> bool:
    """Whether the name suggests that 1 marks those who did not have the event."""
    return _WITHOUT_EVENT.search(column) is not None


def means_censored(value: str) -> bool:
    """Whether a status says that follow-up ended with the patient still at risk."""
    return _STILL_AT_RISK.search(value) is not None


def certain_event(column: str, values: Sequence[str]) -> str | None:
    """The value of a status column that is the event, where names leave no doubt."""
    if column.upper() == adam.CENSORING:
        return adam.EVENT if adam.EVENT in values and all(map(str.isdigit, values)) else None
    words = set(_words(column))
    if not words & _EVENT_WORDS or words - _EVENT_WORDS - _NEUTRAL_WORDS:
        return None
    if values and is_yes(values[-1]) and all(map(is_no, values[:-1])):
        return values[-1]
    return None


def paired_status(time: str, candidates: Sequence[str]) -> str | None:
    """The one status that shares its subject with a time's name, as "recur" with "recur_time"."""
    subject = _subject(time)
    matches = [name for name in candidates if subject and _subject(name) == subject]
    return matches[0] if len(matches) == 1 else None


def names_no_subject(column: str) -> bool:
    """Whether a name such as "futime" or "status" leaves open which event it is about."""
    return not _subject(column)


def is_death(column: str, value: str) -> bool:
    """Whether this value of a status column is plainly a death, as "Dead" or 1 in "died" is."""
    words = set(_words(column if is_yes(value) else value)) - _NEUTRAL_WORDS
    return bool(words) and words <= _DEATH_WORDS


def names_an_event(value: str) -> bool:
    """Whether a value of a status says what happened, as "Relapse" does and "Yes" does not."""
    is_a_word = sum(map(str.isalpha, value)) > 1
    return is_a_word and not (is_yes(value) or is_no(value) or names_no_subject(value))


def names_a_logarithm(column: str) -> bool:
    return _LOGARITHM.search(" ".join(_words(column))) is not None


def leading_numbers(levels: Sequence[str]) -> list[float] | None:
    """The numbers of levels such as "1_Death", if each begins with its own."""
    matches = [_NUMBERED_LEVEL.match(level) for level in levels]
    numbers = [float(match[1]) for match in matches if match]
    return numbers if len(set(numbers)) == len(levels) else None


def _words(column: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+", column)]


def _subject(column: str) -> set[str]:
    """The stems of what a name is about, without the words for a time or a status."""
    words = (re.sub("^(time|days)|(time|days|cnsr)$", "", word) for word in _words(column))
    about = (word for word in words if word and word not in _GENERAL_WORDS)
    return {"death" if word in _DEATH_WORDS else word[:5] for word in about}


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
