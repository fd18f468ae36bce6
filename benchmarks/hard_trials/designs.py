"""Cluster trials, matched pairs and competing risks."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.hard_trials.case import Analysis, Case, Score, allocation, patients, score_primary
from carcore import Plan

CLUSTERS = {"cluster": "clinic"}
PAIRS = {"strata": ["pair"]}
COMPETING = {"status": "status", "event": 1, "competing": [2]}
_PER_CLINIC = 20


def _in_clinics(rng: Generator, size: np.ndarray, block: list[int]) -> pd.DataFrame:
    """Clinics are allocated in blocks within two sites. ``shared`` is each one's own level."""
    n_clinics = len(size)
    arm = rng.permuted(np.tile(block, (n_clinics // len(block), 1)), axis=1).ravel()
    clinic = np.repeat(np.arange(n_clinics), size)
    return patients(rng, len(clinic)).assign(
        clinic=clinic,
        arm=arm[clinic],
        site=clinic * 2 // n_clinics,
        shared=rng.standard_normal(n_clinics)[clinic],
    )


def one_huge_clinic(rng: Generator, n: int) -> pd.DataFrame:
    """Of 16 clinics, one holds 40% of the patients. The ICC is 0.1."""
    size = rng.permutation([n * 2 // 5, *[n // 25] * 15])
    frame = _in_clinics(rng, size, [0, 1])
    noise = frame.shared / 3 + rng.standard_normal(len(frame))
    return frame.assign(y=0.5 * frame.x + 0.3 * frame.arm + noise)


def few_variable_controls(rng: Generator, n: int) -> pd.DataFrame:
    """At 2:1, the control clinics vary three times as much as the others."""
    frame = _in_clinics(rng, rng.poisson(_PER_CLINIC, n // _PER_CLINIC), [0, 1, 1])
    noise = frame.shared * np.where(frame.arm, 0.2, 0.6) + rng.standard_normal(len(frame))
    return frame.assign(y=0.5 * frame.x + 0.3 * frame.arm + noise)


def outbreaks(rng: Generator, n: int) -> pd.DataFrame:
    """A rare event whose risk varies widely between clinics. The arm halves it."""
    frame = _in_clinics(rng, rng.poisson(50, n // 50), [0, 1])
    risk = 0.1 * expit(1.8 * frame.shared - 0.5) * 0.5**frame.arm
    return frame.assign(y=(rng.random(len(frame)) < risk).astype(int))


def undeclared(rng: Generator, n: int) -> pd.DataFrame:
    frame = _in_clinics(rng, rng.poisson(_PER_CLINIC, n // _PER_CLINIC), [0, 1])
    y = 0.5 * frame.x + frame.shared / 3 + rng.standard_normal(len(frame))
    return frame.assign(y=y).drop(columns="shared")


def _in_pairs(rng: Generator, n: int) -> pd.DataFrame:
    pair = np.arange(n) // 2
    shared = rng.standard_normal(n // 2)[pair]
    return patients(rng, n).assign(pair=pair, arm=np.arange(n) % 2, shared=shared)


def paired_events(rng: Generator, n: int) -> pd.DataFrame:
    """The arm multiplies every patient's risk by 0.7."""
    frame = _in_pairs(rng, n)
    risk = expit(frame.shared + 0.7 * frame.x) * 0.7**frame.arm
    return frame.assign(y=(rng.random(n) < risk).astype(int))


def paired_counts(rng: Generator, n: int) -> pd.DataFrame:
    """Negative binomial counts of size 1, and a rate ratio of 0.7."""
    frame = _in_pairs(rng, n)
    mean = 3 * np.exp(0.5 * frame.shared + 0.3 * frame.x) * 0.7**frame.arm
    return frame.assign(y=rng.poisson(mean * rng.exponential(size=n)))


def pairs_with_dropouts(rng: Generator, n: int) -> pd.DataFrame:
    """No effect, and a tenth of the outcomes are missing."""
    frame = _in_pairs(rng, n)
    y = frame.shared + 0.5 * frame.x + rng.standard_normal(n)
    return frame.assign(y=y.mask(rng.random(n) < 0.1))


def death_dominates(rng: Generator, n: int) -> pd.DataFrame:
    """The arm leaves the event's hazard alone, and doubles that of a commoner competing one."""
    frame = patients(rng, n, (1, 2))
    event = rng.exponential(np.exp(-0.5 * frame.x) / 0.35)
    death = rng.exponential(np.exp(-0.7 * frame.x) / (0.5 * 2**frame.arm))
    ends = np.array([rng.uniform(0.5, 6, n), event, death])
    return frame.assign(y=ends.min(0), status=ends.argmin(0))


def _score_one_by_one(frames: Sequence[pd.DataFrame], plan: Plan, truth: float) -> Iterator[Score]:
    """A design is recognised from a whole table, so these trials cannot be read together."""
    for frame in frames:
        yield from score_primary([frame], plan, truth)


_alone = partial(Analysis, score=_score_one_by_one)
_AT_HORIZON = COMPETING | allocation(1, 2) | {"horizon": 1.5}
CASES = [
    Case("Clusters: one of 16 holds 40%", one_huge_clinic, 500, _alone(CLUSTERS, 0.3)),
    Case(
        "Clusters: 12 at 2:1, the controls more variable",
        few_variable_controls,
        240,
        _alone(CLUSTERS | allocation(1, 2), 0.3),
    ),
    Case(
        "Clusters: outbreaks in 24, risk ratio",
        outbreaks,
        1200,
        _alone(CLUSTERS | {"measure": "risk_ratio"}, 0.5),
    ),
    Case(
        "Clusters: 20, undeclared", undeclared, 400, _alone({}, 0), "Name them", _alone(CLUSTERS, 0)
    ),
    Case("Pairs: risk ratio", paired_events, 100, _alone(PAIRS | {"measure": "risk_ratio"}, 0.7)),
    Case(
        "Pairs: jump to reference",
        pairs_with_dropouts,
        80,
        _alone(PAIRS | {"intercurrent": {"strategy": "jump_to_reference"}}, 0),
    ),
    Case(
        "Pairs: overdispersed counts",
        paired_counts,
        60,
        _alone(PAIRS | {"outcome_type": "count"}, 0.7),
    ),
    Case(
        "Competing risks: a commoner death, 2:1, incidence ratio",
        death_dominates,
        240,
        Analysis(_AT_HORIZON | {"measure": "cif_ratio"}),
    ),
    Case(
        "Competing risks: the same, time lost",
        death_dominates,
        240,
        Analysis(_AT_HORIZON | {"measure": "rmtl_difference"}),
    ),
]
