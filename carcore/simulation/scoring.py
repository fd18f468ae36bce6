"""Score estimators on a chunk of trials, in sums that can be added across chunks."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from carcore.estimation.batch import Array
from carcore.estimation.effect import Effect
from carcore.estimation.engine import Engine
from carcore.estimation.primary_rule import choose_primary
from carcore.simulation.scenario import Scenario

RECOMMENDED = "recommended"  # stands for whichever estimator each trial would have as primary
KEPT_TRIALS = 2_000
_SCALES = {"difference": np.asarray, "risk_ratio": np.log, "odds_ratio": logit}
# What is summed over trials, in the order of ``_sums``. e1 to e4 are the powers of the error.
_SUMS = (
    "count", "e1", "e2", "e3", "e4", "se", "se2", "width", "width2", "covered", "rejected",
    "cautioned",
)  # fmt: skip


@dataclass(frozen=True)
class Scores:
    """The scores of some trials. Adding those of later trials gives the scores of them all."""

    rows: list[tuple[str, int, str]]  # estimator, arm, measure
    truth: Array  # (rows,)
    sums: Array  # (rows, sums)
    draws: Array  # (rows, 3, trials) estimate and interval of the run's first trials

    def __add__(self, later: "Scores") -> "Scores":
        draws = self.draws
        if later.draws.size:
            draws = np.concatenate([draws, later.draws], axis=2)
        return Scores(self.rows, self.truth, self.sums + later.sums, draws)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to score any chunk of a run."""

    scenario: Scenario
    replicates: int
    seed: int
    estimators: tuple[str, ...]
    variance: str
    level: float

    def __call__(self, index: int) -> Scores:
        with _blas().limit(limits=1):  # threaded sums round differently on different machines
            return self._score(index)

    def _score(self, index: int) -> Scores:
        population = self.scenario.population
        first_trial = index * self.scenario.chunk_size
        draws_to_keep = max(0, KEPT_TRIALS - first_trial)
        batch = self.scenario.chunk(self.seed, index, keep=self.replicates - first_trial)
        engine = Engine(batch.with_strata_by_size(), population.binary)
        rows, truths, sums, draws = [], [], [], []
        for estimator in self.estimators:
            for arm in range(1, batch.n_arms):
                for measure, results in self._results(engine, estimator, arm).items():
                    control_mean, arm_mean = _SCALES[measure](population.true_means[[0, arm]])
                    truth = arm_mean - control_mean
                    rows.append((estimator, arm, measure))
                    truths.append(truth)
                    sums.append(_sums(results, truth))
                    draws.append(results[:3, :draws_to_keep])  # the estimate and its interval
        return Scores(rows, np.array(truths), np.array(sums), np.array(draws))

    def _results(self, engine: Engine, estimator: str, arm: int) -> dict[str, Array]:
        """The estimator's results in every trial, by measure, as ``_stack`` lays them out."""
        if estimator != RECOMMENDED:
            effects = engine.effects(estimator, arm, self.variance)
            return {measure: self._stack(effect) for measure, effect in effects.items()}
        chosen = choose_primary(engine.fitter).estimator  # an id for each trial
        names = np.unique(chosen)
        results = [self._results(engine, str(name), arm)["difference"] for name in names]
        return {"difference": np.select([chosen == name for name in names], results)}

    def _stack(self, effect: Effect) -> Array:
        """(5, B) rows of estimate, ci_low, ci_high, se and cautioned; NaN where unavailable."""
        results = [effect.estimate, *effect.interval(self.level), effect.se, effect.cautioned]
        return np.where(effect.available, results, np.nan)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _sums(results: Array, truth: float) -> Array:
    """The ``_SUMS`` over the trials that have a result."""
    available = ~np.isnan(results[0])
    estimate, low, high, se, cautioned = results[:, available]
    error = estimate - truth
    square = error * error
    width = high - low
    covered = (low <= truth) & (truth <= high)
    rejected = (low > 0) | (high < 0)
    terms = [error, square, square * error, square * square, se, se * se, width, width * width]
    return np.array([len(error), *np.sum([*terms, covered, rejected, cautioned], axis=1)])


def summarise(scores: Scores, replicates: int) -> pd.DataFrame:
    """Performance over the trials in which an estimator was available, with Monte Carlo errors."""
    sums = pd.DataFrame(scores.sums, columns=list(_SUMS))
    count = sums["count"]
    mean = sums.div(count.where(count > 0), axis=0)
    df = (count - 1).where(count > 1)

    def error_of_mean(variance: Any) -> Any:
        """The Monte Carlo SE of a mean of values with this variance over the trials."""
        return np.sqrt(variance.clip(lower=0) / df)

    bias = mean.e1
    variance = (mean.e2 - bias**2).clip(lower=0)
    fourth_moment = mean.e4 - 4 * bias * mean.e3 + 6 * bias**2 * mean.e2 - 3 * bias**4
    sd = np.sqrt(variance * count / df)
    rmse = np.sqrt(mean.e2)
    names, arms, measures = zip(*scores.rows, strict=True)
    return pd.DataFrame(
        {
            "estimator": names,
            "bias": bias,
            "sd": sd,
            "se": mean.se,
            "rmse": rmse,
            "coverage": mean.covered,
            "power": mean.rejected,
            "available": count / replicates,
            "width": mean.width,
            "cautioned": mean.cautioned,
            "bias_mcse": error_of_mean(variance),
            "sd_mcse": error_of_mean(fourth_moment - variance**2) / (2 * sd),
            "se_mcse": error_of_mean(mean.se2 - mean.se**2),
            "rmse_mcse": error_of_mean(mean.e4 - mean.e2**2) / (2 * rmse),
            "coverage_mcse": error_of_mean(mean.covered * (1 - mean.covered)),
            "power_mcse": error_of_mean(mean.rejected * (1 - mean.rejected)),
            "width_mcse": error_of_mean(mean.width2 - mean.width**2),
            "arm": arms,
            "measure": measures,
            "truth": scores.truth,
        }
    )
