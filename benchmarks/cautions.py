"""Do the cautions fire where an interval fails, and do their remedies work?"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import real_trials as draw
from benchmarks.publish import JOBS, markdown, publish
from carapp.examples import EXAMPLES
from carapp.wording.results import adjustment
from carcore import CarError, Plan, Results, analyze, diagnostics

TRIALS = 2_000
PLAN = Plan(
    "y",
    "arm",
    "0",
    ["site"],
    ["x1", "x2", "x3"],
    estimators=["fisher_none"],
    allocation={"0": 1, "1": 1},
)
TWO_TO_ONE: dict[str, Any] = {"allocation": {"0": 1, "1": 2}}
SIX: dict[str, Any] = {"strata": ["site", "f1", "f2", "f3", "f4", "f5"]}
POOLINGS: dict[str, dict[str, Any]] = {
    "not pooled": {},
    "`pool_strata_below` 8": {"pool_strata_below": 8},
    "`pool_strata_smaller_than` 6": {"pool_strata_smaller_than": 6},
}
PERIODS: dict[str, dict[str, Any]] = {
    "without `enrolled`": {},
    "with `enrolled`": {"enrolled": "day"},
    "period as a stratum": {"enrolled": "day", "strata": ["site", "period"]},
}
Draw = Callable[[np.random.Generator], pd.DataFrame]


def over_trials(
    trial: Draw, score: Callable[[Results], Any], trials: int = TRIALS, **choices: Any
) -> np.ndarray:
    """Every analysis of one kind of trial sees the same draws."""

    def some(first: int) -> Iterator[Any]:
        for seed in range(first, first + 100):
            try:
                yield score(analyze(trial(np.random.default_rng(seed)), replace(PLAN, **choices)))
            except CarError:  # as when nobody has the event
                continue

    parts = Parallel(JOBS)(delayed(lambda i: list(some(i)))(i) for i in range(0, trials, 100))
    return np.array([each for part in parts for each in part], float)


def interval(
    name: str, analysis: str, trial: Draw, truth: float = 0.0, **choices: Any
) -> list[str]:
    def score(results: Results) -> list[bool]:
        p = results.primary
        return [
            p.status != "ok" or bool(results.trial.warnings),
            p.ci_low <= truth <= p.ci_high,
            p.excludes_null,
        ]

    cautioned, covered, rejected = over_trials(trial, score, **choices).T
    clean = covered[cautioned == 0]
    uncautioned = f"{clean.mean():.1%}" if len(clean) >= 200 else "too few"
    power = f"{rejected.mean():.2f}" if truth else ""
    return [name, analysis, f"{cautioned.mean():.0%}", f"{covered.mean():.1%}", uncautioned, power]


def intervals() -> Iterator[list[str]]:
    for design in ("block", "simple"):
        yield interval(
            f"Plain, n = 200, {design}",
            "with `enrolled`",
            partial(draw.plain, design=design),
            enrolled="day",
        )
    for primary in ("fisher_imp", "fisher_ccov"):
        yield interval(
            "Gaps differ by arm, n = 400, 40 sites",
            f"`{primary}`",
            draw.gaps_by_arm,
            primary=primary,
            pool_strata_smaller_than=6,
        )
    for n in (60, 300):
        name, halved = f"Lognormal, 2:1, n = {n}", partial(draw.lognormal, n=n, ratio=0.5)
        yield interval(name, "difference", halved, -draw.LOGNORMAL_MEAN / 2, **TWO_TO_ONE)
        yield interval(name, "log scale", halved, 0.5, transform="log", **TWO_TO_ONE)
    for model in ("crossed", "additive"):
        yield interval(
            "Minimization on six factors",
            model,
            partial(draw.six_factors, effect=0.42),
            0.42,
            strata_model=model,
            **SIX,
        )
    for name, pooling in POOLINGS.items():
        yield interval(
            "20 sites that differ",
            name,
            partial(draw.small_sites, sites=20, effect=0.3),
            0.3,
            **pooling,
        )
    for name, pooling in POOLINGS.items():
        yield interval(
            "80 sites, effects related to size",
            name,
            partial(draw.small_sites, sites=80, effect=0, by_size=0.7),
            **pooling,
        )
    for name, choices in PERIODS.items():
        yield interval(
            "1:1, then 2:1, with drift", name, draw.changing_ratio, allocation={}, **choices
        )


def _missed_tipping_point(results: Results) -> float:
    """Where the treated arm is said to have none, whether filling it with 0 or 1 tips it."""
    points = diagnostics.tipping_points(results).set_index("shifted_arm")
    if len(points) < 2 or not np.isnan(points.events["1"]):
        return np.nan
    frame, primary = results.trial.table.frame, results.primary
    lost = frame.y.isna()
    control = (lost & (frame.arm == 0)).cumsum() <= points.assumed["0"]
    fills = (frame.y.mask(lost, np.where(frame.arm == 1, value, control)) for value in (0, 1))
    plan = replace(results.plan, primary=primary.estimator)
    return any(analyze(frame.assign(y=y), plan).primary.side != primary.side for y in fills)


def _first_holds(table: pd.DataFrame, truth: float) -> bool:
    return bool(table.ci_low[0] <= truth <= table.ci_high[0])


def statements() -> Iterator[list[str]]:
    def share(
        trial: Draw, score: Callable[[Results], Any], trials: int = TRIALS, **choices: Any
    ) -> str:
        return f"{np.nanmean(over_trials(trial, score, trials, **choices)):.1%}"

    def predicts(results: Results) -> bool:
        return bool(diagnostics.missingness_predicts_outcome(results.trial).differs.any())

    def rejects(results: Results) -> bool:
        return bool(diagnostics.randomization_test(results, 199).p_value[0] <= 0.05)

    for binary, name in ((True, "10% events"), (False, "Lognormal")):
        yield [
            f"{name}; covariates 3% missing at random",
            "gaps are said to predict the outcome",
            share(partial(draw.rare_gaps, binary=binary), predicts),
        ]
    yield [
        "Binary, n = 200, 10% of outcomes missing",
        '"no number of events" is false',
        share(
            partial(draw.events, n=200, risks=(0.3, 0.5), lost=0.1),
            _missed_tipping_point,
            covariates=[],
        ),
    ]
    rare = partial(draw.events, n=100, risks=(0.03, 0.08))
    yield [
        "Risks of 3% and 8%, n = 100",
        "the score interval covers",
        share(rare, lambda r: _first_holds(diagnostics.score_intervals(r), 0.05)),
    ]
    yield [
        "The same",
        "the first stratum's interval covers",
        share(
            rare,
            lambda r: _first_holds(diagnostics.effects_by_stratum(r), 0.05),
        ),
    ]
    yield [
        "One age typed ten times too large",
        "its row is named",
        share(draw.mistyped, lambda r: "in row 8" in " ".join(r.trial.warnings)),
    ]
    yield [
        "Covariates of pure noise, n = 100",
        '"cut the variance" is claimed',
        share(partial(draw.plain, n=100, slope=0), lambda r: "cut the" in adjustment.precision(r)),
    ]
    minimized: dict[str, Any] = {"design": "minimization", "enrolled": "day"}
    yield [
        "Minimization with a trend, n = 60, no effect",
        "the randomization test rejects at 5%",
        share(draw.trend, rejects, **minimized),
    ]
    yield [
        "Lognormal, 2:1, n = 60, no effect",
        "the randomization test rejects at 5%",
        share(partial(draw.lognormal, n=60), rejects, **TWO_TO_ONE),
    ]


def main() -> None:
    columns = ["trial", "analysis", "cautioned", "coverage", "coverage without a caution", "power"]
    publish("validation.md", "cautions", markdown(pd.DataFrame(intervals(), columns=columns)))
    publish(
        "validation.md",
        "statements",
        markdown(pd.DataFrame(statements(), columns=["trial", "how often", "share"])),
    )
    results = analyze(EXAMPLES["opt"].table(), EXAMPLES["opt"].plan)
    start = time.process_time()
    diagnostics.randomization_test(results)
    seconds = time.process_time() - start
    publish(
        "validation.md",
        "test speed",
        f"10,000 re-randomizations of OPT take {seconds:.1f} s of processor time.",
    )


if __name__ == "__main__":
    main()
