"""Simulated power at the size that is advised."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from benchmarks.publish import markdown, publish, ratio_text, span
from carcore import Plan, prepare
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.designs import randomize
from carcore.estimation.effect import Effect
from carcore.estimation.engine import Engine
from carcore.estimation.survival.engine import SurvivalEngine
from carcore.planning import METHODS, Assumptions, read_pilot, sample_size

TRIALS, TARGET, CHUNK = 10_000, 0.8, 250
CORRELATION = 0.75  # of the covariates' sum with the normal variable behind the outcome
CONTROL_RISK = 0.35
_MISSING = dict(zip(METHODS, ("none", "cc", "ccov", "mim"), strict=True))


@dataclass(frozen=True)
class Trials:
    """Normal covariates that matter equally. The first two have any gaps. Blocks of 6."""

    kind: str
    effect: float
    covariates: int = 4
    missing: float = 0.0
    dropout: float = 0.0
    ratio: tuple[int, int] = (1, 1)
    margin: float | None = None  # a higher mean or risk is better, and a lower hazard

    def draw(self, rng: Generator, size: int, n: int) -> TrialBatch:
        stratum, x = np.zeros((size, n), int), rng.standard_normal((size, self.covariates, n))
        arm = randomize("block", rng, stratum, stratum[:, None], self.ratio)
        latent = CORRELATION * x.sum(1) / np.sqrt(self.covariates)
        latent += np.sqrt(1 - CORRELATION**2) * rng.standard_normal((size, n))
        outcome, event = self._outcome(latent, arm, rng)
        outcome[rng.random((size, n)) < self.dropout] = np.nan
        x[:, :2][rng.random(x[:, :2].shape) < self.missing] = np.nan
        shares = np.array(self.ratio) / sum(self.ratio)
        source = np.arange(self.covariates)
        return TrialBatch(
            outcome, arm, stratum, x, source, ~np.isnan(outcome), 2, 1, shares, had_event=event
        )

    def _outcome(self, latent: Array, arm: Array, rng: Generator) -> tuple[Array, Array | None]:
        if self.kind == "time_to_event":  # exponential in each arm, so hazards are proportional
            time = -log_ndtr(latent) / self.effect**arm
            end = rng.uniform(0.5, 2, time.shape)
            return np.minimum(time, end), 1.0 * (time <= end)
        if self.kind == "binary":
            return 1.0 * (latent < ndtri(CONTROL_RISK + self.effect * arm)), None
        return latent + self.effect * arm, None

    def assumptions(self, pilot: int = 200_000) -> Assumptions:
        """Read from a pilot so large that its own error hardly counts."""
        batch = self.draw(np.random.default_rng(0), 1, pilot)
        frame = pd.DataFrame(batch.covariates[0].T).add_prefix("x")
        plan = Plan("y", "arm", "0", covariates=list(frame.columns))
        frame = frame.assign(y=batch.outcome[0], arm=batch.arm[0])
        stated: dict[str, object] = {"effect": self.effect, "benefit": "higher"}
        if batch.had_event is not None:
            frame, stated = frame.assign(event=batch.had_event[0]), {"hazard_ratio": self.effect}
            plan = replace(plan, outcome_type="time_to_event", status="event")
        return read_pilot(prepare(frame, plan)).assumptions(margin=self.margin, **stated)


def simulated_power(trials: Trials, n: int, method: str, replicates: int, seed: int) -> float:
    """A trial without a result counts as one that fails."""
    regression = "fisher" if trials.ratio == (1, 1) else "tom"
    name = "lin_none" if method == "unadjusted" else f"{regression}_{_MISSING[method]}"
    rng, shown = np.random.default_rng(seed), []
    for _ in range(replicates // CHUNK):
        batch = trials.draw(rng, CHUNK, n)
        if trials.kind == "time_to_event":
            effect = _log_rank(batch, _MISSING[method])
        else:
            effect = Engine(batch).effects(name)["difference"]
        low, high = effect.interval(0.95)
        if trials.margin is None:
            shown.append(effect.p_value() < 0.05)
        elif trials.kind == "time_to_event":
            shown.append(high < np.log(trials.margin))
        else:
            shown.append(low > -trials.margin)
    return float(np.mean(shown))


def _log_rank(batch: TrialBatch, missing: str) -> Effect:
    if missing == "cc":
        batch, missing = replace(batch, present=batch.present & ~batch.gaps.any(1)), "imp"
    return SurvivalEngine(batch, None).effects(f"logrank_{missing}")["hazard_ratio"]


SETTINGS = [
    Trials("continuous", 0.4),
    Trials("continuous", 0.4, missing=0.2, dropout=0.1),
    Trials("continuous", 0.4, missing=0.2, ratio=(1, 2)),
    Trials("continuous", 0.8, covariates=8, missing=0.2),
    Trials("continuous", 0.0, missing=0.2, margin=0.4),
    Trials("binary", -0.15),
    Trials("binary", -0.15, missing=0.2, dropout=0.1),
    Trials("binary", -0.15, missing=0.2, ratio=(1, 2)),
    Trials("binary", 0.0, missing=0.2, margin=0.15),
    Trials("time_to_event", 0.65),
    Trials("time_to_event", 0.65, missing=0.2, dropout=0.1),
    Trials("time_to_event", 0.65, missing=0.2, ratio=(1, 2)),
    Trials("time_to_event", 1.0, missing=0.2, margin=1.5),
]


def describe(trials: Trials) -> str:
    parts = [
        f"{trials.kind.replace('_', ' ')}, {trials.effect:g}",
        f"margin {trials.margin}" * (trials.margin is not None),
        f"{trials.covariates} covariates" * (trials.covariates != 4),
        f"{trials.missing:.0%} missing" * bool(trials.missing),
        f"{trials.dropout:.0%} dropout" * bool(trials.dropout),
        ratio_text(trials.ratio) * (trials.ratio != (1, 1)),
    ]
    return ", ".join(filter(None, parts))


def main() -> None:
    rows, powers = [], []
    for seed, trials in enumerate(SETTINGS, 1):
        sizes = sample_size(trials.assumptions(), TARGET).set_index("method").n
        row = {"outcome and effect": describe(trials)} | dict.fromkeys(METHODS, "")
        for method in METHODS if trials.missing else ("unadjusted", "adjusted"):
            powers.append(100 * simulated_power(trials, sizes[method], method, TRIALS, seed))
            row[method] = f"{powers[-1]:.1f} ({sizes[method]})"
        rows.append(row)
    headline = (
        f"Power in percent (patients advised for {TARGET:.0%}), from {TRIALS:,} trials each, so "
        f"with a Monte Carlo error of 0.4. It is {span(pd.Series(powers), 1)}."
    )
    publish("planning.md", "power", headline, markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
