"""Strategies for intercurrent events, and the simpler covariances of a mixed model."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.hard_trials.case import Analysis, Case, allocation, patients
from benchmarks.hard_trials.repeated import COLUMNS, EFFECT, GROWTH, VISITS, autoregressive

_JUMP = {"intercurrent": {"strategy": "jump_to_reference"}}


def leaving(rng: Generator, frame: pd.DataFrame, y: np.ndarray, log_odds: float) -> pd.DataFrame:
    """Patients leave after a poor outcome, and are not seen again."""
    has_left = (rng.random((len(y), 3)) < expit(log_odds - y[:, :-1])).cumsum(1) > 0
    y[:, 1:][has_left] = np.nan
    return frame.assign(**dict(zip(COLUMNS, y.T, strict=True)))


def skewed_and_unequal(rng: Generator, n: int) -> pd.DataFrame:
    """Twice as many are treated, the errors are skewed, and about two in five leave."""
    frame = patients(rng, n, (1, 2))
    errors = (np.exp(0.5 * autoregressive(rng, n, 0.6)) - np.exp(0.125)) / 0.6
    y = 0.5 * frame.x.to_numpy()[:, None] + errors + 2 * EFFECT * np.outer(frame.arm, GROWTH)
    return leaving(rng, frame, y, -1.6)


def spreading(rng: Generator, n: int) -> pd.DataFrame:
    """The SD doubles over the visits."""
    frame = patients(rng, n)
    errors = (0.6 + 0.8 * GROWTH) * autoregressive(rng, n, 0.6)
    y = 0.5 * frame.x.to_numpy()[:, None] + errors + EFFECT * np.outer(frame.arm, GROWTH)
    return leaving(rng, frame, y, -2.5)


def baseline_drives_dropout(rng: Generator, n: int) -> pd.DataFrame:
    """One visit. The slope on x is 0.8 in control and 0.2 when treated, and x drives dropout."""
    frame = patients(rng, n)
    y = (0.8 - 0.6 * frame.arm) * frame.x + EFFECT * frame.arm + 0.8 * rng.standard_normal(n)
    return frame.assign(y=y.mask(rng.random(n) < expit(1.2 * frame.x - 1.2)))


def stopping(rng: Generator, n: int) -> pd.DataFrame:
    """Half respond. 30% of the treated stop, and 10% of control; a quarter of the rest are lost."""
    frame = patients(rng, n)
    y = (rng.random(n) < expit(frame.x + frame.arm)).astype(float)
    stops = rng.random(n) < 0.1 + 0.2 * frame.arm
    lost = y.mask(rng.random(n) < 0.25)
    return frame.assign(y=lost, complete=y, stopped=pd.Series("yes", frame.index).where(stops))


_COMPOUND = {"visits": {"columns": COLUMNS, "covariance": ["cs"]}}
_COMPOSITE = {"intercurrent": {"strategy": "composite", "reason": "stopped"}, "benefit": "higher"}
CASES = [
    Case(
        "Jump to reference in a small, skewed trial at 2:1",
        skewed_and_unequal,
        60,
        Analysis(VISITS | _JUMP | allocation(1, 2)),
    ),
    Case(
        "Imputed at one visit, where baseline modifies the effect and drives dropout",
        baseline_drives_dropout,
        400,
        Analysis({"intercurrent": {"strategy": "hypothetical"}}, EFFECT),
    ),
    Case(
        "Kenward–Roger with compound symmetry, where the SD grows",
        spreading,
        100,
        Analysis(_COMPOUND | {"variance": "kenward_roger"}, EFFECT),
        "the robust variance",
        Analysis(_COMPOUND, EFFECT),
    ),
    Case(
        "Composite, with other outcomes missing",
        stopping,
        400,
        Analysis(_COMPOSITE, truth_keys={"outcome": "complete"}),
    ),
]
