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
_FRAIL_GAIN = 5  # how much more they gain from treatment
_INTERCEPTS = 1, 2  # under control and under treatment
_SIGNAL_TO_NOISE = 1, 3  # the ratio of their variances, likewise
_PROGNOSTIC = 5  # X1 to X5 drive the outcome
_ALWAYS_RECORDED = 3  # X1 to X3 have no gaps
_X1 = -2.0, -1.0, 1.0, 2.0  # equally likely
_X2 = 1.0, 2.0, 3.0
_X2_CHANCES = 0.2, 0.3, 0.5


@dataclass(frozen=True)
class PaperModel:
    """One of the paper's populations of patients, for a ``Scenario``.

    Parameters
    ----------
    model : 1 (effects differ by stratum), 2 (one linear model for all) or 3 (non-linear)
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
        """The mean outcomes under control and under treatment."""
        signal_means, _ = _moments(self.model)
        means = signal_means + np.add(_INTERCEPTS, [0, _FRAIL_GAIN * _FRAIL])
        if self.effect is None:
            return means
        return means[0] + np.array([0, self.effect])

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        """Draw ``n`` patients for each of ``size`` trials."""
        shape = size, n
        frail = (rng.random(shape) < _FRAIL).astype(float)
        x1 = np.array(_X1)[rng.integers(len(_X1), size=shape)]
        x2 = rng.choice(_X2, shape, p=_X2_CHANCES)
        z4, z5 = rng.standard_normal((2, *shape))
        exponential = rng.standard_exponential(shape)
        prognostic = _covariates(self.model, frail, x1, x2, exponential, z4, z5)

        outcomes = self._draw_outcomes(rng, prognostic, frail)
        covariates = self._draw_recorded(rng, prognostic, frail)
        factors = np.stack([x1 > 0, x2 < 3], axis=1).astype(np.int64)
        stratum = 2 * factors[:, 0] + factors[:, 1]
        return Patients(covariates, factors, stratum, outcomes)

    def _draw_outcomes(self, rng: Generator, prognostic: list[Array], frail: Array) -> Array:
        """(B, 2, n) outcomes under control and under treatment."""
        signal_means, signal_variances = _moments(self.model)
        outcomes = np.stack(_signals(self.model, *prognostic), axis=1)
        outcomes += (self.true_means - signal_means)[:, None]
        outcomes[:, 1] += _FRAIL_GAIN * (frail - _FRAIL)
        noise_sd = np.sqrt(signal_variances / _SIGNAL_TO_NOISE)
        outcomes += noise_sd[:, None] * rng.standard_normal(outcomes.shape)
        return outcomes

    def _draw_recorded(self, rng: Generator, prognostic: list[Array], frail: Array) -> Array:
        """(B, p, n) covariates as a trial records them: with any that are noise, and with gaps."""
        columns = prognostic[: self.covariates]
        for extra in range(self.covariates - _PROGNOSTIC):
            mean, sd = (0, 1) if extra % 2 == 0 else (1, 2)
            columns.append(mean + sd * rng.standard_normal(frail.shape))
        covariates = np.stack(columns, axis=1)
        incomplete = covariates[:, _ALWAYS_RECORDED:]  # a view, so the gaps go into ``covariates``
        is_missing = rng.random(incomplete.shape) < self._gap_chance(frail)[:, None]
        incomplete[is_missing] = np.nan
        return covariates

    def _gap_chance(self, frail: Array) -> Array:
        """Each patient's chance of a gap: the paper's 0.05 + 0.5 xi, scaled to ``missingness``.

        Once the frail are at 0.95, the others make up the share.
        """
        when_frail = min(0.55 * self.missingness / PAPER_MISSINGNESS, 0.95)
        otherwise = (self.missingness - _FRAIL * when_frail) / (1 - _FRAIL)
        return otherwise + frail * (when_frail - otherwise)


def _covariates(
    model: int, frail: Array, x1: Array, x2: Array, exponential: Array, z4: Array, z5: Array
) -> list[Array]:
    """X1 to X5, from xi, X1, X2, a standard exponential and two standard normals."""
    x3 = exponential / (1 + frail)
    x4 = 1 + 2 * z4
    if model == 3:
        x4 = np.maximum(x4, 0)
    x5 = frail + 0.5 * z4 + np.sqrt(0.75) * z5
    return [x1, x2, x3, frail + x4, x5]


def _signals(
    model: int, x1: Array, x2: Array, x3: Array, x4: Array, x5: Array
) -> tuple[Array, Array]:
    """g0 and g1: what the covariates add to the outcome under control and under treatment."""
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
    # X4 has a kink at z4 = -0.5, so each side of it is integrated alone, 9 SDs out.
    z4 = np.concatenate([-0.5 - 4.5 * (nodes + 1), -0.5 + 4.5 * (nodes + 1)])
    z4_weight = np.tile(weight, 2) * np.exp(-(z4**2) / 2)
    rules: list[Any] = [  # points and weights for each random argument of ``_covariates``
        ((0.0, 1.0), (1 - _FRAIL, _FRAIL)),
        (_X1, np.ones(len(_X1))),
        (_X2, _X2_CHANCES),
        np.polynomial.laguerre.laggauss(16),
        (z4, z4_weight),
        (z5, z5_weight),
    ]
    grid: Any = np.meshgrid(*(points for points, _ in rules), indexing="ij", sparse=True)
    chances = [np.divide(weights, sum(weights)) for _, weights in rules]
    mass = reduce(np.multiply.outer, chances)
    signals = _signals(model, *_covariates(model, *grid))
    means = np.array([(mass * g).sum() for g in signals])
    mean_squares = np.array([(mass * g**2).sum() for g in signals])
    return means, mean_squares - means**2
