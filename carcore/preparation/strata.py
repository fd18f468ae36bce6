"""Cross the stratifying factors, and pool thin strata."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from carcore import limits
from carcore.errors import LimitError, counted, quoted
from carcore.plan import Plan
from carcore.table.column import Column
from carcore.table.values import levels_of

NOT_RECORDED = "(not recorded)"


@dataclass(frozen=True)
class Strata:
    names: tuple[str, ...]
    index: np.ndarray  # (n,)
    factors: np.ndarray  # (f, n) level of each factor
    levels: tuple[tuple[str, ...], ...]  # of each stratum; none for a pool


def stratum_name(factors: Sequence[str], levels: Sequence[str]) -> str:
    if len(levels) < 2:
        return levels[0] if levels else "All patients"
    return ", ".join(f"{factor} {level}" for factor, level in zip(factors, levels, strict=True))


def cross_factors(columns: Sequence[Column], n: int, plan: Plan, notes: list[str]) -> Strata:
    """Only the combinations that occur become strata."""
    combinations: list[tuple[str, ...]] = [()]
    index, factors = np.zeros(n, np.int64), []
    for column in columns:
        levels = levels_of(column, plan, notes)
        if gaps := int(column.missing.sum()):
            notes.append(
                f'{counted(gaps, "patient")} without a value of "{column.name}": kept, as a '
                f"{'stratum' if len(columns) == 1 else 'level'} of their own."
            )
        labels = [*levels.names, NOT_RECORDED]
        factors.append(levels.codes % len(labels))
        seen, index = np.unique(index * len(labels) + factors[-1], return_inverse=True)
        if len(seen) > limits.STRATA:
            raise LimitError(
                f"{quoted(plan.strata)} give more than {limits.STRATA:,} strata, which is the "
                "limit. Stratify by fewer or coarser factors."
            )
        combinations = [(*combinations[s // len(labels)], labels[s % len(labels)]) for s in seen]
    names = tuple(stratum_name(plan.strata, each) for each in combinations)
    return Strata(names, index, np.array(factors or [index]), tuple(combinations))


def pool_thin(strata: Strata, counts: np.ndarray, below: int, notes: list[str]) -> Strata:
    """Merge the strata with under ``below`` patients in some arm; ``counts`` is (K, A).

    If the pool is still thin it joins the smallest remaining stratum.
    """
    thin = counts.min(1) < below
    if thin.any() and not thin.all() and counts[thin].sum(0).min() < below:
        thin[np.where(thin, np.inf, counts.sum(1)).argmin()] = True
    if thin.sum() < 2:
        return strata
    merged = [name for name, pooled in zip(strata.names, thin, strict=True) if pooled]
    kept = [name for name, pooled in zip(strata.names, thin, strict=True) if not pooled]
    notes.append(
        f"Strata {quoted(merged, 20)} were pooled, aiming at {below} or more patients in each arm."
    )
    position = np.where(thin, len(kept), np.cumsum(~thin) - 1)
    return Strata(
        (*kept, f"Pooled ({len(merged)} strata)"),
        position[strata.index],
        strata.factors,
        (*compress(strata.levels, ~thin), ()),
    )
