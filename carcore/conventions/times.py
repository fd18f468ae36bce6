"""What the unit of a time is, and what event the name of a time to an event implies."""

import re

PER_YEAR = {"hour": 8766.0, "day": 365.25, "week": 365.25 / 7, "month": 12.0, "year": 1.0}

_UNIT = re.compile(r"(?:(?:patient|person)[ -])?(hour|day|week|month|year)s?")
_TIME_TO = re.compile(r"(?i)(?:time|days|weeks|months|years) (?:to|until) (?:the )?(?:first )?(.+)")
_OVERALL_SURVIVAL = re.compile(r"(?i)(overall )?survival( time)?")


def time_unit(unit: str) -> str | None:
    """The key of ``PER_YEAR`` that a unit stands for, if any: "day" for "Days"."""
    match = _UNIT.fullmatch(unit.strip().casefold())
    return match[1] if match else None


def event_in(name: str) -> str | None:
    """The event that ends a time of this name, if it says: "relapse" in "time to relapse"."""
    name = re.sub(r"\s*\([^()]*\)$", "", name.strip())  # a unit in brackets
    if _OVERALL_SURVIVAL.fullmatch(name):
        return "death"
    match = _TIME_TO.fullmatch(name)
    if not match or "censor" in name.casefold() or match[1].casefold() == "event":
        return None
    return "death" if match[1].casefold() == "death" else match[1]
