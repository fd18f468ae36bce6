"""What a hard trial is, and how it is scored."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator

from benchmarks.publish import JOBS
from carcore import Plan, prepare
from carcore.analysis import on_own_scale, recommend
from carcore.analysis.comparison import ReportedEffect, notes_on
from carcore.diagnostics.subsets import as_own_trial
from carcore.estimation.designs import randomize
from carcore.preparation import Trial

SHARED_KEYS = {
    "outcome": "y",
    "treatment": "arm",
    "control": "0",
    "strata": ["site"],
    "covariates": ["x", "noise", "gappy"],
}
_HUGE = 400_000
_TRIALS_PER_JOB = 20

Draw = Callable[[Generator, int], pd.DataFrame]  # a trial of so many patients


class Score(NamedTuple):
    """How one analysis of one trial fared. No result counts as a caution, and as a miss."""

    is_ok: bool
    covers: bool


# Scores several trials under one plan, given the true value.
Scorer = Callable[[Sequence[pd.DataFrame], Plan, float], Iterable[Score]]


def prepared(frames: Sequence[pd.DataFrame], plan: Plan) -> Iterator[Trial]:
    """Each frame as a trial. They are read as one table, to save most of the time."""
    together = prepare(pd.concat(frames, ignore_index=True), plan)
    source = together.positions // len(frames[0])
    return (as_own_trial(together, source == number) for number in range(len(frames)))


def score_primary(frames: Sequence[pd.DataFrame], plan: Plan, truth: float) -> Iterator[Score]:
    """The primary row as ``analyze`` makes it, without the time that the other rows take."""
    for trial in prepared(frames, plan):
        estimator = plan.primary or recommend(trial).estimator
        notes = notes_on(trial, estimator, 1, trial.measure, trial.visit)
        yield Score(not notes, _covers(trial, estimator, truth))


def score_remedy(frames: Sequence[pd.DataFrame], plan: Plan, truth: float) -> Iterator[Score]:
    """The primary interval, whatever its cautions."""
    for trial in prepared(frames, plan):
        yield Score(True, _covers(trial, plan.primary or recommend(trial).estimator, truth))


def _covers(trial: Trial, estimator: str, truth: float) -> bool:
    reported = _reported(trial, estimator)
    return reported.ci_low <= truth <= reported.ci_high


def _reported(trial: Trial, estimator: str) -> ReportedEffect:
    effect = trial.engine.effects(estimator, 1, trial.plan.variance)[trial.measure]
    return on_own_scale(trial, effect, trial.measure)


@dataclass(frozen=True)
class Analysis:
    """A plan's keys, and the true value of its measure.

    If ``truth`` is None it is the estimate, without covariates, in one huge trial.
    """

    keys: Mapping[str, Any] = field(default_factory=dict)
    truth: float | None = None
    score: Scorer | None = None  # by default, of the primary row
    truth_keys: Mapping[str, Any] = field(default_factory=dict)  # what differs in the huge trial

    @property
    def plan(self) -> Plan:
        return Plan.from_dict(SHARED_KEYS | dict(self.keys))

    def true_value(self, draw: Draw) -> float:
        if self.truth is not None:
            return self.truth
        keys = SHARED_KEYS | dict(self.keys) | {"covariates": [], "primary": None}
        huge = draw(np.random.default_rng(0), _HUGE)
        trial = prepare(huge, Plan.from_dict(keys | dict(self.truth_keys)))
        return _reported(trial, recommend(trial).estimator).estimate


@dataclass(frozen=True)
class Case:
    """A kind of trial, its analysis, and the remedy that its caution names, if there is one."""

    name: str
    draw: Draw
    n: int
    analysis: Analysis
    remedy_name: str = ""
    remedy: Analysis | None = None


def patients(
    rng: Generator, n: int, ratio: tuple[int, ...] = (1, 1), design: str = "block"
) -> pd.DataFrame:
    """Three sites, a covariate ``x``, and two of noise, one with 15% gaps. ``ratio`` is C:T.

    Minimization also balances ``sex``.
    """
    site, sex = rng.integers(3, size=n), rng.integers(2, size=n)
    arm = randomize(design, rng, site[None], np.array([[site, sex]]), ratio)[0]
    x, noise, gappy = rng.standard_normal((3, n))
    gappy[rng.random(n) < 0.15] = np.nan
    return pd.DataFrame(
        {"arm": arm, "site": site, "sex": sex, "x": x, "noise": noise, "gappy": gappy}
    )


def allocation(control: int, treated: int) -> dict[str, Any]:
    return {"allocation": {"0": control, "1": treated}}


def scores(case: Case, analysis: Analysis, trials: int, default: Scorer) -> np.ndarray:
    """(trials, 2) the ``Score`` of each. Every analysis of a case sees the same trials."""
    plan = analysis.plan
    truth = analysis.true_value(case.draw)

    def some(first: int) -> list[Score]:
        seeds = range(first, min(first + _TRIALS_PER_JOB, trials))
        frames = [case.draw(np.random.default_rng([23, seed]), case.n) for seed in seeds]
        return list((analysis.score or default)(frames, plan, truth))

    jobs = (delayed(some)(first) for first in range(0, trials, _TRIALS_PER_JOB))
    return np.concatenate(Parallel(JOBS)(jobs))


def measure(case: Case, trials: int) -> dict[str, Any]:
    """One row of the results."""
    is_ok, covers = scores(case, case.analysis, trials, score_primary).T
    remedy_coverage = np.nan
    if case.remedy:
        remedy_coverage = scores(case, case.remedy, trials, score_remedy)[:, 1].mean()
    return {
        "trial": f"{case.name}, n = {case.n}",
        "trials": trials,
        "coverage": covers.mean(),
        "cautioned": 1 - is_ok.mean(),
        "ok_and_missed": (is_ok & ~covers).mean(),
        "remedy": case.remedy_name,
        "remedy_coverage": remedy_coverage,
    }
