"""Run a simulation, on this machine's cores or on a Dask cluster."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from carcore.catalog import MODELS, OUTCOME_TYPES, THE_20, VARIANCES, find_estimator
from carcore.errors import PlanError, nearest
from carcore.simulation.cluster import on_cluster
from carcore.simulation.scenario import Scenario
from carcore.simulation.scoring import RECOMMENDED, Job, Scores, summarise


@dataclass(frozen=True)
class Simulation:
    """A finished run. ``run["fisher_mim"]`` is that estimator's first row of the summary.

    Attributes
    ----------
    scenario, replicates, seed, variance, level : as given to ``simulate``
    summary : a row per estimator, arm and measure, with the columns below

    Ratios are scored as logs, and an estimator only over the trials in which it was available.

    estimator, arm, measure : what was scored; the arms after control are numbered from 1
    truth : the true effect
    bias, sd, rmse : the estimates' mean error, their SD and their root mean squared error
    se, width : the mean standard error, and the mean width of the interval
    coverage : the share of intervals that hold the truth
    power : the share of intervals that exclude no difference
    available : the share of all trials in which there was a result
    cautioned : the share of those results that had a caution
    bias_mcse, sd_mcse, se_mcse, rmse_mcse, coverage_mcse, power_mcse, width_mcse : the Monte Carlo
        standard errors
    """

    scenario: Scenario
    replicates: int
    seed: int
    variance: str
    level: float
    summary: pd.DataFrame = field(repr=False)
    _scores: Scores = field(repr=False)

    def __getitem__(self, estimator: str) -> pd.Series:
        """An estimator's first summary row."""
        return self.summary.iloc[self._row(estimator)]

    def draws(self, estimator: str) -> pd.DataFrame:
        """An estimator's results in the first 2,000 trials, for its first arm and measure.

        Parameters
        ----------
        estimator : the id of one that was simulated

        Returns
        -------
        A row per trial, with ``estimate``, ``ci_low`` and ``ci_high``; NaN where unavailable.
        """
        values = self._scores.draws[self._row(estimator)]
        return pd.DataFrame(values.T, columns=["estimate", "ci_low", "ci_high"])

    def _row(self, estimator: str) -> int:
        return int(np.flatnonzero(self.summary.estimator == estimator)[0])


def simulate(
    scenario: Scenario,
    replicates: int = 1000,
    seed: int = 1,
    *,
    estimators: Sequence[str] = THE_20,
    variance: str = "robust",
    level: float = 0.95,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> Simulation:
    """Score estimators over simulated trials.

    Parameters
    ----------
    scenario : the population, and the trial that is run on it
    replicates : how many trials; 2 or more
    seed : of the random draws; 0 or more. A longer run begins with the trials of a shorter one.
    estimators : ids, by default the paper's 18 and the two benchmarks. ``"recommended"`` scores
        each trial's own recommended primary.
    variance : the rule for standard errors, as in a plan
    level : the confidence level of the intervals
    jobs : local processes, -1 for all cores. The result does not depend on it.
    scheduler : address of a Dask scheduler, to use instead of local processes
    progress : called with the number of trials finished so far

    Returns
    -------
    A ``Simulation``, whose ``summary`` has each estimator's bias, precision, coverage and power.
    """
    job = Job(scenario, replicates, seed, tuple(dict.fromkeys(estimators)), variance, level)
    _check(job, jobs)
    indices = range(math.ceil(replicates / scenario.chunk_size))
    chunks = on_cluster(job, indices, scheduler) if scheduler else _locally(job, indices, jobs)
    total = None
    for done, scores in enumerate(chunks, start=1):  # in order, so that sums round alike
        total = scores if total is None else total + scores
        if progress:
            progress(min(done * scenario.chunk_size, replicates))
    assert total is not None
    summary = summarise(total, replicates)
    return Simulation(scenario, replicates, seed, variance, level, summary, total)


def _check(job: Job, jobs: int) -> None:
    population = job.scenario.population
    if job.replicates < 2 or job.seed < 0 or not job.estimators:
        raise PlanError(
            "A simulation needs 2 or more trials, a seed of 0 or more and an estimator."
        )
    if not 0 < job.level < 1:
        raise PlanError("The confidence level must lie between 0 and 1, such as 0.95.")
    if jobs < 1 and jobs != -1:
        raise PlanError("The number of jobs must be 1 or more, or -1 for all cores.")
    if job.variance not in VARIANCES:
        raise PlanError(
            f'There is no variance "{job.variance}". {nearest(job.variance, VARIANCES)}'
        )
    needs_robust = population.n_arms > 2 or job.scenario.missing_outcome == "weight"
    if needs_robust and job.variance != "robust":
        raise PlanError('Several arms, and weighting, need the "robust" variance.')
    kind = "binary" if population.binary else "continuous"
    for name in job.estimators:
        if name == RECOMMENDED:
            continue
        needed = MODELS.get(find_estimator(name).regression, kind)
        if needed != kind:
            raise PlanError(f'"{name}" needs {OUTCOME_TYPES[needed]}, and this one is {kind}.')


def _locally(job: Job, indices: range, jobs: int) -> Iterator[Scores]:
    if jobs == 1:
        return map(job, indices)
    from joblib import Parallel, delayed

    # max_nbytes=None: joblib would otherwise put large arrays, a trial's too, in a temporary file.
    parallel = Parallel(jobs, return_as="generator", max_nbytes=None)
    return parallel(delayed(job)(index) for index in indices)
