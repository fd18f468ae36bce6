"""The conventional analyses that stand beside the primary, where events are few."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.hard_trials.case import Analysis, Case, Score, patients, prepared
from carcore import Plan, Results, diagnostics
from carcore.analysis import analyze_trial

_ONE_ESTIMATOR = {"primary": "fisher_mim", "estimators": ["fisher_mim"], "event": 1}


def rare_events(rng: Generator, n: int) -> pd.DataFrame:
    """Risks of 1%, 3% and 8% by site in control, and 3 points more on treatment."""
    frame = patients(rng, n, (1, 2))
    risk = np.array([0.01, 0.03, 0.08])[frame.site] + 0.03 * frame.arm
    return frame.assign(y=(rng.random(n) < risk).astype(int))


def nearly_separated(rng: Generator, n: int) -> pd.DataFrame:
    """A strong covariate, a site that often has no events, and a conditional odds ratio of 1/2."""
    frame = patients(rng, n)
    log_odds = np.array([-5, -2, -1.5])[frame.site] + 1.5 * frame.x - np.log(2) * frame.arm
    return frame.assign(y=(rng.random(n) < expit(log_odds)).astype(int))


def score(
    analysis: Callable[[Results], pd.DataFrame],
    frames: Sequence[pd.DataFrame],
    plan: Plan,
    truth: float,
) -> Iterator[Score]:
    """A row with a number counts as uncautioned, since these have no cautions of their own."""
    for trial in prepared(frames, plan):
        row = analysis(analyze_trial(trial)).iloc[0]
        yield Score(not np.isnan(row.estimate), row.ci_low <= truth <= row.ci_high)


CASES = [
    Case(
        "Miettinen–Nurminen: risks of 1% to 11%, 2:1",
        rare_events,
        150,
        Analysis(_ONE_ESTIMATOR, 0.03, partial(score, diagnostics.miettinen_nurminen)),
    ),
    Case(
        "Conventional logistic model: about 19 events, a site often with none",
        nearly_separated,
        150,
        Analysis(_ONE_ESTIMATOR, 0.5, partial(score, diagnostics.conventional_model)),
    ),
]
