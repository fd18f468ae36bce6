from itertools import permutations

import numpy as np

from carcore.estimation.clusters.allocations import count_allocations, list_allocations


def test_the_list_holds_each_permutation_within_strata_once():
    arm = np.array([0, 2, 1, 2, 0, 0, 2, 1])
    stratum = np.array([3, 0, 3, 3, 0, 3, 0, 7])
    expected = {
        tuple(arm[list(order)])
        for order in permutations(range(8))
        if (stratum[list(order)] == stratum).all()
    }
    listed = list_allocations(arm, stratum)
    assert set(map(tuple, listed)) == expected
    assert len(listed) == count_allocations(arm, stratum) == 36


def test_a_count_too_large_to_list_is_exact():
    assert count_allocations(np.arange(200) % 2, np.arange(200) // 2) == 2**100
