"""Times to an event."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.hard_trials.case import Analysis, Case, allocation, patients

TIMES = {"status": "died", "event": 1}


def followed(frame: pd.DataFrame, event: np.ndarray, end: np.ndarray | float) -> pd.DataFrame:
    return frame.assign(y=np.minimum(event, end), died=(event <= end).astype(int))


def seen_at_visits(rng: Generator, n: int) -> pd.DataFrame:
    """40% of typical controls fail in each of six intervals, and the hazard ratio is 0.6."""
    frame = patients(rng, n)
    hazard = -np.log(0.6) * 0.6**frame.arm * np.exp(0.3 * frame.x)
    frame = followed(frame, rng.exponential(1 / hazard), 6)
    return frame.assign(exact=frame.y, y=np.ceil(frame.y))


def censored_by_prognosis(rng: Generator, n: int) -> pd.DataFrame:
    """No effect. Treated patients at high risk drop out."""
    frame = patients(rng, n)
    risk = np.exp(0.8 * frame.x)
    dropout = rng.exponential(1 / np.where(frame.arm, 0.15 * risk, 0.05))
    frame = followed(frame, rng.exponential(1 / (0.35 * risk)), np.minimum(dropout, 4))
    return frame.assign(x_group=pd.qcut(frame.x, 5, labels=False))


def halved_hazard(rng: Generator, n: int) -> pd.DataFrame:
    frame = patients(rng, n, (1, 2))
    hazard = 0.3 * 0.5**frame.arm * np.exp(0.5 * frame.x)
    return followed(frame, rng.exponential(1 / hazard), rng.uniform(2, 6, n))


def crossing_hazards(rng: Generator, n: int) -> pd.DataFrame:
    """Weibull times, of shape 0.8 in control and 1.4 when treated."""
    frame = patients(rng, n, (1, 3))
    shape = np.where(frame.arm, 1.4, 0.8)
    event = (rng.exponential(size=n) * np.exp(-0.5 * frame.x)) ** (1 / shape)
    return followed(frame, event, rng.uniform(1, 4, n))


def _restricted_mean(horizon: float, treated: int) -> Analysis:
    keys = {"horizon": horizon, "measure": "rmst_difference"}
    return Analysis(TIMES | allocation(1, treated) | keys)


_EXACT = {"outcome": "exact"}
CASES = [
    Case(
        "Events seen at six visits",
        seen_at_visits,
        600,
        Analysis(TIMES, truth_keys=_EXACT),
        "Efron's ties",
        Analysis(TIMES | {"ties": "efron"}, truth_keys=_EXACT),
    ),
    Case(
        "Censoring follows prognosis in one arm",
        censored_by_prognosis,
        600,
        Analysis(TIMES, truth=1),
        "Fifths of x among the strata",
        Analysis(TIMES | {"strata": ["site", "x_group"]}, truth=1),
    ),
    Case(
        "Restricted mean at an early horizon, 2:1",
        halved_hazard,
        240,
        _restricted_mean(1 / 6, treated=2),
        "A later horizon",
        _restricted_mean(2, treated=2),
    ),
    Case(
        "Crossing hazards, 3:1",
        crossing_hazards,
        160,
        Analysis(TIMES | allocation(1, 3)),
        "Restricted mean",
        _restricted_mean(1.5, treated=3),
    ),
]
