"""A column of dates as numbers of days, whichever way its file writes them."""

import numpy as np
import pandas as pd

from carcore.table.column import Column

_FORMATS = (
    "ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%m.%d.%Y", "%d/%m/%y",
    "%m/%d/%y", "%d%b%Y", "%d%b%y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y",
)  # fmt: skip


def readings_in_days(column: Column) -> dict[str, np.ndarray]:
    """Days since 1970 under each format that reads every cell. Day and month may leave two."""
    if column.series.dtype.kind == "M":
        return {"stored": _days(pd.to_datetime(column.series, utc=True))}
    text = column.series.astype("str")
    readings = {}
    for form in _FORMATS:
        dates = pd.to_datetime(text, format=form, errors="coerce", utc=True)
        if (dates.isna() == column.missing).all():
            readings[form] = _days(dates)
    return readings


def agree(readings: list[np.ndarray]) -> bool:
    """Whether there is a reading, and no other differs from it."""
    same = (np.array_equal(reading, readings[0], equal_nan=True) for reading in readings)
    return bool(readings) and all(same)


def unclear_dates(name: str, n_readings: int) -> str:
    fault = "could be day first or month first" if n_readings else "are not all in one form"
    return f'The dates in "{name}" {fault}. Write them as 2024-03-31.'


def _days(dates: pd.Series) -> np.ndarray:
    since = dates - pd.Timestamp("1970-01-01", tz="UTC").as_unit("s")
    return np.asarray(since.dt.total_seconds() / 86_400, float)
