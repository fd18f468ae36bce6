"""Counts of events."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.hard_trials.case import Analysis, Case, allocation, patients

COUNTS = {"outcome_type": "count"}
_MOST_EVENTS = 60


def events_end_follow_up(rng: Generator, n: int) -> pd.DataFrame:
    """No rate changes. After each event 5% of controls withdraw, and 15% of the treated."""
    frame = patients(rng, n)
    rate = 2 * rng.exponential(size=n) * np.exp(0.4 * frame.x.to_numpy())
    times = rng.exponential(size=(n, _MOST_EVENTS)).cumsum(1) / rate[:, None]
    last = np.minimum(rng.geometric(np.where(frame.arm, 0.15, 0.05)), _MOST_EVENTS)
    years = np.minimum(times[np.arange(n), last - 1], 1)
    counts = (times <= years[:, None]).sum(1)
    first = np.minimum(times[:, 0], 1)
    return frame.assign(y=counts, years=years, first=first, any=(counts > 0).astype(int))


def overdispersed(rng: Generator, n: int) -> pd.DataFrame:
    """Negative binomial counts of size 0.25, with means of 6 and 3."""
    frame = patients(rng, n, (1, 2))
    mean = 6 * 0.5**frame.arm * np.exp(0.3 * frame.x - 0.3**2 / 2)
    counts = rng.poisson(mean * rng.gamma(0.25, 4, n))
    return frame.assign(y=counts, any=(counts > 0).astype(int))


def skewed_covariate(rng: Generator, n: int) -> pd.DataFrame:
    """No effect. The covariate is lognormal, so the model extrapolates for its largest values."""
    frame = patients(rng, n)
    return frame.assign(
        y=rng.poisson(np.exp(0.5 * frame.x) * rng.gamma(2, 1, n)), x=np.exp(frame.x)
    )


_TWO_TO_ONE = COUNTS | allocation(1, 2)
CASES = [
    Case(
        "An event can end follow-up",
        events_end_follow_up,
        600,
        Analysis(COUNTS | {"exposure": "years"}, truth=1),
        "Time to the first event",
        Analysis({"outcome": "first", "status": "any", "event": 1}, truth=1),
    ),
    Case(
        "Very overdispersed counts, 2:1, rate difference",
        overdispersed,
        90,
        Analysis(_TWO_TO_ONE | {"measure": "rate_difference"}, truth=-3),
        "Who had any event",
        Analysis(allocation(1, 2) | {"outcome": "any"}),
    ),
    Case(
        "Very overdispersed counts, 2:1, rate ratio",
        overdispersed,
        90,
        Analysis(_TWO_TO_ONE, truth=0.5),
    ),
    Case(
        "Counts with a skewed covariate, in a small trial",
        skewed_covariate,
        40,
        Analysis(COUNTS, truth=1),
    ),
]
