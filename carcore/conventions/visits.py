"""The names of visits: which carry a time, and which are no scheduled outcome."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from carcore.conventions import redcap

BASELINE = "baseline"
Time = tuple[float, ...]  # comparable among one trial's visits

_NUMBER = r"(?:(?<!\w)-)?\d+(?:\.\d+)?"
_DAYS_IN = {
    "minutes?|mins?": 1 / 1440,
    "hours?|hrs?|h": 1 / 24,
    "days?|d": 1,
    "weeks?|wks?|w": 7,
    r"months?|mths?|mos?|m(?=\d)": 30.44,  # M3 is a month, but 30m may be minutes
    "years?|yrs?|y": 365.25,
}
_NEUTRAL_WORDS = re.compile(r"\b(visit|v) ?\d+|\b(visit|at)\b|\W+")
_COUNTS_BACKWARDS = re.compile(r"\b(before|prior|pre|ago|minus)")
_COARSE_NUMBER_FIRST = re.compile(r"cycle|c ?#|period|year|month|week")

_NOT_OUTCOMES = {
    "unscheduled": re.compile(r"unsch|unplanned|^uns\b|^ad.?hoc"),
    "early termination": re.compile(
        r"early.?(term|disc|withdr|exit)|^e[td]$|premature|discontinuation|^withdrawal|retriev"
    ),
    "derived from other visits": re.compile(
        r"\blocf\b|^last (post|on|obs|value)|^(minimum|maximum|worst|overall)\b"
    ),
}
_BEFORE_TREATMENT = re.compile(
    r"base.?line|bl\b|screen|run.?in|enrol|randomi[sz]ation|pre.?(treatment|dose|randomi)"
)
_SPECIAL_NUMBER = re.compile(r"77+|88+|9+[6-9]")


def why_no_outcome(visit: str) -> str | None:
    """What kind of visit the name stands for, if it is no scheduled one after baseline."""
    text = _plain(visit)
    for kind, pattern in _NOT_OUTCOMES.items():
        if pattern.search(text):
            return kind
    if timed := _time_with_unit(text):
        days, other_words = timed
        is_origin = not other_words or _BEFORE_TREATMENT.match(other_words)
        return BASELINE if days <= 0 and is_origin else None
    if numbered := re.fullmatch(rf"(?:visit|v|t|time)? ?({_NUMBER})", text):
        return BASELINE if float(numbered[1]) <= 0 else None
    without_number = re.sub(r"^(visit|v) ?\d+\W*", "", text)
    return BASELINE if _BEFORE_TREATMENT.match(without_number) else None


def times_of(visits: Sequence[str]) -> dict[str, Time]:
    """The times of those visits whose names put them in order beyond doubt.

    The names either give a unit ("Day 7", "6 months"), or differ only in a number ("V2", "V10").
    """
    by_unit = _times_by_unit(visits)
    by_number = _times_by_number(visits)
    times = by_unit if len(by_unit) >= len(by_number) else by_number
    repeats = Counter(times.values())
    return {visit: time for visit, time in times.items() if repeats[time] == 1}


def in_time_order(visits: Sequence[str]) -> list[str]:
    """Sorted if every name carries a time, which baseline does; otherwise as given."""
    times = times_of(visits)
    untimed = [visit for visit in visits if visit not in times]
    if any(why_no_outcome(visit) != BASELINE for visit in untimed):
        return list(visits)
    return untimed + sorted(times, key=lambda visit: times[visit])


def has_special_number(visit: str, visits: Sequence[str]) -> bool:
    """Whether a numbered visit may be outside the schedule, as 99 and 4.1 often are."""
    text = _plain(visit)
    numbers = re.findall(_NUMBER, text)
    if len(numbers) != 1 or _time_with_unit(text):
        return False
    others = [float(n) for other in visits if other != visit for n in re.findall(_NUMBER, other)]
    is_a_fraction = float(numbers[0]) % 1 > 0 and not any(number % 1 for number in others)
    is_far = float(numbers[0]) > 2 * max(others, default=0)
    return is_a_fraction or (is_far and _SPECIAL_NUMBER.fullmatch(numbers[0]) is not None)


def _plain(visit: str) -> str:
    return redcap.without_arm(visit).casefold().replace("_", " ").strip()


def _time_with_unit(text: str) -> tuple[float, str] | None:
    """The days that a name gives, and its other words."""
    for unit, days in _DAYS_IN.items():
        unit_first = rf"(?<![a-z\d])(?:{unit})(?:-| *)({_NUMBER})(?![\d.])"
        number_first = rf"(?<![a-z\d.])({_NUMBER})[ -]?(?:{unit})(?![a-z\d])"
        if match := re.search(unit_first, text) or re.search(number_first, text):
            rest = f"{text[: match.start()]} {text[match.end() :]}"
            return float(match[1]) * days, " ".join(_NEUTRAL_WORDS.sub(" ", rest).split())
    return None


def _times_by_unit(visits: Sequence[str]) -> dict[str, Time]:
    """Names share a clock if their other words agree: "Follow-up week 4" may follow "Week 12"."""
    clocks: dict[str, dict[str, Time]] = defaultdict(dict)
    for visit in visits:
        if timed := _time_with_unit(_plain(visit)):
            days, other_words = timed
            if not _COUNTS_BACKWARDS.search(other_words):
                clocks[other_words][visit] = (days,)
    return clocks.get("") or max(clocks.values(), key=len, default={})


def _times_by_number(visits: Sequence[str]) -> dict[str, Time]:
    """The largest set of names that are alike but for their numbers."""
    alike: dict[str, dict[str, Time]] = defaultdict(dict)
    for visit in visits:
        text = _plain(visit)
        numbers = tuple(map(float, re.findall(_NUMBER, text)))
        if numbers and not _COUNTS_BACKWARDS.search(text):
            alike[re.sub(_NUMBER, "#", text)][visit] = numbers
    template = max(alike, key=lambda template: len(alike[template]), default="")
    times = alike[template]
    varying = sum(len(set(numbers)) > 1 for numbers in zip(*times.values(), strict=True))
    if varying == 1 or (varying > 1 and _COARSE_NUMBER_FIRST.match(template)):
        return times
    return {}
