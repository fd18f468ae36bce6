"""The names of visits."""

import math
import re
from collections.abc import Sequence

_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:\.\d+)?")
_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 30.44, "year": 365.25}
_BEFORE_TREATMENT = re.compile(r"(?i)baseline|screen")
_SELDOM_PRIMARY = re.compile(r"(?i)baseline|screen|unsch|end ?(of|point)|last|early|retriev|follow")


def is_before_treatment(visit: str) -> bool:
    return _BEFORE_TREATMENT.match(visit) is not None


def is_seldom_primary(visit: str) -> bool:
    return _SELDOM_PRIMARY.search(visit) is not None


def in_time_order(visits: Sequence[str]) -> list[str]:
    """Sorted by the numbers in the names, or as given where those do not tell."""
    differ_only_in_numbers = len({_NUMBER.sub("#", visit).casefold() for visit in visits}) == 1
    if differ_only_in_numbers:
        return sorted(visits, key=_numbers_in)
    days = {visit: _in_days(visit) for visit in visits if _NUMBER.search(visit)}
    if len(days) < 2 or any(map(math.isnan, days.values())):
        return list(visits)
    days = {visit: -math.inf for visit in visits if is_before_treatment(visit)} | days
    return sorted(visits, key=lambda visit: days.get(visit, math.inf))


def _numbers_in(visit: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(visit)]


def _in_days(visit: str) -> float:
    """The time of a name such as "Month 6"; NaN without exactly one number and one unit."""
    numbers = _numbers_in(visit)
    units = [days for unit, days in _DAYS.items() if unit in visit.lower()]
    return numbers[0] * units[0] if len(numbers) == len(units) == 1 else math.nan
