"""Times as readers meet them: the ticks of an axis, and a round time at which to quote survival."""

from dataclasses import dataclass

from carapp.elements.chart import round_ticks
from carcore import conventions

_DAYS_IN_A_YEAR = conventions.times.PER_YEAR["day"]
_LONG = 3 * _DAYS_IN_A_YEAR  # follow-up beyond this many days is drawn in years
_MOST_TICKS = 9
_STEPS = {"month": (1, 2, 3, 6, 12, 24, 60), "week": (1, 2, 4, 8, 13, 26, 52)}
_LANDMARKS = {
    "day": (1, 3, 7, 14, 28, 90, 180, 365, 730),
    "week": (1, 2, 4, 8, 12, 26, 52, 104, 156, 260),
    "month": (1, 3, 6, 12, 24, 36, 60, 120),
    "year": (0.5, 1, 2, 3, 5, 10, 20),
}
_ROUND_NUMBERS = tuple(digit * 10.0**power for power in range(-3, 9) for digit in (1, 2, 5))


@dataclass(frozen=True)
class Clock:
    """A trial's unit of time, as the user wrote it, and its longest follow-up."""

    unit: str
    last: float

    @property
    def _known_unit(self) -> str:
        return conventions.times.time_unit(self.unit) or ""

    @property
    def is_in_years(self) -> bool:
        """Whether a long trial's days are better drawn as years."""
        return self._known_unit == "day" and self.last > _LONG

    @property
    def axis_title(self) -> str:
        unit = "years" if self.is_in_years else self.unit
        return f"Time, {unit}" if unit else "Time"

    @property
    def ticks(self) -> list[tuple[float, str]]:
        if self.is_in_years:
            years = round_ticks(0, self.last / _DAYS_IN_A_YEAR, _MOST_TICKS + 1)
            return [(year * _DAYS_IN_A_YEAR, text) for year, text in years]
        for step in _STEPS.get(self._known_unit, ()):
            if 2 <= self.last / step <= _MOST_TICKS:
                return [(time, f"{time:,}") for time in range(0, int(self.last) + 1, step)]
        return round_ticks(0, self.last, _MOST_TICKS - 1)

    @property
    def landmarks(self) -> list[float]:
        """The times at which survival is usually quoted, earliest first."""
        if self.is_in_years:
            return [year * _DAYS_IN_A_YEAR for year in _LANDMARKS["year"][1:]]
        return list(_LANDMARKS.get(self._known_unit, _ROUND_NUMBERS))

    def moment(self, time: float) -> str:
        """A time to follow "at": "5 years" for 1,826 days, or "time 18" without a unit."""
        years = round(time / _DAYS_IN_A_YEAR)
        is_whole_years = time == 365 * years or abs(time - years * _DAYS_IN_A_YEAR) <= 1
        if self._known_unit == "day" and years and is_whole_years:
            return "1 year" if years == 1 else f"{years} years"
        if not self.unit:
            return f"time {time:,g}"
        return f"{time:,g} {self._known_unit if time == 1 and self._known_unit else self.unit}"
