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
_SUMS = (
    "count", "e1", "e2", "e3", "e4", "se", "se2", "width", "width2", "covered", "rejected",
    "cautioned",
)  # fmt: skip


@dataclass(frozen=True)
class Scores:
    rows: list[tuple[str, int, str]]  # estimator, arm, measure
    truth: Array  # (rows,)
    sums: Array  # (rows, sums)
    draws: Array  # (rows, 3, trials) estimate and interval of the run's first trials

    def __add__(self, later: "Scores") -> "Scores":
        draws = (
            np.concatenate([self.draws, later.draws], axis=2) if later.draws.size else self.draws
        )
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
        population, first = self.scenario.population, index * self.scenario.chunk_size
        batch = self.scenario.chunk(self.seed, index, keep=self.replicates - first)
        engine = Engine(batch.with_strata_by_size(), population.binary)
        rows, truths, sums, draws = [], [], [], []
        for name in self.estimators:
            for arm in range(1, batch.n_arms):
                for measure, results in self._results(engine, name, arm).items():
                    means = _SCALES[measure](population.true_means[[0, arm]])
                    rows.append((name, arm, measure))
                    truths.append(means[1] - means[0])
                    sums.append(_sums(results, truths[-1]))
                    draws.append(results[:3, : max(0, KEPT_TRIALS - first)])
        return Scores(rows, np.array(truths), np.array(sums), np.array(draws))

    def _results(self, engine: Engine, name: str, arm: int) -> dict[str, Array]:
        if name != RECOMMENDED:
            effects = engine.effects(name, arm, self.variance)
            return {measure: self._stack(effect) for measure, effect in effects.items()}
        chosen = choose_primary(engine.fitter).estimator
        names = np.unique(chosen)
        results = [self._results(engine, str(each), arm)["difference"] for each in names]
        return {"difference": np.select([chosen == each for each in names], results)}

    def _stack(self, effect: Effect) -> Array:
        results = [effect.estimate, *effect.interval(self.level), effect.se, effect.cautioned]
        return np.where(effect.available, results, np.nan)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _sums(results: Array, truth: float) -> Array:
    estimate, low, high, se, cautioned = results[:, ~np.isnan(results[0])]
    error, width = estimate - truth, high - low
    square = error * error
    covered, rejected = (low <= truth) & (truth <= high), (low > 0) | (high < 0)
    terms = [error, square, square * error, square * square, se, se * se, width, width * width]
    return np.array([len(error), *np.sum([*terms, covered, rejected, cautioned], axis=1)])


def summarise(scores: Scores, replicates: int) -> pd.DataFrame:
    """Performance over the trials in which an estimator was available, with Monte Carlo errors."""
    sums = pd.DataFrame(scores.sums, columns=list(_SUMS))
    count = sums["count"]
    mean = sums.div(count.where(count > 0), axis=0)
    spare = (count - 1).where(count > 1)

    def error_of_mean(variance: Any) -> Any:
        return np.sqrt(variance.clip(lower=0) / spare)

    bias = mean.e1
    variance = (mean.e2 - bias**2).clip(lower=0)
    fourth = mean.e4 - 4 * bias * mean.e3 + 6 * bias**2 * mean.e2 - 3 * bias**4
    sd, rmse = np.sqrt(variance * count / spare), np.sqrt(mean.e2)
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
            "sd_mcse": error_of_mean(fourth - variance**2) / (2 * sd),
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
