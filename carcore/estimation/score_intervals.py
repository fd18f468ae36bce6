"""Crude intervals and tests for two risks, which hold when events or non-events are few.

The difference has Newcombe's hybrid interval. The ratios invert Miettinen and Nurminen's test.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from carcore.estimation.batch import Array
from carcore.estimation.proportions import FEW_EVENTS, newcombe

_LARGEST_LOG = 15.0  # a log ratio beyond this counts as infinite
_LARGEST_Z = 8.0  # the normal distribution function is 1 soon after


@dataclass(frozen=True)
class TwoRisks:
    """The events and the patients of control and of one arm, in that order."""

    events: Array
    n: Array

    @property
    def are_few(self) -> bool:
        """Whether either has too few events, or too few non-events, for a large-sample interval."""
        return bool(np.minimum(self.events, self.n - self.events).min() < FEW_EVENTS)

    def interval(self, measure: str, level: float) -> tuple[float, float]:
        """The confidence limits of the ``difference``, the ``risk_ratio`` or the ``odds_ratio``."""
        if measure == "difference":
            _, low, high = newcombe(self.events, self.n, level)
            return float(low[0]), float(high[0])
        z = ndtri((1 + level) / 2)
        return self._ratio_where(measure, z), self._ratio_where(measure, -z)

    def z(self, measure: str, value: float) -> float:
        """How far the data lie above this value of the measure, as a normal deviate."""
        if measure == "difference":
            return self._z_of_difference(value)
        fitted = self._risks_under(measure, value)
        spread = fitted * (1 - fitted)
        risks = self.events / self.n
        if measure == "risk_ratio":
            score = risks[1] - value * risks[0]
            variance = spread[1] / self.n[1] + value**2 * spread[0] / self.n[0]
        else:
            score = self.n[1] * (risks[1] - fitted[1])
            information = self.n * spread
            variance = information.prod() / information.sum() if information.any() else 0
        total = self.n.sum()
        return float(score / np.sqrt(variance * total / (total - 1))) if variance > 0 else 0.0

    def _z_of_difference(self, value: float) -> float:
        """The deviate at which one of Newcombe's limits is this value."""

        def limit_less_value(z: float) -> float:
            low, high = self.interval("difference", 2 * ndtr(abs(z)) - 1)
            return (low if z > 0 else high) - value

        return _falling_root(limit_less_value, _LARGEST_Z)

    def _ratio_where(self, measure: str, z: float) -> float:
        log_ratio = _falling_root(lambda log: self.z(measure, np.exp(log)) - z, _LARGEST_LOG)
        if abs(log_ratio) == _LARGEST_LOG:
            return np.inf if log_ratio > 0 else 0.0
        return float(np.exp(log_ratio))

    def _risks_under(self, measure: str, ratio: float) -> Array:
        """The likeliest risks that have this ratio. Control's solves a p^2 + b p + c = 0."""
        (x_0, x_1), (n_0, n_1) = self.events, self.n
        c = x_0 + x_1
        if c == 0:
            return np.zeros(2)
        if measure == "risk_ratio":
            a = (n_0 + n_1) * ratio
            b = -(n_1 * ratio + x_1 + n_0 + x_0 * ratio)
        elif c == n_0 + n_1:
            return np.ones(2)
        else:
            a = n_0 * (1 - ratio)
            b = c * (ratio - 1) - n_1 * ratio - n_0
        p_0 = 2 * c / (np.sqrt(max(b**2 - 4 * a * c, 0)) - b)
        p_1 = ratio * p_0 if measure == "risk_ratio" else ratio * p_0 / (1 + p_0 * (ratio - 1))
        return np.clip([p_0, p_1], 0, 1)


def _falling_root(function: Callable[[float], float], bound: float) -> float:
    """Where a falling function crosses 0, or else the nearer of -bound and bound."""
    from scipy.optimize import brentq

    if function(-bound) <= 0:
        return -bound
    if function(bound) >= 0:
        return bound
    return float(brentq(function, -bound, bound))
