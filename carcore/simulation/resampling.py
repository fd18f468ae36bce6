"""The paper's resampling study on a real trial, for planning the next one."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator

from carcore.catalog import ESTIMATORS
from carcore.errors import DataError
from carcore.estimation.allocation import whole_ratio
from carcore.estimation.batch import Array
from carcore.outcomes import Binary
from carcore.preparation.trial import Trial
from carcore.simulation.run import Simulation
from carcore.simulation.source import Patients

BENCHMARK = "lin_none"
_SMALLEST_ARM = 20
_TREES = 200
_MOST_PER_TREE = 3_000
_MIN_AVAILABLE = 0.99
_COVERAGE_SLACK = 0.015


@dataclass(frozen=True, eq=False)
class ResampledTrial:
    """A trial's patients, with their gaps, and an expected outcome under every arm."""

    covariates: Array = field(repr=False)  # (p, n)
    factors: Array = field(repr=False)  # (f, n)
    stratum: Array = field(repr=False)  # (n,)
    expected: Array = field(repr=False)  # (A, n)
    residuals: tuple[Array, ...] = field(repr=False)  # by arm, centred
    source: Array
    fill: tuple[str | float, ...]
    n_strata: int
    n_arms: int
    binary: bool
    additive: bool = False  # then ``stratum`` serves the randomization alone

    @property
    def true_means(self) -> Array:
        return self.expected.mean(1)

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        who = rng.integers(len(self.stratum), size=(size, n))
        outcomes = self.expected[:, who]
        if self.binary:
            outcomes = 1.0 * (rng.random(outcomes.shape) < outcomes)
        else:
            outcomes += [rng.choice(residuals, who.shape) for residuals in self.residuals]
        covariates, factors = self.covariates[:, who], self.factors[:, who]
        return Patients(
            covariates.swapaxes(0, 1),
            factors.swapaxes(0, 1),
            self.stratum[who],
            outcomes.swapaxes(0, 1),
        )


def resample_trial(trial: Trial, seed: int = 1) -> ResampledTrial:
    """Fit a random forest per arm to the patients with an outcome.

    A patient's own arm is predicted out of bag, and residuals are added back when drawing.
    In-bag predictions would hide the noise and promise too much of adjustment.
    """
    from sklearn.ensemble import RandomForestRegressor

    batch = trial.batch
    seen = batch.observed[0]
    outcome, arm, stratum = batch.outcome[0, seen], batch.arm[0, seen], batch.stratum[0, seen]
    covariates = batch.covariates[0][:, seen]
    factors = trial.factors[:, seen]
    if trial.plan.is_additive:
        stratum = trial.enrolment.stratum[trial.enrolment.analysed][seen]
    scaled = pd.DataFrame(covariates.T).rank().to_numpy()  # trees work in single precision
    features = np.column_stack([scaled, *factors])
    expected, residuals = np.empty((batch.n_arms, len(outcome))), []
    for index, name in enumerate(trial.arms):
        own = arm == index
        if own.sum() < _SMALLEST_ARM:
            raise DataError(
                f'Arm "{name}" has {own.sum()} patients with an outcome. Resampling needs '
                f"{_SMALLEST_ARM} in each arm; use one of the paper's models instead."
            )
        forest = RandomForestRegressor(
            _TREES,
            min_samples_leaf=5,
            max_features=0.5,
            max_samples=_MOST_PER_TREE if own.sum() > _MOST_PER_TREE else None,
            oob_score=True,
            random_state=seed % 2**32,
        ).fit(features[own], outcome[own])
        expected[index, ~own] = forest.predict(features[~own])
        expected[index, own] = forest.oob_prediction_
        errors = outcome[own] - forest.oob_prediction_
        residuals.append(errors - errors.mean())
    return ResampledTrial(
        covariates=covariates,
        factors=factors,
        stratum=stratum,
        expected=expected,
        residuals=tuple(residuals),
        source=batch.source,
        fill=batch.fill,
        n_strata=batch.n_strata,
        n_arms=batch.n_arms,
        binary=isinstance(trial.outcome, Binary),
        additive=trial.plan.is_additive,
    )


def planned_ratio(trial: Trial) -> tuple[int, ...]:
    """Small whole numbers, control first: the plan's ratio, or the nearest to the observed one."""
    return whole_ratio(trial.batch.shares[0], trial.batch.allocation is not None)


def planning_table(simulation: Simulation) -> pd.DataFrame:
    """Rank estimators for a future trial, the dependable ones first and then by RMSE.

    Dependable means available in 99% of trials, with coverage and bias that hold up after
    allowing for Monte Carlo error. ``patients_saved`` is how many fewer patients match the
    precision of the strata-only benchmark. With several arms, each figure is the worst one.
    """
    rows = simulation.summary[simulation.summary.measure == "difference"]
    rows = rows.assign(
        dependable=(rows.available >= _MIN_AVAILABLE)
        & (rows.coverage + rows.coverage_mcse >= simulation.level - _COVERAGE_SLACK)
        & (rows.bias.abs() - 2 * rows.bias_mcse <= 0.1 * rows.sd)
        & rows.estimator.map(lambda name: name in ESTIMATORS and ESTIMATORS[name].missing != "cc")
    )
    worst = {"rmse": "max", "coverage": "min", "available": "min", "dependable": "all"}
    table = rows.groupby("estimator", sort=False).agg(worst)
    # With tiny strata the Lin benchmark is seldom available, and Fisher's stands in.
    usable = [b for b in (BENCHMARK, "fisher_none") if table.available.get(b, 0) >= _MIN_AVAILABLE]
    reference = table.rmse[usable[0]] if usable else np.nan
    table["patients_saved"] = simulation.scenario.n * (1 - (table.rmse / reference) ** 2)
    return table.sort_values(["dependable", "rmse"], ascending=[False, True]).reset_index()
