"""Trials with nothing wrong, in which every caution is a false alarm.

Those of the newer outcomes are minimized on two factors, and adjusted for them additively.
"""

from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.hard_trials import repeated
from benchmarks.hard_trials.case import Analysis, Case, patients
from benchmarks.hard_trials.counts import COUNTS
from benchmarks.hard_trials.survival import TIMES, followed

_LARGEST_MINIMIZED = 10_000  # minimization is slow, and a huge trial's truth does not depend on it


def plain(kind: str, design: str, rng: Generator, n: int) -> pd.DataFrame:
    frame = patients(rng, n, design=design if n <= _LARGEST_MINIMIZED else "block")
    prognosis = (0.5 * frame.x + 0.2 * (frame.site - 1) + 0.3 * (frame.sex - 0.5)).to_numpy()
    signal = prognosis - 0.4 * frame.arm.to_numpy()
    if kind == "time":
        return followed(frame, rng.exponential(np.exp(-signal)), rng.uniform(0.5, 4, n))
    if kind == "count":
        years = rng.uniform(0.5, 2, n)
        counts = rng.poisson(years * np.exp(signal) * rng.gamma(2, 0.5, n))
        return frame.assign(y=counts, years=years)
    if kind == "visits":
        y = prognosis[:, None] + repeated.autoregressive(rng, n, 0.6)
        return repeated.with_dropout(rng, frame, y, 0.5 * y[:, :-1] - 2.5)
    if kind == "continuous":
        return frame.assign(y=signal + rng.standard_normal(n))
    cuts = [0] if kind == "binary" else [-1.5, -0.3, 1]
    return frame.assign(y=np.digitize(signal + rng.logistic(size=n), cuts))


def _case(
    name: str, kind: str, design: str, keys: dict[str, object], truth: float | None = None
) -> Case:
    if design == "minimization":
        name += ", minimized"
        keys = keys | {"strata": ["site", "sex"], "strata_model": "additive"}
    return Case(f"Plain: {name}", partial(plain, kind, design), 200, Analysis(keys, truth))


_RESTRICTED_MEAN = {"horizon": 1.5, "measure": "rmst_difference"}
CASES = [
    _case("continuous", "continuous", "block", {}, -0.4),
    _case("binary", "binary", "block", {}),
    _case("hazard ratio", "time", "block", {**TIMES}),
    _case("restricted mean", "time", "minimization", {**TIMES, **_RESTRICTED_MEAN}),
    _case("win odds", "ordinal", "minimization", {"outcome_type": "ordinal"}),
    _case("rate ratio", "count", "minimization", {**COUNTS, "exposure": "years"}, np.exp(-0.4)),
    _case("repeated measures", "visits", "minimization", {**repeated.VISITS}, repeated.EFFECT),
]
