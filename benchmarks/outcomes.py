"""Coverage and speed of the recommended primary, for each type of outcome."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.publish import least_share, markdown, publish, ratio_text, span
from carcore import Plan, analyze
from carcore.catalog import MEASURES
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.designs import randomize
from carcore.estimation.primary_rule import choose_primary
from carcore.outcomes import Binary, Continuous, Count, Ordinal, Outcome, TimeToEvent

TRIALS, CHUNK, HORIZON = 4_000, 250, 1.0
_NONE = np.zeros(0)
TYPES: list[tuple[Outcome, tuple[str, ...]]] = [
    (
        TimeToEvent(_NONE, _NONE, "1", HORIZON),
        ("hazard_ratio", "rmst_difference", "survival_difference"),
    ),
    (Count(_NONE, _NONE), ("rate_ratio", "rate_difference")),
    (Ordinal(_NONE, (), _NONE), ("win_odds",)),
    (Binary(_NONE, "1", True), ("risk_ratio", "odds_ratio")),
    (Continuous(_NONE, is_log=True), ("geometric_mean_ratio",)),
]


def outcomes(kind: str, rng: Generator, signal: Array) -> tuple[Array, dict[str, Any]]:
    """The outcomes, and the further fields of a batch that their type needs."""
    shape = signal.shape
    if kind == "time_to_event":
        event, censoring = (
            rng.weibull(1.3, shape) / np.exp(signal / 1.3),
            rng.uniform(0.2, 4, shape),
        )
        return np.minimum(event, censoring), {"had_event": 1.0 * (event <= censoring)}
    if kind == "count":  # overdispersed
        exposure = rng.uniform(0.3, 2, shape)
        counts = rng.poisson(exposure * np.exp(signal) * rng.gamma(2, 0.5, shape))
        return 1.0 * counts, {"exposure": exposure}
    if kind == "ordinal":
        return 1.0 * np.digitize(signal + rng.logistic(0, 0.6, shape), [-1.2, -0.4, 0.3, 1.2]), {}
    if kind == "binary":
        return 1.0 * (rng.random(shape) < expit(1.5 * signal - 0.3)), {}
    return signal + rng.standard_normal(shape), {}


def draw(
    kind: str, rng: Generator, size: int, n: int, ratio: tuple[int, int], design: str
) -> TrialBatch:
    """Two factors, and four covariates of which two have gaps that depend on their value."""
    factors, x = rng.integers(2, size=(size, 2, n)), rng.standard_normal((size, 4, n))
    stratum = 2 * factors[:, 0] + factors[:, 1]
    arm = randomize(design, rng, stratum, factors, ratio)
    signal = 0.3 * (factors.sum(1) - 1) + np.vecmat(np.array([0.5, 0.0, 0.4, 0.2]), x) - 0.4 * arm
    outcome, further = outcomes(kind, rng, signal)
    x[:, 2:][rng.random((size, 2, n)) < 0.3 * expit(x[:, 2:])] = np.nan
    shares, present = np.array(ratio) / sum(ratio), np.ones((size, n), bool)
    return TrialBatch(outcome, arm, stratum, x, np.arange(4), present, 2, 4, shares, **further)


def covered(outcome: Outcome, batch: TrialBatch, truth: dict[str, float]) -> Iterator[Array]:
    engine = outcome.engine(batch)
    choice = choose_primary(engine.fitter)
    for measure, value in truth.items():
        model = outcome.model_for(measure)
        chosen = np.strings.add(f"{model}_", choice.gaps) if model else choice.estimator
        holds = np.full(batch.size, np.nan)
        for name in set(chosen):
            effect = engine.effects(str(name))[measure]
            low, high = effect.interval(0.95)
            holds = np.where(
                (chosen == name) & effect.available, (low <= value) & (value <= high), holds
            )
        yield holds


def coverage() -> pd.DataFrame:
    rows, rng = [], np.random.default_rng(14)
    for (outcome, measures), ratio in product(TYPES, ((1, 1), (1, 2))):
        huge = outcome.engine(draw(outcome.kind, rng, 1, 1_000_000, ratio, "block"))
        truth = {
            m: float(huge.effects(f"{outcome.model_for(m) or 'lin'}_none")[m].estimate[0])
            for m in measures
        }
        for n, design in product((100, 200, 500), ("block", "minimization")):
            batches = (
                draw(outcome.kind, rng, CHUNK, n, ratio, design) for _ in range(TRIALS // CHUNK)
            )
            holds = np.hstack([list(covered(outcome, batch, truth)) for batch in batches])
            rows += [
                (
                    MEASURES[m].name,
                    f"n = {n}",
                    ratio_text(ratio),
                    design,
                    np.nanmean(each),
                    np.isnan(each).mean(),
                )
                for m, each in zip(measures, holds, strict=True)
            ]
    return pd.DataFrame(
        rows, columns=["measure", "n", "ratio", "design", "coverage", "unavailable"]
    )


def seconds(outcome: Outcome, measure: str, n: int) -> float:
    batch = draw(outcome.kind, np.random.default_rng(1), 1, n, (1, 1), "block")
    columns = {"y": batch.outcome[0], "arm": batch.arm[0], "site": batch.stratum[0]}
    frame = pd.DataFrame(columns | {f"x{j}": x for j, x in enumerate(batch.covariates[0])})
    plan = Plan("y", "arm", "0", ["site"], ["x0", "x1", "x2", "x3"], measure=measure)
    if outcome.kind == "continuous":
        frame, plan = frame.assign(y=np.exp(frame.y)), replace(plan, transform="log")
    elif batch.had_event is not None:
        frame["status"] = batch.had_event[0]
        plan = replace(plan, status="status")
    elif batch.exposure is not None:
        frame["exposure"] = batch.exposure[0]
        plan = replace(plan, exposure="exposure")
    else:
        plan = replace(plan, outcome_type=outcome.kind)
    start = time.process_time()
    analyze(frame, plan)
    return time.process_time() - start


def main() -> None:
    every = coverage()
    table = every.pivot_table("coverage", "measure", "n", aggfunc=span, sort=False).reset_index()
    misses = [
        f"{row['measure'].lower()} at {row['n']}, {row['ratio']}, {row['design']} "
        f"({row['coverage']:.3f})"
        for row in every[~every.coverage.between(0.935, 0.965)].to_dict("records")
    ]
    publish(
        "validation.md",
        "outcomes",
        markdown(table),
        f"Outside 0.935 to 0.965: {'; '.join(misses) or 'none'}. There was a result in "
        f"{least_share(1 - every.unavailable.max())} of each setting's trials.",
    )
    times = [
        [
            MEASURES[measures[0]].name,
            *(seconds(outcome, measures[0], n) for n in (100_000, 400_000)),
        ]
        for outcome, measures in TYPES
    ]
    columns = ["primary measure", "100,000 patients", "400,000 patients"]
    publish("performance.md", "outcomes", markdown(pd.DataFrame(times, columns=columns), 2))


if __name__ == "__main__":
    main()
