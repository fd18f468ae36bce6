"""Cautions about how a trial was allocated and stratified. None looks at outcome values."""

from collections.abc import Iterator

import numpy as np

from carcore.estimation.allocation import departs_from, differs_by_stratum, ratio_change
from carcore.estimation.batch import divide
from carcore.preparation import Trial

_WASTE = 0.1  # of the information on the effect
_LARGE_POOL = 0.1  # of the patients
ADDITIVE = 'adjust for the factors additively ("strata_model": "additive")'


def design_cautions(trial: Trial) -> Iterator[str]:
    batch = trial.batch
    counts = batch.count(batch.present)
    if differs_by_stratum(counts)[0]:
        yield (
            "The share of patients in each arm differs between strata beyond chance (p < 0.001). "
            "ANCOVA with common slopes then weights strata unequally; check the strata and arms."
        )
    if batch.allocation is not None and departs_from(counts, batch.allocation)[0]:
        yield (
            "The arm sizes differ from the planned ratio beyond chance (p < 0.001). Check the "
            "ratio, the filters and the missing outcomes."
        )
    yield from filter(None, [wasteful_crossing(trial), changed_ratio(trial)])
    in_pool = counts[0, -1].sum() / trial.n
    if trial.plan.pool_strata_below and trial.pooled > 2 and in_pool > _LARGE_POOL:
        yield (
            f"{in_pool:.0%} of the patients are in strata that were pooled by their arm counts, "
            'which can make the interval too short. Pool by size ("pool_strata_smaller_than").'
        )


def wasteful_crossing(trial: Trial) -> str | None:
    """A stratum informs in proportion to n_k (1 - sum_a share_ka^2), which is 0 with one arm."""
    if len(trial.plan.strata) < 2 or trial.plan.is_additive:
        return None
    counts = trial.batch.counts[0]

    def information(cells: np.ndarray) -> float:
        return float((cells.sum(1) - divide((cells**2).sum(1), cells.sum(1))).sum())

    lost = 1 - information(counts) / information(counts.sum(0, keepdims=True))
    if lost < _WASTE:
        return None
    lacking = counts[counts.min(1) == 0].sum() / counts.sum()
    return (
        f"Crossing the {len(trial.plan.strata)} factors makes {len(counts):,} strata and wastes "
        f"{lost:.0%} of the information on the effect"
        + f": {lacking:.0%} of the patients are in a stratum that lacks an arm" * bool(lacking)
        + f". To use them all, {ADDITIVE}."
    )


def changed_ratio(trial: Trial) -> str | None:
    every = trial.enrolment
    if every.when is None or (first := ratio_change(every.arm, every.stratum)) is None:
        return None
    before, after = (np.mean(part == 0) for part in np.split(every.arm, [first]))
    levels = every.when.take(np.array([first])).levels
    return (
        f'The allocation seems to change near "{every.when.name}" {levels.names[0]}: control had '
        f"{before:.0%} of the patients before, and {after:.0%} after. If outcomes drift over time, "
        "the estimate is biased. Add a column for the period, and make it a stratum."
    )
