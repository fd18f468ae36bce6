"""Repeated measures with dropout that is missing at random."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.hard_trials.case import Analysis, Case, patients

COLUMNS = ["v1", "v2", "v3", "y"]
VISITS = {"visits": {"columns": COLUMNS}}
EFFECT = 0.4  # at the last visit
GROWTH = np.linspace(0.25, 1, len(COLUMNS))


def autoregressive(rng: Generator, n: int, correlation: np.ndarray | float) -> np.ndarray:
    """(n, T) errors of unit variance."""
    errors = rng.standard_normal((len(COLUMNS), n))
    for visit in range(1, len(COLUMNS)):
        fresh = np.sqrt(1 - correlation**2) * errors[visit]
        errors[visit] = correlation * errors[visit - 1] + fresh
    return errors.T


def with_dropout(
    rng: Generator, frame: pd.DataFrame, y: np.ndarray, log_odds: np.ndarray
) -> pd.DataFrame:
    """Add the effect. ``log_odds`` (n, T - 1) are those of leaving after each visit."""
    y = y + EFFECT * np.outer(frame.arm, GROWTH)
    has_left = (rng.random(log_odds.shape) < expit(log_odds)).cumsum(1) > 0
    y[:, 1:][has_left] = np.nan
    return frame.assign(**dict(zip(COLUMNS, y.T, strict=True)))


def slopes_differ(rng: Generator, n: int) -> pd.DataFrame:
    """The slope on x is 0.6, falling to 0.1 when treated, and x drives dropout."""
    frame = patients(rng, n)
    x = frame.x.to_numpy()[:, None]
    y = (0.6 - 0.5 * np.outer(frame.arm, GROWTH)) * x + 0.8 * autoregressive(rng, n, 0.6)
    return with_dropout(rng, frame, y, np.tile(x - 2.2, len(COLUMNS) - 1))


def covariances_differ(rng: Generator, n: int) -> pd.DataFrame:
    """Correlations of 0.5 and 0.8, the treated SD rising to 1.4. Outcomes drive dropout."""
    frame = patients(rng, n)
    sd = 1 + 0.4 * np.outer(frame.arm, GROWTH)
    errors = sd * autoregressive(rng, n, np.where(frame.arm, 0.8, 0.5))
    y = 0.5 * frame.x.to_numpy()[:, None] + errors
    last_outcome = (y + EFFECT * np.outer(frame.arm, GROWTH))[:, :-1]
    return with_dropout(rng, frame, y, last_outcome - 2.3)


_COMMON = Analysis(VISITS, EFFECT)
_BY_ARM = Analysis(VISITS | {"primary": "mmrm_by_arm"}, EFFECT)
CASES = [
    Case(
        "Baseline modifies the effect and drives dropout",
        slopes_differ,
        400,
        _COMMON,
        "`mmrm_by_arm`",
        _BY_ARM,
    ),
    Case(
        "The arms' covariances differ", covariances_differ, 200, _COMMON, "`mmrm_by_arm`", _BY_ARM
    ),
]
