"""Binary outcomes, responders and ordered levels."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, logit

from benchmarks.hard_trials.case import (
    Analysis,
    Case,
    Score,
    allocation,
    patients,
    prepared,
)
from carcore import Plan
from carcore.analysis import analyze_trial
from carcore.diagnostics import score_intervals
from carcore.diagnostics.subsets import effects_within


def small_subgroup(rng: Generator, n: int) -> pd.DataFrame:
    """Risks of 16% and 8%, and a subgroup that holds a tenth of the patients."""
    frame = patients(rng, n, (1, 2))
    risk = np.where(frame.arm, 0.08, 0.16) * 2 * expit(frame.x)
    return frame.assign(
        y=(rng.random(n) < risk).astype(int), rare=(rng.random(n) < 0.1).astype(int)
    )


def score_subgroup(frames: Sequence[pd.DataFrame], plan: Plan, truth: float) -> Iterator[Score]:
    for frame, trial in zip(frames, prepared(frames, plan), strict=True):
        members = {"rare": frame.rare.to_numpy() == 1}
        row = effects_within(analyze_trial(trial), members, str(plan.primary)).iloc[0]
        yield Score(not row.notes, row.ci_low <= truth <= row.ci_high)


def score_crude_interval(
    frames: Sequence[pd.DataFrame], plan: Plan, truth: float
) -> Iterator[Score]:
    for trial in prepared(frames, plan):
        interval = score_intervals(analyze_trial(trial)).iloc[0]
        yield Score(True, interval.ci_low <= truth <= interval.ci_high)


def floor(rng: Generator, n: int) -> pd.DataFrame:
    """About 92% of controls are at the lowest of four levels."""
    frame = patients(rng, n, (1, 2))
    latent = 0.5 * frame.x - 0.7 * frame.arm + rng.logistic(size=n)
    return frame.assign(y=np.digitize(latent, logit([0.927, 0.96, 0.985])))


def skewed_score(rng: Generator, n: int) -> pd.DataFrame:
    """The treatment raises a skewed score, and spreads it."""
    frame = patients(rng, n, (1, 2))
    base = 20 + 4 * frame.x
    change = -frame.x + rng.gamma(2, 1.5 + frame.arm)
    return frame.assign(base=base, y=base + change)


def at_the_margin(rng: Generator, n: int) -> pd.DataFrame:
    """98% of controls are cured, and ten points fewer of the treated."""
    frame = patients(rng, n)
    return frame.assign(y=(rng.random(n) < np.where(frame.arm, 0.88, 0.98)).astype(int))


def score_margin(frames: Sequence[pd.DataFrame], plan: Plan, truth: float) -> Iterator[Score]:
    """The interval by which the verdict judges. It counts as ``ok``, since the verdict is given."""
    for results in map(analyze_trial, prepared(frames, plan)):
        evidence = results.judgement(results.primary).evidence
        yield Score(True, evidence.ci_low <= truth <= evidence.ci_high)


_ONE_ESTIMATOR = {"estimators": ["fisher_none"]}
_RESPONDERS = allocation(1, 2) | {"change_from": "base", "responder": {"at_least": 4}}
_OFF_THE_FLOOR = allocation(1, 2) | _ONE_ESTIMATOR | {"responder": {"above": 0}, "covariates": []}
_MARGIN = {"event": 1, "benefit": "higher", "margin": 0.1, "covariates": []}
CASES = [
    Case(
        "A subgroup of a tenth, with few events, 2:1",
        small_subgroup,
        400,
        Analysis(allocation(1, 2) | _ONE_ESTIMATOR | {"primary": "tom_mim"}, -0.08, score_subgroup),
    ),
    Case(
        "A floor, 2:1",
        floor,
        120,
        Analysis(allocation(1, 2) | {"outcome_type": "ordinal"}),
        "Score interval at the cut",
        Analysis(_OFF_THE_FLOOR, score=score_crude_interval),
    ),
    Case("Responders on a skewed change, 2:1", skewed_score, 150, Analysis(_RESPONDERS)),
    Case(
        "Few failures, at the margin: the verdict's interval",
        at_the_margin,
        80,
        Analysis(_MARGIN | _ONE_ESTIMATOR, -0.1, score_margin),
    ),
]
