"""From the stratifying factors to strata: crossed or additive, and pooled on request."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from carcore import limits
from carcore.errors import LimitError, counted, quoted
from carcore.plan import Plan
from carcore.table import Column, Levels
from carcore.table.values import levels_of

NOT_RECORDED = "(not recorded)"
SMALL_STRATUM = 6  # patients; the size below which pooling is offered


@dataclass(frozen=True)
class Strata:
    names: tuple[str, ...]
    index: np.ndarray  # (n,)
    factors: np.ndarray  # (f, n) level of each factor
    levels: tuple[tuple[str, ...], ...]  # of each stratum; none for a pool
    pooled: int = 0  # how many strata the last one holds, if it is a pool


def stratum_name(factors: Sequence[str], levels: Sequence[str]) -> str:
    if len(levels) < 2:
        return levels[0] if levels else "All patients"
    return ", ".join(f"{factor} {level}" for factor, level in zip(factors, levels, strict=True))


def read_factors(columns: Sequence[Column], plan: Plan, notes: list[str]) -> list[Levels]:
    factors = []
    for column in columns:
        factors.append(levels_of(column, plan, notes, may_be_pairs=True))
        if gaps := int(column.missing.sum()):
            notes.append(
                f'{counted(gaps, "patient")} without a value of "{column.name}": kept, as a '
                f"{'stratum' if len(columns) == 1 else 'level'} of their own."
            )
    return factors


def cross(factors: Sequence[Levels], n: int, plan: Plan) -> Strata:
    """The strata of n patients: those combinations of the factors' levels that occur."""
    combinations: list[tuple[str, ...]] = [()]
    index = np.zeros(n, np.int64)
    codes = []
    for levels in factors:
        labels = [*levels.names, NOT_RECORDED]
        codes.append(np.where(levels.codes < 0, len(levels.names), levels.codes))
        seen, index = np.unique(index * len(labels) + codes[-1], return_inverse=True)
        pairs = (divmod(number, len(labels)) for number in seen)
        combinations = [(*combinations[earlier], labels[level]) for earlier, level in pairs]
    names = tuple(stratum_name(plan.strata, combination) for combination in combinations)
    return Strata(names, index, np.array(codes or [index]), tuple(combinations))


def check_count(strata: Strata, plan: Plan) -> None:
    if len(strata.names) > limits.STRATA and not plan.is_additive:
        raise LimitError(
            f"{quoted(plan.strata)} give more than {limits.STRATA:,} strata, which is the "
            "limit. Stratify by fewer or coarser factors"
            + (', or set "strata_model" to "additive".' if len(plan.strata) > 1 else ".")
        )


def as_analysed(
    strata: Strata, arm: np.ndarray, has_outcome: np.ndarray, plan: Plan, notes: list[str]
) -> Strata:
    """The crossed strata, pooled or made one as the plan says."""
    if plan.is_additive:
        if plan.pool_strata_below or plan.pool_strata_smaller_than:
            notes.append("Additive factors form no strata, so nothing was pooled.")
        return Strata(("All patients",), np.zeros_like(arm), strata.factors, ((),))
    if size := plan.pool_strata_smaller_than:
        totals = np.bincount(strata.index)[:, None]
        return _pool(strata, totals, size, f"to reach {size} patients", notes)
    if size := plan.pool_strata_below:
        counts = np.zeros((len(strata.names), arm.max() + 1), int)
        np.add.at(counts, (strata.index[has_outcome], arm[has_outcome]), 1)
        notes.append(
            '"pool_strata_below" looks at the allocation, which can make intervals too short. '
            '"pool_strata_smaller_than" does not.'
        )
        return _pool(strata, counts, size, f"aiming at {size} or more patients in each arm", notes)
    return strata


def _pool(strata: Strata, counts: np.ndarray, below: int, aim: str, notes: list[str]) -> Strata:
    """Merge the strata with under ``below`` patients in some column of ``counts``.

    If the pool is still thin it joins the smallest remaining stratum.
    """
    thin = counts.min(1) < below
    if thin.any() and not thin.all() and counts[thin].sum(0).min() < below:
        thin[np.where(thin, np.inf, counts.sum(1)).argmin()] = True
    if thin.sum() < 2:
        return strata
    merged = list(compress(strata.names, thin))
    kept = list(compress(strata.names, ~thin))
    notes.append(
        f"Strata {quoted(merged, 20)} were pooled, {aim}. Differences between them are no longer "
        f"adjusted for, which can cost precision in their {counts[thin].sum():,} patients."
    )
    return Strata(
        (*kept, f"Pooled ({len(merged)} strata)"),
        np.where(thin, len(kept), np.cumsum(~thin) - 1)[strata.index],
        strata.factors,
        (*compress(strata.levels, ~thin), ()),
        len(merged),
    )
