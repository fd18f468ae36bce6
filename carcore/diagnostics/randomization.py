"""The randomization test: docs/methods.md, "The randomization test"."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from carcore.analysis.design_checks import changed_ratio
from carcore.catalog import DESIGNS, LEARNED
from carcore.errors import DataError, PlanError
from carcore.estimation.allocation import differs_by_stratum, whole_ratio
from carcore.estimation.batch import Array
from carcore.estimation.designs import PREFERENCE, block_of, permute_within, randomize
from carcore.preparation import Trial
from carcore.results import Results

_ARMS_AT_ONCE = 2_000_000  # patients x replicates; minimization is a loop over patients
_TIE = 1e-9

Draw = Callable[[Generator, int], Array]


@dataclass(frozen=True, eq=False)
class Rerandomization:
    method: str  # how the arms were drawn again, as in "by minimization..."
    seed: int
    arms: tuple[str, ...]  # without control
    observed: Array  # (arms,) the primary's estimate over its SE
    null: Array  # (arms, replicates), NaN where the estimator is unavailable

    def to_frame(self) -> pd.DataFrame:
        """p = (1 + as extreme) / (1 + replicates), among the replicates that gave a result."""
        used = (~np.isnan(self.null)).sum(1)
        extreme = (np.abs(self.null) >= np.abs(self.observed)[:, None] * (1 - _TIE) - _TIE).sum(1)
        p = np.where(np.isnan(self.observed), np.nan, (1 + extreme) / (1 + used))
        error = np.sqrt(p * (1 - p) / np.maximum(used, 1))
        return pd.DataFrame({"arm": self.arms, "p_value": p, "p_mcse": error, "replicates": used})


def randomization_test(results: Results, replicates: int = 10_000, seed: int = 1) -> pd.DataFrame:
    """arm, p_value, p_mcse, replicates. The null is that no arm changes any patient's outcome."""
    return rerandomize(results, replicates, seed).to_frame()


def rerandomize(
    results: Results,
    replicates: int = 10_000,
    seed: int = 1,
    progress: Callable[[int], object] | None = None,
) -> Rerandomization:
    """The test with its null distribution. ``progress`` is told how many replicates are done."""
    if replicates < 1 or seed < 0:
        raise PlanError(
            "The randomization test needs 1 or more replicates and a seed of 0 or more."
        )
    trial, rng = results.trial, np.random.default_rng(seed)
    if not any(each.available for each in results.primaries):
        raise DataError("The primary estimate is not available, so there is nothing to test.")
    method, draw = _design(trial)
    step, fitted = max(1, _ARMS_AT_ONCE // len(trial.enrolment.arm)), trial.batch.chunk_size
    fitted = 1 if results.primary_estimator in LEARNED else fitted  # so that progress shows
    parts, done = [], 0
    for start in range(0, replicates, step):
        arms = draw(rng, min(step, replicates - start))[:, trial.enrolment.analysed]
        for first in range(0, len(arms), fitted):
            parts.append(_statistics(results, arms[first : first + fitted]))
            done += parts[-1].shape[1]
            if progress:
                progress(done)
    observed = _statistics(results, trial.batch.arm)[:, 0]
    return Rerandomization(method, seed, trial.arms[1:], observed, np.hstack(parts))


def _statistics(results: Results, arms: Array) -> Array:
    trial, primary = results.trial, results.primary
    engine = trial.outcome.engine(replace(trial.batch.repeated(len(arms)), arm=arms))
    effects = (
        engine.effects(primary.estimator, arm, trial.plan.variance)[primary.measure]
        for arm in range(1, len(trial.arms))
    )
    return np.array([each.statistic for each in effects])


def _design(trial: Trial) -> tuple[str, Draw]:
    plan, every = trial.plan, trial.enrolment
    if changed := changed_ratio(trial):
        raise DataError(f"The design cannot be replayed. {changed}")
    planned = trial.batch.allocation
    shares = np.bincount(every.arm) / len(every.arm) if planned is None else planned
    ratio = whole_ratio(shares, planned is not None)
    sequential = plan.design in ("minimization", "biased_coin")
    if sequential and every.when is None:
        raise PlanError(
            f"To replay {DESIGNS[str(plan.design)]}, the test needs the order of enrolment. Name "
            'its column ("enrolled").'
        )
    if not sequential and (why := _why_permute(trial, ratio)):
        where = "within strata" if plan.strata else "among all patients"
        return (
            f"by permuting the arms {where}, because {why}",
            lambda rng, size: permute_within(rng, every.arm, every.stratum, size),
        )

    coin = plan.coin or PREFERENCE
    details = [
        f"at {':'.join(str(ratio[arm]) for arm in trial.arm_order)}"
        + " as observed" * (planned is None),
        f"in blocks of {plan.block_size}" * (plan.design == "block"),
        (f"with a coin of {coin:g}" + " (assumed)" * (plan.coin is None)) * sequential,
        "without the arms that are not compared" * bool(trial.flow.other_arms),
    ]

    def draw(rng: Generator, size: int) -> Array:
        stratum, factors = (
            np.broadcast_to(x, (size, *x.shape)) for x in (every.stratum, every.factors)
        )
        return randomize(str(plan.design), rng, stratum, factors, ratio, plan.block_size, coin)

    design = f"by {DESIGNS[str(plan.design)]} in order of enrolment"
    return ", ".join(filter(None, [design, *details])), draw


def _why_permute(trial: Trial, ratio: tuple[int, ...]) -> str | None:
    plan, every = trial.plan, trial.enrolment
    if plan.design is None:
        return "the design is not stated (after minimization, state it)"
    if every.when is None:
        return "the order of enrolment is not given"
    if differs_by_stratum(trial.batch.count(trial.batch.present))[0]:
        return "the arms' shares differ by stratum"
    if plan.design == "simple":
        return None
    if plan.block_size is None:
        return "the block size is not given"
    if trial.flow.other_arms:
        return "the blocks also held arms that are not compared"
    block = block_of(ratio, plan.block_size)
    if len(block) != plan.block_size:
        observed = ", as observed" * (trial.batch.allocation is None)
        raise PlanError(
            f"A block of {plan.block_size} cannot hold the arms at {':'.join(map(str, ratio))}"
            f'{observed}. Check "block_size" and the planned ratio ("allocation").'
        )
    place = pd.Series(every.stratum).groupby(every.stratum).cumcount() // len(block)
    filled = pd.crosstab([every.stratum, place], every.arm).to_numpy()
    if (filled > np.bincount(block)).any():
        return f"the recorded allocation does not fit blocks of {len(block)}"
    return None
