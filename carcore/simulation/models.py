"""The three outcome models of Fu, Ma and Liu (2025).

The paper does not print its coefficients. These were fitted, within its stated ranges, to
the SD columns of its Table 1, so only its other tables are an independent check.
"""

from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.random import Generator

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.simulation.source import Patients

MODELS = {1: "effects differ by stratum", 2: "one linear model for all", 3: "non-linear"}
PAPER_MISSINGNESS = 0.15
MOST_MISSINGNESS = 0.6
MOST_COVARIATES = 60
_FRAIL = 0.2  # the share with xi = 1, who respond more and have more gaps
_X1, _X2, _X2_CHANCES = (-2.0, -1.0, 1.0, 2.0), (1.0, 2.0, 3.0), (0.2, 0.3, 0.5)


@dataclass(frozen=True)
class PaperModel:
    """A source of simulated patients.

    Parameters
    ----------
    model : 1, 2 or 3
    covariates : how many are recorded. The first five drive the outcome; the rest are noise.
    missingness : the share missing in each covariate from the fourth on.
    effect : the true average effect, reached by a shift; the paper's if None.
    """

    model: int = 1
    covariates: int = 5
    missingness: float = PAPER_MISSINGNESS
    effect: float | None = None

    n_strata = 4
    n_arms = 2
    binary = False
    fill = ()

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise PlanError(f"There is no model {self.model}. Choose 1, 2 or 3.")
        if not 1 <= self.covariates <= MOST_COVARIATES:
            raise PlanError(f"The number of covariates must be from 1 to {MOST_COVARIATES}.")
        if not 0 <= self.missingness <= MOST_MISSINGNESS:
            raise PlanError(f"The share missing must be from 0 to {MOST_MISSINGNESS}.")
        if self.effect is not None and not abs(self.effect) < 1e9:
            raise PlanError("The effect must be a number between -1e9 and 1e9.")

    @property
    def source(self) -> Array:
        return np.arange(self.covariates)

    @property
    def true_means(self) -> Array:
        means = _moments(self.model)[0] + [1, 2 + 5 * _FRAIL]
        return means if self.effect is None else means[0] + np.array([0, self.effect])

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        shape = size, n
        frail = 1.0 * (rng.random(shape) < _FRAIL)
        x1 = np.array(_X1)[rng.integers(4, size=shape)]
        x2 = rng.choice(_X2, shape, p=_X2_CHANCES)
        normals = rng.standard_normal((2, *shape))
        x = _covariates(self.model, frail, x1, x2, rng.standard_exponential(shape), *normals)
        means, variances = _moments(self.model)
        outcomes = np.stack(_signals(self.model, *x), axis=1)
        outcomes += (self.true_means - means)[:, None]
        outcomes[:, 1] += 5 * (frail - _FRAIL)
        outcomes += np.sqrt(variances / [1, 3])[:, None] * rng.standard_normal((size, 2, n))

        for extra in range(self.covariates - 5):  # N(0, 1) and N(1, 4) in turn
            x.append(extra % 2 + (1 + extra % 2) * rng.standard_normal(shape))
        covariates = np.stack(x[: self.covariates], axis=1)
        incomplete = covariates[:, 3:]
        incomplete[rng.random(incomplete.shape) < self._gap_chance(frail)[:, None]] = np.nan
        factors = np.stack([x1 > 0, x2 < 3], axis=1).astype(np.int64)
        return Patients(covariates, factors, 2 * factors[:, 0] + factors[:, 1], outcomes)

    def _gap_chance(self, frail: Array) -> Array:
        """0.05 + 0.5 xi, scaled; once the frail are at 0.95 the others make up the share."""
        when_frail = min(0.55 * self.missingness / PAPER_MISSINGNESS, 0.95)
        otherwise = (self.missingness - _FRAIL * when_frail) / (1 - _FRAIL)
        return otherwise + frail * (when_frail - otherwise)


def _covariates(
    model: int, frail: Array, x1: Array, x2: Array, exponential: Array, z4: Array, z5: Array
) -> list[Array]:
    x4 = 1 + 2 * z4
    x5 = frail + 0.5 * z4 + np.sqrt(0.75) * z5
    return [
        x1,
        x2,
        exponential / (1 + frail),
        frail + (np.maximum(x4, 0) if model == 3 else x4),
        x5,
    ]


def _signals(
    model: int, x1: Array, x2: Array, x3: Array, x4: Array, x5: Array
) -> tuple[Array, Array]:
    """g0 and g1."""
    if model == 1:
        return (
            -1.79 * x1 - 0.17 * x2 + 1.31 * x1 * x4 + 1.07 * x2 * x5,
            -1.46 * x1 - 0.17 * x2 + 4.12 * x3 + 1.92 * x1 * x4 + 1.96 * x2 * x5,
        )
    if model == 2:
        both = 0.78 * x1 - 0.38 * x2 - 1.68 * x3 + 1.54 * x4 + 0.88 * x5
        return both, both
    shared = x2 * np.log1p(0.19 * x3 * np.log1p(x4))
    return (
        0.46 * x1**2 + 0.36 * x2 * x3 + shared,
        0.46 * x1 + 0.36 * x2**2 * x3 + shared + 0.40 * np.exp(x5),
    )


@cache
def _moments(model: int) -> tuple[Array, Array]:
    """Means and variances of g0 and g1 by quadrature, so that the truth has no random error."""
    z5, z5_weight = np.polynomial.hermite_e.hermegauss(14)
    nodes, weight = np.polynomial.legendre.leggauss(30)
    z4 = np.concatenate([-0.5 - 4.5 * (nodes + 1), -0.5 + 4.5 * (nodes + 1)])  # kink at X4 = 0
    rules: list[Any] = [
        ((0.0, 1.0), (1 - _FRAIL, _FRAIL)),
        (_X1, np.ones(4)),
        (_X2, _X2_CHANCES),
        np.polynomial.laguerre.laggauss(16),
        (z4, np.tile(weight, 2) * np.exp(-(z4**2) / 2)),
        (z5, z5_weight),
    ]
    grid: Any = np.meshgrid(*(points for points, _ in rules), indexing="ij", sparse=True)
    mass = reduce(np.multiply.outer, [np.divide(each, sum(each)) for _, each in rules])
    signals = _signals(model, *_covariates(model, *grid))
    means = np.array([(mass * g).sum() for g in signals])
    return means, np.array([(mass * g**2).sum() for g in signals]) - means**2
