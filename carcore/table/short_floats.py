"""Numbers stored in fewer than 8 bytes, where 0.3 comes back as 0.30000001192092896."""

import math
from collections.abc import Iterable

import numpy as np

_MOST_DECIMALS = 22  # higher powers of ten are not exact, and nor would the rounding be
_SURE_DIGITS = 6  # any number of this many digits survives 4 bytes


def as_typed(stored: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Round each number to the fewest decimals that keep it within its tolerance."""
    typed = stored.astype(float)
    pending = np.flatnonzero(np.isfinite(typed))
    for decimals in range(_MOST_DECIMALS + 1):
        rounded = typed[pending].round(decimals)
        fits = np.abs(rounded - typed[pending]) < tolerance[pending]
        typed[pending[fits]] = rounded[fits]
        pending = pending[~fits]
    return typed


def widened(stored: np.ndarray) -> np.ndarray:
    """Turn floats of 2 or 4 bytes into the doubles that were typed."""
    with np.errstate(invalid="ignore", over="ignore"):
        half_step = np.spacing(np.abs(stored)).astype(float) / 2
        return as_typed(stored, half_step)


def in_four_bytes(numbers: np.ndarray | float) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.asarray(numbers, float).astype(np.float32)


def once_typed(number: float) -> float:
    """The short number whose 4-byte form this double is, or else the double itself.

    A conversion to a format with doubles only, such as SPSS, leaves these behind.
    """
    short = float(f"{number:.{_SURE_DIGITS}g}")
    # A sheet keeps 15 digits.
    is_same = math.isclose(float(in_four_bytes(short)), number, rel_tol=1e-14)
    return short if _has_fraction(number) and is_same else number


def at_bounds(numbers: np.ndarray, bounds: Iterable[float]) -> np.ndarray:
    """Put each number that was typed as one of the bounds on it, and not just to one side."""
    for bound in bounds:
        if _has_fraction(bound):
            numbers = np.where(in_four_bytes(numbers) == in_four_bytes(bound), bound, numbers)
    return numbers


def equal_as_typed(numbers: np.ndarray, wanted: float, four_byte: bool = False) -> np.ndarray:
    """Where the numbers are the wanted one or, if none is, share its 4-byte form.

    Whole numbers are compared in 4 bytes only if they were stored so: ids can be that close.
    """
    equal = numbers == wanted
    short = in_four_bytes(wanted)
    if equal.any() or not np.isfinite(short) or short == 0:
        return equal
    fits_four_bytes = wanted in (float(short), float(str(short)))
    if four_byte or (_has_fraction(wanted) and fits_four_bytes):
        return in_four_bytes(numbers) == short
    return equal


def _has_fraction(number: float) -> bool:
    return number % 1 != 0
