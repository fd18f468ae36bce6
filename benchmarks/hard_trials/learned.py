"""The lasso, in a population unlike those of docs/learned.md."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.hard_trials.case import Analysis, Case, allocation, patients

_MARKERS = [f"marker {number}" for number in range(12)]


def skewed_markers(rng: Generator, n: int) -> pd.DataFrame:
    """Correlated lognormal markers, of which one modifies the effect. The arms' errors differ."""
    frame = patients(rng, n, (1, 2))
    logs = 0.6 * rng.standard_normal((n, 1)) + 0.8 * rng.standard_normal((n, len(_MARKERS)))
    effect = 0.5 + 0.5 * logs[:, 0]
    errors = (1.5 - 0.5 * frame.arm) * rng.standard_t(5, n)
    y = 0.5 * frame.x + 0.3 * logs[:, :4].sum(1) + effect * frame.arm + errors
    return frame.join(pd.DataFrame(np.exp(logs), columns=_MARKERS)).assign(y=y)


_LASSO = {"primary": "lasso_mim", "covariates": ["x", "gappy", *_MARKERS]}
CASES = [
    Case(
        "`lasso_mim` on skewed markers, 2:1",
        skewed_markers,
        120,
        Analysis(_LASSO | allocation(1, 2), 0.5),
    )
]
