"""Dates and times that a format stores as counts from its own origin."""

import re

import numpy as np
import pandas as pd

from carcore.errors import quoted

_FIRST, _LAST = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59", "s")
_DAY = 86_400
_ORIGINS = {"sas": "1960-01-01", "dta": "1960-01-01", "sav": "1582-10-14", "r": "1970-01-01"}
_MONTHS = {"month": 1, "quarter": 3, "half": 6}
# For each family of formats: a display format's pattern, what it shows, and seconds per count.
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
    """None unless the format is one of dates or times. A count that is no date becomes missing."""
    for pattern, shows, seconds_each in _FORMATS[family]:
        if re.fullmatch(rf"(?:{pattern})[0-9.]*", display_format):
            counts = np.where(np.abs(counts) < 1e18, counts, np.nan)
            seconds = counts * seconds_each if seconds_each else _period_starts(counts, shows)
            if shows in ("time", "clock"):
                return _times(seconds % _DAY if shows == "clock" else seconds)
            moments = _moments(seconds, np.datetime64(_ORIGINS[family], "s"))
            if shows == "moment":
                return pd.Series(moments)
            days = np.datetime_as_string(moments, "D")
            return pd.Series(days, dtype="str").mask(np.isnat(moments))
    return None


def impossible_dates_note(columns: list[str]) -> list[str]:
    note = f"Values that cannot be dates or times were read as missing in {quoted(columns)}."
    return [note] * bool(columns)


def _moments(seconds: np.ndarray, origin: np.datetime64) -> np.ndarray:
    first, last = ((limit - origin).astype(float) for limit in (_FIRST, _LAST))
    seconds = np.where((first <= seconds) & (seconds <= last), seconds, np.nan)
    whole = np.floor(seconds)
    return origin + whole.astype("m8[s]") + np.round((seconds - whole) * 1e6).astype("m8[us]")


def _period_starts(counts: np.ndarray, period: str) -> np.ndarray:
    """Seconds since 1960. Each of Stata's years has 52 weeks."""
    counts = np.floor(np.where(np.abs(counts) < 1e6, counts, np.nan))
    months, days = (
        (counts // 52 * 12, counts % 52 * 7) if period == "week" else (counts * _MONTHS[period], 0)
    )
    starts = (np.datetime64("1960-01") + months.astype("m8[M]")).astype("M8[D]")
    return ((starts - np.datetime64("1960-01-01")) / np.timedelta64(1, "D") + days) * _DAY


def _times(seconds: np.ndarray) -> pd.Series:
    """Hours may pass 24, since these formats hold durations too."""

    def text(value: float) -> str:
        whole, micro = divmod(round(abs(value) * 1e6), 10**6)
        clock = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
        return "-" * (value < 0) + clock + f".{micro:06}" * (micro > 0)

    return pd.Series(seconds).map(text, na_action="ignore").astype("str")
