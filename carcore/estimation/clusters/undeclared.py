"""Whether a column looks like what was randomized: docs/clusters.md, "Undeclared clusters"."""

import numpy as np

from carcore.estimation.batch import Array

_FEWEST_SHARED = 6  # levels that two or more patients hold
_FEWEST_IN_AN_ARM = 2
_LEAST_SHARE = 0.8  # of the patients, in shared levels
_BY_CHANCE = 1e-6
_MANY_STRATA = 6  # with this many, the strata may be the clusters themselves


def keeps_arms_apart(level: Array, arm: Array) -> bool:
    """Whether no level holds two arms. A patient whose level is -1 has none."""
    known = level >= 0
    return _is_function_of(arm[known], level[known])


def looks_randomized(level: Array, arm: Array, stratum: Array) -> bool:
    """Whether patients seem to have been allocated a whole level at a time."""
    known = level >= 0
    if not known.any() or not keeps_arms_apart(level, arm):
        return False
    size = np.bincount(level[known])
    arm_of_level = np.zeros(len(size), np.int64)
    arm_of_level[level[known]] = arm[known]
    is_shared = size >= 2
    shares = np.bincount(arm) / len(arm)
    shared_by_arm = np.bincount(arm_of_level[is_shared], minlength=len(shares))
    if shared_by_arm.sum() < _FEWEST_SHARED or shared_by_arm.min() < _FEWEST_IN_AN_ARM:
        return False
    if size[is_shared].sum() < _LEAST_SHARE * len(arm):
        return False
    # The chance that patients who were randomized one by one would agree in every level.
    log_chance = np.logaddexp.reduce(np.outer(size[is_shared], np.log(shares)), axis=1).sum()
    if log_chance >= np.log(_BY_CHANCE):
        return False
    if len(np.unique(stratum)) >= _MANY_STRATA:
        return True
    cell = stratum * len(shares) + arm
    return not _is_function_of(level[known], cell[known])


def _is_function_of(values: Array, group: Array) -> bool:
    """Whether the values never differ within a group."""
    one_of_group = np.zeros(group.max(initial=0) + 1, values.dtype)
    one_of_group[group] = values
    return bool((one_of_group[group] == values).all())
