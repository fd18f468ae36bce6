"""The paper's resampling study on a real trial, for planning the next one."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from carcore.catalog import ESTIMATORS
from carcore.errors import DataError, PlanError, counted
from carcore.estimation.allocation import whole_ratio
from carcore.estimation.batch import Array
from carcore.estimation.learned.sample import learning_sample
from carcore.outcomes import Binary
from carcore.preparation.trial import Trial
from carcore.simulation.outcome_model import fit_outcomes
from carcore.simulation.run import Simulation
from carcore.simulation.source import Patients

BENCHMARK = "lin_none"
_SMALLEST_ARM = 20
_MOST_PATIENTS = 20_000  # a random sample of a larger trial says as much
_MIN_AVAILABLE = 0.99
_COVERAGE_SLACK = 0.015
_MOST_BIAS = 0.1  # in SDs of the estimate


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

    def with_effect(self, effect: float) -> "ResampledTrial":
        """The same patients, with every other arm's mean ``effect`` above that of control."""
        control, *others = self.expected
        mean = control.mean() + effect
        if not np.isfinite(effect):
            raise PlanError("The true effect must be a number.")
        if self.binary and not 0 <= mean <= 1:
            raise PlanError(
                f"The risk under control is {control.mean():.1%}, so the true difference must lie "
                f"between {-control.mean():.3f} and {1 - control.mean():.3f}."
            )
        if self.binary:
            moved = [_as_risks(expected, mean) for expected in others]
        else:
            moved = [expected - expected.mean() + mean for expected in others]
        return replace(self, expected=np.array([control, *moved]))

    def draw(self, rng: Generator, size: int, n: int) -> Patients:
        """Draw ``n`` patients with replacement for each of ``size`` trials, with new outcomes."""
        who = rng.integers(len(self.stratum), size=(size, n))
        outcomes = self.expected[:, who]
        if self.binary:
            outcomes = (rng.random(outcomes.shape) < outcomes).astype(float)
        else:
            outcomes += [rng.choice(residuals, who.shape) for residuals in self.residuals]
        return Patients(
            covariates=self.covariates[:, who].swapaxes(0, 1),
            factors=self.factors[:, who].swapaxes(0, 1),
            stratum=self.stratum[who],
            outcomes=outcomes.swapaxes(0, 1),
        )


def resample_trial(trial: Trial, seed: int = 1, effect: float | None = None) -> ResampledTrial:
    """Make a trial's patients with an outcome into a population to simulate from.

    Parameters
    ----------
    trial : from ``prepare``. It needs a continuous or binary outcome at one visit, and 20 patients
        with an outcome in each arm.
    seed : for fitting the expected outcomes, and for sampling a trial of over 20,000 patients
    effect : every arm's true difference from control; by default the one fitted to the trial

    Returns
    -------
    A population for ``Scenario``. Its ``with_effect`` sets another effect without a new fit.
    """
    check_resampling(trial)
    batch = trial.batch
    binary = isinstance(trial.outcome, Binary)
    rng = np.random.default_rng(abs(seed))
    sample = learning_sample(batch, trial.engine.fitter.regressors, 0)
    if sample.n > _MOST_PATIENTS:
        sample = sample.only(np.sort(rng.choice(sample.n, _MOST_PATIENTS, replace=False)))
    who = sample.patient
    arm = batch.arm[0, who]
    if trial.plan.is_additive:  # the analysis has one stratum, but randomization needs them crossed
        stratum = trial.enrolment.stratum[trial.enrolment.analysed][who]
    else:
        stratum = batch.stratum[0, who]
    model = fit_outcomes(sample, arm, rng)
    expected = model.expected
    if binary:
        expected = np.array([_as_risks(under_arm, under_arm.mean()) for under_arm in expected])
    population = ResampledTrial(
        covariates=batch.covariates[0][:, who],
        factors=trial.factors[:, who],
        stratum=stratum,
        expected=expected,
        residuals=tuple(model.residuals[arm == index] for index in range(batch.n_arms)),
        source=batch.source,
        fill=batch.fill,
        n_strata=batch.n_strata,
        n_arms=batch.n_arms,
        binary=binary,
        additive=trial.plan.is_additive,
    )
    return population if effect is None else population.with_effect(effect)


def check_resampling(trial: Trial) -> None:
    """Refuse a trial that cannot be resampled."""
    trial.refuse_clusters("The resampling study")
    if trial.outcome.kind not in ("continuous", "binary"):
        raise PlanError(
            "The resampling study is for a continuous or binary outcome at one visit, and "
            f'"{trial.plan.outcome}" is not analysed as one. Map such an outcome to use it.'
        )
    for name, size in zip(trial.arms, trial.with_outcome.tolist(), strict=True):
        if size < _SMALLEST_ARM:
            raise DataError(
                f'Arm "{name}" has {counted(size, "patient")} with an outcome. Resampling needs '
                f"{_SMALLEST_ARM} in each arm; use one of the paper's models instead."
            )


def _as_risks(expected: Array, mean: float) -> Array:
    """Shift the expected outcomes and clip them to 0 to 1, so that they have this mean."""
    from scipy.optimize import brentq

    def excess(shift: float) -> float:
        return float(np.clip(expected + shift, 0, 1).mean() - np.clip(mean, 0, 1))

    shift = brentq(excess, -expected.max() - 1, 2 - expected.min())  # from all 0 to all 1
    return np.clip(expected + shift, 0, 1)


def planned_ratio(trial: Trial) -> tuple[int, ...]:
    """Small whole numbers, control first: the plan's ratio, or the nearest to the observed one."""
    return whole_ratio(trial.batch.shares[0], trial.batch.allocation is not None)


def planning_table(simulation: Simulation) -> pd.DataFrame:
    """Rank estimators for a future trial, the dependable ones first and then by RMSE.

    Parameters
    ----------
    simulation : from ``simulate``. For ``patients_saved`` it must include a strata-only benchmark,
        ``lin_none`` or ``fisher_none``.

    Returns
    -------
    A row per estimator of the difference. With several arms, each figure is the worst one.

    estimator : its id
    rmse, coverage, available : as in the simulation's summary
    dependable : whether it is available in 99% of trials, with coverage and bias that hold up
        after allowing for Monte Carlo error. A complete-case estimator never is.
    patients_saved : how many fewer patients match the precision of the benchmark
    power : the share of trials whose interval excludes no difference
    """
    rows = simulation.summary[simulation.summary.measure == "difference"]
    rows = rows.assign(dependable=_is_dependable(rows, simulation.level))
    by_estimator = rows.groupby("estimator", sort=False)
    worst = {"rmse": "max", "coverage": "min", "available": "min", "dependable": "all"}
    table = by_estimator.agg(worst)
    relative_mse = (table.rmse / _benchmark_rmse(table)) ** 2
    table["patients_saved"] = simulation.scenario.n * (1 - relative_mse)
    table["power"] = by_estimator.power.min()
    return table.sort_values(["dependable", "rmse"], ascending=[False, True]).reset_index()


def _is_dependable(summary: pd.DataFrame, level: float) -> pd.Series:
    is_available = summary.available >= _MIN_AVAILABLE
    covers = summary.coverage + summary.coverage_mcse >= level - _COVERAGE_SLACK
    is_unbiased = summary.bias.abs() - 2 * summary.bias_mcse <= _MOST_BIAS * summary.sd
    keeps_everyone = summary.estimator.map(
        lambda name: name in ESTIMATORS and ESTIMATORS[name].missing != "cc"
    )
    return is_available & covers & is_unbiased & keeps_everyone


def _benchmark_rmse(by_estimator: pd.DataFrame) -> float:
    """With tiny strata the Lin benchmark is seldom available, and Fisher's stands in."""
    for benchmark in (BENCHMARK, "fisher_none"):
        if by_estimator.available.get(benchmark, 0) >= _MIN_AVAILABLE:
            return float(by_estimator.rmse[benchmark])
    return np.nan
