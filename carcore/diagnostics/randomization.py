"""The randomization test: docs/methods.md, "The randomization test"."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from carcore.analysis.design_checks import changed_ratio
from carcore.catalog import COMMON_MMRM, DESIGNS, LEARNED
from carcore.diagnostics.clusters.randomization import ClusterPermutations
from carcore.diagnostics.null_statistics import statistics_of
from carcore.errors import DataError, PlanError
from carcore.estimation.allocation import differs_by_stratum, whole_ratio
from carcore.estimation.batch import Array
from carcore.estimation.designs import PREFERENCE, block_of, permute_within, randomize
from carcore.preparation import Trial
from carcore.preparation.roles.enrolment import Enrolment
from carcore.results import Results

_ARMS_AT_ONCE = 2_000_000  # patients x replicates; minimization is a loop over patients
_MIXED_MODEL_PATIENTS_AT_ONCE = 10_000  # patients x replicates
_TIE = 1e-6  # a statistic within a fit's tolerance of the observed one is as extreme
_SEQUENTIAL_DESIGNS = ("minimization", "biased_coin")  # always replayed, never permuted

Draw = Callable[[Generator, int], Array]  # gives (size, N) arms for everyone who was enrolled


@dataclass(frozen=True, eq=False)
class Rerandomization:
    """A finished randomization test, with its null distribution."""

    method: str  # how the arms were drawn again, as in "by minimization..."
    seed: int
    arms: tuple[str, ...]  # without control
    observed: Array  # (arms,) the primary's estimate over its SE
    null: Array  # (arms, replicates), NaN where the estimator is unavailable
    is_exact: bool = False  # the null holds every possible allocation, once
    learned_once: bool = False  # whether a learner was fitted once, without the arm, for all draws

    def to_frame(self) -> pd.DataFrame:
        """The table of ``randomization_test``.

        p = (1 + as extreme) / (1 + replicates), among the replicates that gave a result.
        Where every allocation is listed, the observed one is among them, and no 1 is added.
        """
        used = (~np.isnan(self.null)).sum(1)
        threshold = np.abs(self.observed)[:, None] * (1 - _TIE) - _TIE
        as_extreme = (np.abs(self.null) >= threshold).sum(1)
        added = 0 if self.is_exact else 1
        share = (added + as_extreme) / np.maximum(added + used, 1)
        p = np.where(np.isnan(self.observed), np.nan, share)
        error = 0 * p if self.is_exact else np.sqrt(p * (1 - p) / np.maximum(used, 1))
        return pd.DataFrame({"arm": self.arms, "p_value": p, "p_mcse": error, "replicates": used})


def randomization_test(results: Results, replicates: int = 10_000, seed: int = 1) -> pd.DataFrame:
    """Test the null that no arm changes any patient's outcome, by drawing the arms again.

    The plan's design is replayed where it can be; otherwise the arms are permuted within strata.
    In a cluster trial whole clusters are permuted, and if there are no more distinct allocations
    than replicates, each is used once.

    Parameters
    ----------
    results : from ``analyze``
    replicates : how many times to draw the arms and refit the primary estimator
    seed : of the random draws; 0 or more

    Returns
    -------
    A row per arm after control:

    arm : the arm that is compared with control
    p_value : two-sided; NaN if its primary estimate is unavailable
    p_mcse : the Monte Carlo standard error of the p-value
    replicates : how many of them gave a result
    """
    return rerandomize(results, replicates, seed).to_frame()


def rerandomize(
    results: Results,
    replicates: int = 10_000,
    seed: int = 1,
    progress: Callable[[int], object] | None = None,
) -> Rerandomization:
    """Run the randomization test, and keep its null distribution.

    Parameters
    ----------
    results, replicates, seed : as for ``randomization_test``
    progress : called with the number of replicates finished so far

    Returns
    -------
    The test. It has the ``observed`` statistics, their ``null`` distributions and the ``method``
    in words, and ``to_frame()`` gives the p-values.
    """
    if replicates < 1 or seed < 0:
        raise PlanError(
            "The randomization test needs 1 or more replicates and a seed of 0 or more."
        )
    if all(np.isnan(primary.p_value) for primary in results.primaries):
        raise DataError("The primary estimate is not available, so there is nothing to test.")
    trial = results.trial
    if trial.plan.cluster:
        test = ClusterPermutations(results, replicates)
        arms_tested, observed = trial.arms[1:], test.observed()
        return Rerandomization(
            test.method, seed, arms_tested, observed, test.null(seed, progress), test.is_exact
        )
    method, draw = _way_of_drawing(trial)
    rng = np.random.default_rng(seed)
    drawn_at_once = max(1, _ARMS_AT_ONCE // len(trial.enrolment.arm))
    fitted_at_once = trial.batch.chunk_size
    if results.primary_estimator in COMMON_MMRM:
        fitted_at_once = max(fitted_at_once, _MIXED_MODEL_PATIENTS_AT_ONCE // trial.n)
    statistics = statistics_of(results)

    null = []
    done = 0
    for start in range(0, replicates, drawn_at_once):
        size = min(drawn_at_once, replicates - start)
        arms = draw(rng, size)[:, trial.enrolment.analysed]
        for first in range(0, size, fitted_at_once):
            chunk = arms[first : first + fitted_at_once]
            null.append(statistics(chunk))
            done += len(chunk)
            if progress:
                progress(done)
    observed = statistics(trial.batch.arm)[:, 0]
    is_learned = results.primary_estimator in LEARNED
    return Rerandomization(
        method, seed, trial.arms[1:], observed, np.hstack(null), learned_once=is_learned
    )


def _way_of_drawing(trial: Trial) -> tuple[str, Draw]:
    """How the arms are drawn again: in words, and as a function."""
    plan, enrolment = trial.plan, trial.enrolment
    if changed := changed_ratio(trial):
        raise DataError(f"The design cannot be replayed. {changed}")
    ratio = _allocation_ratio(trial)
    coin = plan.coin or PREFERENCE

    def permute(rng: Generator, size: int) -> Array:
        return permute_within(rng, enrolment.arm, enrolment.stratum, size)

    def replay(rng: Generator, size: int) -> Array:
        stratum = np.broadcast_to(enrolment.stratum, (size, *enrolment.stratum.shape))
        factors = np.broadcast_to(enrolment.factors, (size, *enrolment.factors.shape))
        return randomize(str(plan.design), rng, stratum, factors, ratio, plan.block_size, coin)

    if plan.design in _SEQUENTIAL_DESIGNS:
        if enrolment.when is None:
            raise PlanError(
                f"To replay {DESIGNS[str(plan.design)]}, the test needs the order of enrolment. "
                'Name its column ("enrolled").'
            )
    elif why := _why_permute(trial, ratio):
        where = "within strata" if plan.strata else "among all patients"
        return f"by permuting the arms {where}, because {why}", permute
    return _replay_in_words(trial, ratio, coin), replay


def _allocation_ratio(trial: Trial) -> tuple[int, ...]:
    """The planned ratio in whole numbers, or else the nearest to that among those enrolled."""
    planned = trial.batch.allocation
    arm = trial.enrolment.arm
    shares = np.bincount(arm) / len(arm) if planned is None else planned
    return whole_ratio(shares, planned is not None)


def _replay_in_words(trial: Trial, ratio: tuple[int, ...], coin: float) -> str:
    plan = trial.plan
    ratio_text = ":".join(str(ratio[arm]) for arm in trial.arm_order)
    as_observed = " as observed" if trial.batch.allocation is None else ""
    phrases = [
        f"by {DESIGNS[str(plan.design)]} in order of enrolment",
        f"at {ratio_text}{as_observed}",
    ]
    if plan.design == "block":
        phrases.append(f"in blocks of {plan.block_size}")
    if plan.design in _SEQUENTIAL_DESIGNS:
        assumed = " (assumed)" if plan.coin is None else ""
        phrases.append(f"with a coin of {coin:g}{assumed}")
    if trial.flow.other_arms:
        phrases.append("without the arms that are not compared")
    return ", ".join(phrases)


def _why_permute(trial: Trial, ratio: tuple[int, ...]) -> str | None:
    """The reason that the design cannot be replayed, or None if it can."""
    plan = trial.plan
    if plan.design is None:
        return "the design is not stated (after minimization, state it)"
    if trial.enrolment.when is None:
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
        as_observed = ", as observed" if trial.batch.allocation is None else ""
        raise PlanError(
            f"A block of {plan.block_size} cannot hold the arms at {':'.join(map(str, ratio))}"
            f'{as_observed}. Check "block_size" and the planned ratio ("allocation").'
        )
    if not _fits_blocks(trial.enrolment, block):
        return f"the recorded allocation does not fit blocks of {len(block)}"
    return None


def _fits_blocks(enrolment: Enrolment, block: Array) -> bool:
    """Whether, in order of enrolment, no block of any stratum holds too many of one arm."""
    place_in_stratum = pd.Series(enrolment.stratum).groupby(enrolment.stratum).cumcount()
    block_number = place_in_stratum // len(block)
    arm_counts = pd.crosstab([enrolment.stratum, block_number], enrolment.arm).to_numpy()
    return bool((arm_counts <= np.bincount(block)).all())
