"""Where simulated patients come from, and how they become trials."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.designs import randomize


@dataclass(frozen=True)
class Patients:
    """Patients before randomization."""

    covariates: Array  # (B, p, n), NaN where missing
    factors: Array  # (B, f, n) levels of the stratifying factors
    stratum: Array  # (B, n)
    outcomes: Array  # (B, A, n) under each arm, NaN where it would go unobserved


class Source(Protocol):
    """A population whose true arm means are known. Fields are as in ``TrialBatch``."""

    @property
    def n_strata(self) -> int: ...
    @property
    def n_arms(self) -> int: ...
    @property
    def binary(self) -> bool: ...
    @property
    def fill(self) -> tuple[str | float, ...]: ...
    @property
    def source(self) -> Array: ...
    @property
    def true_means(self) -> Array: ...
    def draw(self, rng: Generator, size: int, n: int) -> Patients: ...


def draw_trials(
    source: Source, rng: Generator, size: int, n: int, design: str, ratio: tuple[int, ...]
) -> TrialBatch:
    """Draw ``size`` trials of ``n`` patients and randomize them (control first in ``ratio``)."""
    patients = source.draw(rng, size, n)
    arm = randomize(design, rng, patients.stratum, patients.factors, ratio)
    additive = getattr(source, "additive", False)
    # Additive factors are adjusted for as regressors, so the analysis has one stratum.
    stratum = np.zeros_like(patients.stratum) if additive else patients.stratum
    return TrialBatch(
        outcome=np.take_along_axis(patients.outcomes, arm[:, None], axis=1)[:, 0],
        arm=arm,
        stratum=stratum,
        covariates=patients.covariates,
        source=source.source,
        present=np.ones((size, n), bool),
        n_arms=source.n_arms,
        n_strata=source.n_strata,
        allocation=np.array(ratio) / sum(ratio),
        fill=source.fill,
        factors=patients.factors if additive else None,
    )
