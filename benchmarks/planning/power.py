"""Simulated power at the size that is advised."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.planning.trials import Trials
from benchmarks.publish import markdown, publish, ratio_text, span
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.derived import OrdinalEngine
from carcore.estimation.effect import Effect
from carcore.estimation.engine import Engine
from carcore.estimation.glm.engine import CountEngine
from carcore.estimation.repeated.engine import ModelChoices, RepeatedEngine
from carcore.estimation.survival.engine import SurvivalEngine
from carcore.planning import METHODS, sample_size

TRIALS, MIXED_MODEL_TRIALS, TARGET, CHUNK = 6_000, 2_000, 0.8, 250
ACCEPTED = (78, 83)
_MISSING = dict(zip(METHODS, ("none", "cc", "ccov", "mim"), strict=True))


def simulated_power(trials: Trials, n: int, method: str, replicates: int, seed: int) -> float:
    """A trial without a result counts as one that fails."""
    rng = np.random.default_rng(seed)
    effects = (
        _effect(trials, trials.draw(rng, CHUNK, n), _MISSING[method])
        for _ in range(replicates // CHUNK)
    )
    return float(np.mean([_is_shown(trials, effect) for effect in effects]))


def _effect(trials: Trials, batch: TrialBatch, missing: str) -> Effect:
    """The first treated arm against control, by the estimator that would be recommended."""
    if missing == "cc":
        batch = replace(batch, present=batch.present & ~batch.gaps.any(1))
        missing = "imp"
    if trials.kind == "time_to_event":
        return SurvivalEngine(batch, None).effects(f"logrank_{missing}")["hazard_ratio"]
    if trials.kind == "count":
        return CountEngine(batch).effects(f"poisson_{missing}")["rate_ratio"]
    if batch.visits is not None:
        last_visit = np.eye(batch.visits.shape[1])[-1]
        engine = RepeatedEngine(batch, last_visit, False, "difference", ModelChoices())
        return engine.effects(f"mmrm_{missing}")["difference"]
    regression = "fisher" if trials.ratio == (1, 1) else "tom"
    name = "lin_none" if missing == "none" else f"{regression}_{missing}"
    if trials.kind == "ordinal":
        return OrdinalEngine(batch).effects(name)["win_odds"]
    return Engine(batch).effects(name)["difference"]


def _is_shown(trials: Trials, effect: Effect) -> Array:
    alpha = 0.05 / trials.treated_arms
    if trials.margin is None:
        return effect.p_value() < alpha
    low, high = effect.interval(1 - alpha)
    if trials.kind in ("time_to_event", "count"):
        return high < np.log(trials.margin)
    return low > (np.log(trials.margin) if trials.kind == "ordinal" else -trials.margin)


MORE_TREATED, MORE_CONTROL = (1, 2), (2, 1)
SETTINGS = [
    Trials("continuous", 0.4, missing=0.2, dropout=0.1),
    Trials("continuous", 0.4, ratio=MORE_TREATED),
    Trials("continuous", 1.0, ratio=MORE_CONTROL),
    Trials("continuous", 0.8, covariates=8, missing=0.2),
    Trials("continuous", 0.0, margin=0.4),
    Trials("continuous", 0.5, treated_arms=2),
    Trials("binary", -0.15, missing=0.2, dropout=0.1),
    Trials("binary", -0.25, ratio=MORE_TREATED),
    Trials("binary", -0.25, ratio=MORE_CONTROL),
    Trials("binary", 0.0, margin=0.15),
    Trials("binary", 0.2, ratio=MORE_CONTROL, treated_arms=3),
    Trials("ordinal", 2, missing=0.2),
    Trials("ordinal", 4, ratio=MORE_TREATED),
    Trials("ordinal", 0.25, ratio=MORE_CONTROL),
    Trials("ordinal", 1, margin=0.6),
    Trials("count", 0.65),
    Trials("count", 0.4, ratio=MORE_TREATED),
    Trials("count", 0.4, ratio=MORE_CONTROL),
    Trials("count", 1, margin=1.6),
    Trials("time_to_event", 0.65, missing=0.2, dropout=0.1),
    Trials("time_to_event", 0.4, ratio=MORE_TREATED),
    Trials("time_to_event", 0.4, ratio=MORE_CONTROL),
    Trials("time_to_event", 1, ratio=MORE_TREATED, margin=1.6),
    Trials("time_to_event", 0.5, treated_arms=2),
    Trials("time_to_event", 0.4, staggered=False),
    Trials("time_to_event", 0.5, ratio=MORE_CONTROL, staggered=False),
    Trials("time_to_event", 2, ratio=MORE_TREATED, staggered=False),
    Trials("repeated", 0.5),
    Trials("repeated", 0.8, ratio=MORE_TREATED),
    Trials("repeated", 0.6, ratio=MORE_CONTROL),
]


def describe(trials: Trials) -> str:
    parts = [f"{trials.kind.replace('_', ' ')}, {trials.effect:g}"]
    if trials.margin is not None:
        parts.append(f"margin {trials.margin}")
    if not trials.staggered:
        parts.append("fixed follow-up")
    if trials.covariates != 4:
        parts.append(f"{trials.covariates} covariates")
    if trials.missing:
        parts.append(f"{trials.missing:.0%} missing")
    if trials.dropout:
        parts.append(f"{trials.dropout:.0%} dropout")
    if trials.allocation != (1, 1):
        parts.append(ratio_text(trials.allocation))
    return ", ".join(parts)


def marked(power: float) -> str:
    """A power in percent, in bold if it misses what is accepted."""
    return f"{power}" if ACCEPTED[0] <= power <= ACCEPTED[1] else f"**{power}**"


def main() -> None:
    rows = []
    powers = []
    for seed, trials in enumerate(SETTINGS, 1):
        sizes = sample_size(trials.assumptions(), TARGET).set_index("method").n
        replicates = MIXED_MODEL_TRIALS if trials.kind == "repeated" else TRIALS
        row = {"outcome and effect": describe(trials)} | dict.fromkeys(METHODS, "")
        for method in METHODS if trials.missing else ("unadjusted", "adjusted"):
            power = round(100 * simulated_power(trials, sizes[method], method, replicates, seed), 1)
            row[method] = f"{marked(power)} ({sizes[method]})"
            powers.append(power)
        rows.append(row)
    found = pd.Series(powers)
    headline = (
        f"Power in percent (patients advised for {TARGET:.0%}), from {TRIALS:,} trials each, so "
        f"with a Monte Carlo error of 0.5; for repeated measures, {MIXED_MODEL_TRIALS:,} and 0.9. "
        f"It is {span(found, 1)}. Of {len(found)}, {found.between(*ACCEPTED).sum()} lie from "
        f"{ACCEPTED[0]} to {ACCEPTED[1]}, and any other is in bold."
    )
    publish("validation.md", "power", headline, markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
