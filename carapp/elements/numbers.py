"""Numbers as a reader wants them."""

import math
from dataclasses import dataclass

from carcore import Estimate

ABSENT = "–"

# Beyond these, a number is shown to three significant digits, with an exponent if need be.
_MOST_DECIMALS = 8
_TOO_LARGE = 1e12

_MOST_EXTRA_DECIMALS = 3  # that are added to tell a value from the null


def number(value: float, digits: int) -> str:
    """The value to ``digits`` decimals, with thousands separated and a true minus sign."""
    if math.isnan(value):
        return ABSENT
    if digits > _MOST_DECIMALS or abs(value) >= _TOO_LARGE:
        return f"{value:.3g}".replace("-", "−")
    return f"{value:z,.{digits}f}".replace("-", "−")


def digits_for(spread: float) -> int:
    """The number of decimals that shows two significant digits of a margin of error."""
    if not 0 < spread < math.inf:
        return 2
    return max(0, 1 - math.floor(math.log10(spread)))


def percent(share: float, digits: int = 0) -> str:
    """A share as a percentage. Some is never rounded to 0%, nor most to 100%."""
    text = number(100 * share, digits)
    if text == ABSENT:
        return text
    if 0 < share < 1 and float(text) in (0, 100):
        last_digit = 10.0**-digits
        return f"<{last_digit:g}%" if share < 0.5 else f">{100 - last_digit:g}%"
    return f"{text}%"


def level_text(level: float) -> str:
    return f"{100 * level:g}%"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3)


def p_clause(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


@dataclass(frozen=True)
class Scale:
    """How one analysis shows its effects, such as a risk difference in percentage points."""

    factor: float = 1  # by which values are multiplied for reading
    digits: int = 2
    unit: str = ""
    null: float = 0

    def text(self, value: float, extra_digits: int = 0) -> str:
        return number(self.factor * value, self.digits + extra_digits)

    def bound(self, value: float) -> str:
        """The value as text, with more decimals where rounding would put it on the null."""
        for extra_digits in range(_MOST_EXTRA_DECIMALS + 1):
            text = self.text(value, extra_digits)
            if text != self.text(self.null, extra_digits):
                return text
        return self.text(value)

    def amount(self, value: float) -> str:
        """The size of a difference, without its sign and with its unit."""
        text = self.bound(abs(value))
        if text == "1" and self.unit == "percentage points":
            return "1 percentage point"
        return self.with_unit(text)

    def with_unit(self, text: str) -> str:
        return f"{text} {self.unit}".strip()

    def interval(self, estimate: float, low: float, high: float) -> str:
        if math.isnan(estimate):
            return "not available"
        return f"{self.text(estimate)} ({self.bound(low)} to {self.bound(high)})"

    def of_estimate(self, estimate: Estimate) -> str:
        return self.interval(estimate.estimate, estimate.ci_low, estimate.ci_high)


def direction(value: float) -> str:
    return "lower" if value < 0 else "higher"


def plain(value: float) -> str:
    """A time or a rate to three significant digits. A whole number gets no decimals."""
    if math.isnan(value) or value == round(value):
        return number(value, 0)
    return number(value, digits_for(abs(value) / 10))
