"""A randomization test takes short cuts, which must not change its statistic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from carcore.catalog import COMMON_MMRM, LOGRANK
from carcore.diagnostics.null_statistics import refitted, statistics_of
from tests.random_plans.test_random_plans import SEEDS, analysed


@pytest.mark.parametrize("seed", SEEDS)
def test_the_quick_statistics_are_those_of_refitting(seed):
    _, results = analysed(seed)
    if results is None or results.primary_estimator not in (*COMMON_MMRM, *LOGRANK):
        return
    arms = np.random.default_rng(seed).permuted(np.tile(results.trial.batch.arm, (3, 1)), axis=1)
    assert_allclose(statistics_of(results)(arms), refitted(results, arms), rtol=1e-5, atol=1e-5)
