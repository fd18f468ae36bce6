"""Each of the five conditions, from both sides."""

import numpy as np

from carcore.estimation.clusters.undeclared import looks_randomized


def clusters(n_clusters=12, size=10):
    level = np.repeat(np.arange(n_clusters), size)
    return level, level % 2, np.zeros_like(level)


def test_one_patient_in_the_other_arm_rules_a_column_out():
    level, arm, stratum = clusters()
    assert looks_randomized(level, arm, stratum)
    arm[0] = 1
    assert not looks_randomized(level, arm, stratum)


def test_six_shared_levels_are_needed_and_two_in_every_arm():
    assert looks_randomized(*clusters(6))
    assert not looks_randomized(*clusters(5))
    level, _, stratum = clusters(8)
    assert looks_randomized(level, (level < 2).astype(int), stratum)
    assert not looks_randomized(level, (level < 1).astype(int), stratum)


def test_blanks_and_lone_patients_count_against_the_four_fifths():
    level, arm, stratum = clusters(10)
    place = np.arange(100) % 10
    for others in (-1, 100 + np.arange(100)):
        assert looks_randomized(np.where(place < 2, others, level), arm, stratum)
        assert not looks_randomized(np.where(place < 3, others, level), arm, stratum)


def test_a_few_couples_could_agree_by_chance():
    assert not looks_randomized(*clusters(18, size=2))  # 2^-18 is above one in a million
    assert looks_randomized(*clusters(20, size=2))


def test_a_code_for_arm_and_stratum_is_no_cluster_unless_the_strata_are_many():
    level, arm, _ = clusters(10)
    assert not looks_randomized(level, arm, level // 2)
    level, arm, _ = clusters(12)
    assert looks_randomized(level, arm, level // 2)
    assert looks_randomized(level, arm, level // 4)
