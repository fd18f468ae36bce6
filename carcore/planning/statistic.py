"""How a test's statistic behaves in large trials: docs/planning.md, "Formulas"."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array

_STEP = 1e-40


@dataclass(frozen=True)
class Statistic:
    """With m patients and no adjustment, it is about normal with mean ``drift`` × √m."""

    drift: float
    spread: float = 1.0  # its SD, which is 1 under the null hypothesis but need not be elsewhere


def by_delta_method(per_patient: Callable[[Array], Array], shares: Array) -> Statistic:
    """The behaviour of a statistic that depends only on the shares of each kind of patient.

    ``shares`` (2, kinds) are the true ones in control and in the treated arm, and add up to 1.
    ``per_patient`` takes (..., 2, kinds) shares and gives the statistic over √m. The arms' sizes
    are fixed, so the variance is that of its gradient within the arms.
    """
    # f(x + ih) = f(x) + ih f'(x), so an imaginary step gives the gradient without rounding error.
    steps = np.eye(shares.size).reshape(-1, *shares.shape)
    gradient = per_patient(shares + 1j * _STEP * steps).imag.reshape(shares.shape) / _STEP
    arm_mean = np.average(gradient, axis=1, weights=shares, keepdims=True)
    variance = np.sum(shares * (gradient - arm_mean) ** 2)
    return Statistic(abs(float(per_patient(shares))), float(np.sqrt(variance)))
