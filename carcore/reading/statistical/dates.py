"""Dates and times that a format stores as counts from its own origin."""

import re

import numpy as np
import pandas as pd

from carcore.errors import quoted

_FIRST = np.datetime64("0001-01-01", "s")
_LAST = np.datetime64("9999-12-31T23:59:59", "s")
_DAY = 86_400
_ORIGINS = {"sas": "1960-01-01", "dta": "1960-01-01", "sav": "1582-10-14", "r": "1970-01-01"}
_MONTHS = {"month": 1, "quarter": 3, "half": 6}
# For each family of formats: a display format's pattern, what it shows, and seconds per count.
# A "time" may be a duration, a "clock" is a time of day, and periods have no fixed length (0).
_FORMATS: dict[str, list[tuple[str, str, float]]] = {
    "sas": [
        (r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|EURDFDT|(E|B|IS)8601D[TNZ]", "moment", 1),
        (r"TIME|TIMEAMPM|HHMM|TOD|(E|B|IS)8601T[MZ]", "time", 1),
        (
            r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE"
            r"|(WEEK|WORD)DAT[EX]|(E|B|IS)8601DA|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO",
            "day",
            _DAY,
        ),
    ],
    "sav": [
        (r"DATETIME|YMDHMS", "moment", 1),
        (r"[DM]?TIME", "time", 1),
        (r"[AEJS]?DATE|QYR|MOYR|WKYR", "day", 1),
    ],
    "dta": [
        (r"%-?t[cC][Hh]{2}[^DdNnYy]*", "clock", 1e-3),
        (r"%-?t[cC].*", "moment", 1e-3),
        (r"%-?t?d.*", "day", _DAY),
        (r"%-?tw.*", "week", 0),
        (r"%-?tm.*", "month", 0),
        (r"%-?tq.*", "quarter", 0),
        (r"%-?th.*", "half", 0),
    ],
    "r": [("Date", "moment", _DAY), ("POSIXct", "moment", 1)],
}


def as_dates(counts: np.ndarray, family: str, display_format: str) -> pd.Series | None:
    """Return the counts as dates or times, or None if the display format is of neither.

    ``family`` is "sas", "sav", "dta" or "r". A count that is no date becomes missing.
    """
    if family == "sas":  # SAS ignores case, whereas Stata's %tc and %tC differ
        display_format = display_format.strip().upper()
    for pattern, shows, seconds_per_count in _FORMATS[family]:
        if re.fullmatch(rf"(?:{pattern})[0-9.]*", display_format):
            counts = np.where(np.abs(counts) < 1e18, counts, np.nan)
            if seconds_per_count:
                seconds = counts * seconds_per_count
            else:
                seconds = _period_starts(counts, shows)
            return _shown_as(shows, seconds, np.datetime64(_ORIGINS[family], "s"))
    return None


def has_impossible_dates(counts: np.ndarray, dates: pd.Series) -> bool:
    """Whether ``as_dates`` made some of the counts missing."""
    return bool(dates.isna().sum() > np.isnan(counts).sum())


def impossible_dates_note(columns: list[str]) -> list[str]:
    if not columns:
        return []
    return [f"Values that cannot be dates or times were read as missing in {quoted(columns)}."]


def _shown_as(shows: str, seconds: np.ndarray, origin: np.datetime64) -> pd.Series:
    """Return timestamps for a moment, and text for a time, a day or a period's first day."""
    if shows == "time":
        return _times(seconds)
    if shows == "clock":
        return _times(seconds % _DAY)
    moments = _moments(seconds, origin)
    if shows == "moment":
        return pd.Series(moments)
    days = np.datetime_as_string(moments, "D")
    return pd.Series(days, dtype="str").mask(np.isnat(moments))


def _moments(seconds: np.ndarray, origin: np.datetime64) -> np.ndarray:
    """Return timestamps to the microsecond, with NaT outside the years 1 to 9999."""
    first, last = ((limit - origin).astype(float) for limit in (_FIRST, _LAST))
    seconds = np.where((first <= seconds) & (seconds <= last), seconds, np.nan)
    whole = np.floor(seconds)
    microseconds = np.round((seconds - whole) * 1e6)
    return origin + whole.astype("m8[s]") + microseconds.astype("m8[us]")


def _period_starts(counts: np.ndarray, period: str) -> np.ndarray:
    """Return the start of each of Stata's periods, in seconds since 1960."""
    counts = np.floor(np.where(np.abs(counts) < 1e6, counts, np.nan))
    if period == "week":  # each of Stata's years has 52
        months = counts // 52 * 12
        further_days = counts % 52 * 7
    else:
        months = counts * _MONTHS[period]
        further_days = np.zeros_like(counts)
    month_starts = (np.datetime64("1960-01") + months.astype("m8[M]")).astype("M8[D]")
    days = (month_starts - np.datetime64("1960-01-01")) / np.timedelta64(1, "D")
    return (days + further_days) * _DAY


def _times(seconds: np.ndarray) -> pd.Series:
    return pd.Series(seconds).map(_time_text, na_action="ignore").astype("str")


def _time_text(seconds: float) -> str:
    """Write hh:mm:ss. Hours may pass 24, since these formats hold durations too."""
    whole, microseconds = divmod(round(abs(seconds) * 1e6), 10**6)
    sign = "-" if seconds < 0 else ""
    fraction = f".{microseconds:06}" if microseconds else ""
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"
