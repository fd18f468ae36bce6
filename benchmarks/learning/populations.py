"""Populations with many, curved or useless covariates, for learned adjustment and for planning."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array
from carcore.simulation.source import Patients


def sparse(x: Array) -> Array:
    return x[:, 0] + x[:, 1] - 0.8 * x[:, 2] + 0.8 * x[:, 3]


def curved(x: Array) -> Array:
    return (
        x[:, 0] ** 2 - 1 + 2 * (np.abs(x[:, 1]) - np.sqrt(2 / np.pi)) + x[:, 0] * x[:, 2] + x[:, 3]
    )


def linear(x: Array) -> Array:
    return 0.45 * x.sum(1)


def noise(x: Array) -> Array:
    return 0 * x[:, 0]


@dataclass(frozen=True)
class Signal:
    """Independent normal covariates, two strata, noise of SD 1 and an effect of 0.5.

    ``mean`` has mean 0. The fourth to sixth covariates are each missing at random for 10%.
    """

    mean: Callable[[Array], Array]
    covariates: int = 6

    n_strata = 2
    n_arms = 2
    binary = False
    fill = ()
    true_means = np.array([0.25, 0.75])

    @property
    def source(self) -> Array:
        return np.arange(self.covariates)

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        stratum, x = (
            rng.integers(2, size=(size, n)),
            rng.standard_normal((size, self.covariates, n)),
        )
        control = self.mean(x) + 0.5 * stratum
        outcomes = np.stack([control, control + 0.5], axis=1) + rng.standard_normal((size, 2, n))
        x[:, 3:6][rng.random(x[:, 3:6].shape) < 0.1] = np.nan
        return Patients(x, stratum[:, None], stratum, outcomes)
