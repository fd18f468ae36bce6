"""Numbers as a reader wants them."""

import math
from dataclasses import dataclass

from carcore import Estimate

ABSENT = "–"


def number(value: float, digits: int) -> str:
    if math.isnan(value):
        return ABSENT
    if digits > 8 or abs(value) >= 1e12:
        return f"{value:.3g}".replace("-", "−")
    return f"{value:z,.{digits}f}".replace("-", "−")


def digits_for(spread: float) -> int:
    """Decimals that show two significant digits of a margin of error."""
    return max(0, 1 - math.floor(math.log10(spread))) if 0 < spread < math.inf else 2


def percent(share: float, digits: int = 0) -> str:
    """Never rounds some to none, or most to all."""
    text = number(100 * share, digits)
    if 0 < share < 1 and float(text) in (0, 100):
        return f"<{10.0**-digits:g}%" if share < 0.5 else f">{100 - 10.0**-digits:g}%"
    return text if text == ABSENT else text + "%"


def level_text(level: float) -> str:
    return f"{100 * level:g}%"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3)


def p_clause(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


@dataclass(frozen=True)
class Scale:
    """How one analysis shows its effects: a risk difference in percentage points."""

    factor: float = 1
    digits: int = 2
    unit: str = ""
    null: float = 0

    def text(self, value: float, extra_digits: int = 0) -> str:
        return number(self.factor * value, self.digits + extra_digits)

    def bound(self, value: float) -> str:
        """With more decimals where rounding would put it on the null."""
        extra = next((e for e in range(4) if self.text(value, e) != self.text(self.null, e)), 0)
        return self.text(value, extra)

    def amount(self, value: float) -> str:
        text = self.bound(abs(value))
        unit = "percentage point" if (text, self.unit) == ("1", "percentage points") else self.unit
        return f"{text} {unit}".strip()

    def interval(self, estimate: float, low: float, high: float) -> str:
        if math.isnan(estimate):
            return "not available"
        return f"{self.text(estimate)} ({self.bound(low)} to {self.bound(high)})"

    def of_estimate(self, each: Estimate) -> str:
        return self.interval(each.estimate, each.ci_low, each.ci_high)


def direction(value: float) -> str:
    return "lower" if value < 0 else "higher"


def plain(value: float) -> str:
    """Three significant digits, for a time or a rate."""
    if not value or math.isnan(value):
        return number(value, 0)
    return number(value, 0 if value == round(value) else digits_for(abs(value) / 10))
