"""Populations beyond the paper's, for testing the extensions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from carcore.estimation.batch import Array
from carcore.simulation import PaperModel
from carcore.simulation.source import Patients


@dataclass(frozen=True)
class ThreeArms(PaperModel):
    """A third arm, halfway between the other two, with noise of its own."""

    n_arms = 3

    @property
    def true_means(self) -> Array:
        means = PaperModel(self.model).true_means
        return np.append(means, means.mean())

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        patients = PaperModel(self.model, self.covariates).draw(rng, size, n)
        halfway = patients.outcomes.mean(1, keepdims=True) + 2 * rng.standard_normal((size, 1, n))
        return replace(patients, outcomes=np.concatenate([patients.outcomes, halfway], axis=1))


@dataclass(frozen=True)
class Binary(PaperModel):
    """The event is an outcome above 4, so a logistic model is only approximate."""

    binary = True

    @cached_property
    def true_means(self) -> Array:
        rng = np.random.default_rng(0)  # 20 million patients: an error of 0.0001
        return np.mean([self.draw(rng, 1, 500_000).outcomes.mean((0, 2)) for _ in range(40)], 0)

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        patients = PaperModel(self.model, self.covariates).draw(rng, size, n)
        return replace(patients, outcomes=1.0 * (patients.outcomes > 4))


@dataclass(frozen=True)
class MissingAtRandom(PaperModel):
    """Patients with a high X3, who gain most in model 1, are likelier to have an outcome."""

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        patients = super().draw(rng, size, n)
        chance = expit(patients.covariates[:, 2:3] + np.array([[0.4], [0.0]]))
        observed = rng.random(chance.shape) < chance
        return replace(patients, outcomes=np.where(observed, patients.outcomes, np.nan))


@dataclass(frozen=True)
class Multicentre:
    """Unlike the paper's models: correlated covariates, t(5) noise, gaps that depend on the value.

    ``signal`` scales the shared slopes and ``variation`` their differences between centres.
    """

    n_strata: int = 6
    signal: float = 1.0
    variation: float = 0.5

    n_arms = 2
    binary = False
    fill = ()
    source = np.arange(6)
    true_means = np.array([0.0, 1.0])

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        stratum = rng.integers(self.n_strata, size=(size, n))
        x = 0.8 * rng.standard_normal((size, 6, n)) + 0.6 * rng.standard_normal((size, 1, n))
        centre = np.linspace(-1, 1, self.n_strata)[stratum]
        control = self.signal * (x[:, 0] + 0.6 * x[:, 3] + 0.3 * x[:, 1] * x[:, 2] - 0.3 * 0.36)
        control += centre + self.variation * centre * (x[:, 1] + x[:, 4])
        treated = control + 1 + 0.4 * self.signal * x[:, 2] + self.variation * centre
        outcomes = np.stack([control, treated], axis=1) + rng.standard_t(5, (size, 2, n))
        x[:, 3:][rng.random((size, 3, n)) < 0.4 * ndtr(x[:, 3:])] = np.nan
        return Patients(x, stratum[:, None], stratum, outcomes)
