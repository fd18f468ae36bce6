"""Cross the stratifying factors, and pool thin strata."""

from collections.abc import Sequence
from dataclasses import dataclass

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


def cross_factors(columns: Sequence[Column], n: int, plan: Plan, notes: list[str]) -> Strata:
    """Only the combinations that occur become strata."""
    names, index, factors = [""], np.zeros(n, np.int64), []
    for column in columns:
        levels = levels_of(column, plan, notes)
        if gaps := int(column.missing.sum()):
            notes.append(
                f'{counted(gaps, "patient")} without a value of "{column.name}": kept, as a '
                "stratum of their own."
            )
        labels = [*levels.names, NOT_RECORDED]
        if len(columns) > 1:
            labels = [f"{column.name} {label}" for label in labels]
        factors.append(levels.codes % len(labels))
        seen, index = np.unique(index * len(labels) + factors[-1], return_inverse=True)
        if len(seen) > limits.STRATA:
            raise LimitError(
                f"{quoted(plan.strata)} give more than {limits.STRATA:,} strata, which is the "
                "limit. Stratify by fewer or coarser factors."
            )
        names = [
            f"{names[s // len(labels)]}, {labels[s % len(labels)]}".removeprefix(", ") for s in seen
        ]
    return Strata(
        tuple(names) if columns else ("All patients",), index, np.array(factors or [index])
    )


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
    return Strata((*kept, f"Pooled ({len(merged)} strata)"), position[strata.index], strata.factors)
