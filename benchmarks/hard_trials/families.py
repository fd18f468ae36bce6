"""Several arms and endpoints, with no effect. A trial is wrong if any verdict claims one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.hard_trials.case import Analysis, Case, Score, patients
from carcore import Plan, analyze


def no_effects(rng: Generator, n: int) -> pd.DataFrame:
    """Three arms, and two outcomes that correlate."""
    frame = patients(rng, n, (1, 1, 1))
    y = 0.5 * frame.x + rng.standard_normal(n)
    return frame.assign(y=y, event=np.where(0.5 * y + rng.logistic(size=n) > 0, 1, 0))


def score_verdicts(frames: Sequence[pd.DataFrame], plan: Plan, _truth: float) -> Iterator[Score]:
    """Every verdict counts, with or without a caution."""
    for frame in frames:
        results = analyze(frame, plan)
        endpoints = results, *results.endpoints.values()
        verdicts = {row.verdict for endpoint in endpoints for row in endpoint.primaries}
        yield Score(True, "differs" not in verdicts)


_ONE_ESTIMATOR = {"primary": "fisher_mim", "estimators": ["fisher_mim"]}
_FAMILY = _ONE_ESTIMATOR | {"endpoints": [{"outcome": "event"} | _ONE_ESTIMATOR]}
CASES = [
    Case(
        f"Three arms and two endpoints, `{multiplicity}`: no false verdict",
        no_effects,
        180,
        Analysis(_FAMILY | {"multiplicity": multiplicity}, 0, score_verdicts),
    )
    for multiplicity in ("holm", "sequence")
]
