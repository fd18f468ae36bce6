"""The ways in which whole clusters could have been allocated, for the randomization test."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from carcore.estimation.batch import Array


def count_allocations(arm: Array, stratum: Array) -> int:
    """How many distinct allocations keep each stratum's number of clusters in each arm."""
    count = 1
    for members in _members_by_stratum(stratum):
        unassigned = len(members)
        for in_arm in np.bincount(arm[members]).tolist():
            count *= math.comb(unassigned, in_arm)
            unassigned -= in_arm
    return count


def list_allocations(arm: Array, stratum: Array) -> Array:
    """(allocations, G) every one of them, the observed one included."""
    allocations = arm[None].copy()
    for members in _members_by_stratum(stratum):
        orders = np.array(list(_distinct_orders(np.bincount(arm[members]).tolist())))
        earlier = len(allocations)
        allocations = np.repeat(allocations, len(orders), axis=0)
        allocations[:, members] = np.tile(orders, (earlier, 1))
    return allocations


def _members_by_stratum(stratum: Array) -> list[Array]:
    by_stratum = np.argsort(stratum, kind="stable")
    return np.split(by_stratum, np.flatnonzero(np.diff(stratum[by_stratum])) + 1)


def _distinct_orders(counts: list[int]) -> Iterator[Array]:
    """Every sequence that holds ``counts[a]`` copies of each arm a."""
    if len(counts) == 1:
        yield np.zeros(counts[0], np.int64)
        return
    n = sum(counts)
    last_arm = len(counts) - 1
    for others in _distinct_orders(counts[:-1]):
        for places in combinations(range(n), len(others)):
            order = np.full(n, last_arm)
            order[list(places)] = others
            yield order
