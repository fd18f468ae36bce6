"""Trials of every type of outcome, whose truth is known, for checking a sample size."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from carcore import Plan, prepare
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.designs import randomize
from carcore.planning import Assumptions, read_pilot
from carcore.planning.scales import level_shares

CORRELATION = 0.75  # of the covariates' sum with the normal variable behind the outcome
CONTROL_RISK = 0.35
CONTROL_SHARES = (0.1, 0.2, 0.35, 0.25, 0.1)
CONTROL_RATE, DISPERSION = 1.5, 0.8
DROPOUT_BY_VISIT, VISIT_CORRELATION = (0.05, 0.15, 0.25, 0.35), 0.7
# The fields of Assumptions for a time to event, with one and with many times of entry.
ONE_YEAR = {"control_survival": float(np.exp(-0.35)), "survival_at": 1, "follow_up": 1}
STAGGERED = {"control_median": 12, "accrual": 18, "follow_up": 12, "loss": 0.1, "loss_by": 12}
_EFFECT_FIELDS = {"ordinal": "odds_ratio", "count": "rate_ratio", "time_to_event": "hazard_ratio"}


@dataclass(frozen=True)
class Trials:
    """Normal covariates that matter equally. The first two have any gaps. Blocks of 6."""

    kind: str
    effect: float
    covariates: int = 4
    missing: float = 0.0
    dropout: float = 0.0
    ratio: tuple[int, int] = (1, 1)
    margin: float | None = None  # higher is better, but for a hazard and a rate
    staggered: bool = True  # for a time to event
    treated_arms: int = 1  # only the first has the effect, so that Holm's procedure gains nothing

    @property
    def allocation(self) -> tuple[int, ...]:
        control, treated = self.ratio
        return (control, *[treated] * self.treated_arms)

    def draw(self, rng: Generator, size: int, n: int) -> TrialBatch:
        stratum = np.zeros((size, n), int)
        arm = randomize("block", rng, stratum, stratum[:, None], self.allocation)
        x = rng.standard_normal((size, self.covariates, n))
        signal = CORRELATION * x.sum(1) / np.sqrt(self.covariates)
        arrays = self._outcome(signal, arm == 1, rng)
        outcome = arrays.pop("outcome")
        outcome[rng.random((size, n)) < self.dropout] = np.nan
        x[:, :2][rng.random(x[:, :2].shape) < self.missing] = np.nan
        return TrialBatch(
            outcome,
            arm,
            stratum,
            x,
            source=np.arange(self.covariates),
            present=~np.isnan(outcome) | (self.kind == "repeated"),
            n_arms=len(self.allocation),
            n_strata=1,
            allocation=np.array(self.allocation) / sum(self.allocation),
            **arrays,
        )

    def _outcome(self, signal: Array, treated: Array, rng: Generator) -> dict[str, Any]:
        """The outcome, and any other arrays of a ``TrialBatch`` that go with it."""
        if self.kind == "repeated":
            return self._visits(signal + self.effect * treated, rng)
        latent = signal + np.sqrt(1 - CORRELATION**2) * rng.standard_normal(signal.shape)
        if self.kind == "time_to_event":
            return self._times(latent, treated, rng)
        if self.kind == "count":
            return self._counts(latent, treated, rng)
        if self.kind == "ordinal":
            cuts = ndtri(level_shares(CONTROL_SHARES, self.effect).cumsum(1)[:, :-1])
            return {"outcome": (latent[..., None] > cuts[treated.astype(int)]).sum(-1, float)}
        if self.kind == "binary":
            return {"outcome": 1.0 * (latent < ndtri(CONTROL_RISK + self.effect * treated))}
        return {"outcome": latent + self.effect * treated}

    def _times(self, latent: Array, treated: Array, rng: Generator) -> dict[str, Any]:
        """Exponential in each arm, so that the marginal hazards are proportional."""
        hazard = np.log(2) / 12 if self.staggered else 0.35
        time = -log_ndtr(latent) / (hazard * self.effect**treated)
        end = np.ones(time.shape)
        if self.staggered:
            lost = rng.exponential(12 / -np.log(0.9), time.shape)
            end = np.minimum(rng.uniform(12, 12 + 18, time.shape), lost)
        return {"outcome": np.minimum(time, end), "had_event": 1.0 * (time <= end)}

    def _counts(self, latent: Array, treated: Array, rng: Generator) -> dict[str, Any]:
        """Poisson counts with a log-normal frailty, and a fifth lost before the end."""
        sigma = np.sqrt(np.log1p(DISPERSION))
        frailty = np.exp(sigma * latent - sigma**2 / 2)
        exposure = np.minimum(rng.exponential(1 / -np.log(0.8), latent.shape), 1)
        count = rng.poisson(CONTROL_RATE * self.effect**treated * frailty * exposure)
        return {"outcome": count.astype(float), "exposure": exposure}

    def _visits(self, mean: Array, rng: Generator) -> dict[str, Any]:
        """Autoregressive errors, and dropout completely at random."""
        errors = [rng.standard_normal(mean.shape)]
        for _ in DROPOUT_BY_VISIT[1:]:
            fresh = np.sqrt(1 - VISIT_CORRELATION**2) * rng.standard_normal(mean.shape)
            errors.append(VISIT_CORRELATION * errors[-1] + fresh)
        visits = mean[:, None] + np.sqrt(1 - CORRELATION**2) * np.stack(errors, axis=1)
        has_left = rng.random(mean.shape)[:, None] < np.array(DROPOUT_BY_VISIT)[:, None]
        visits[has_left] = np.nan
        return {"outcome": visits[:, -1].copy(), "visits": visits}

    def assumptions(self, pilot: int = 100_000) -> Assumptions:
        """The truth. R² and the gaps come from a pilot so large that its error hardly counts."""
        batch = replace(self, treated_arms=1).draw(np.random.default_rng(0), 1, pilot)
        stated = self._stated() | {_EFFECT_FIELDS.get(self.kind, "effect"): self.effect}
        return read_pilot(prepare(*self.as_data(batch))).assumptions(
            margin=self.margin, treated_arms=self.treated_arms, **stated
        )

    def _stated(self) -> dict[str, Any]:
        if self.kind == "time_to_event":
            return dict(STAGGERED if self.staggered else ONE_YEAR)
        if self.kind == "count":
            rate = {"control_rate": CONTROL_RATE, "dispersion": DISPERSION}
            return rate | {"follow_up": 1, "loss": 0.2, "loss_by": 1}
        if self.kind == "ordinal":
            return {"control_shares": CONTROL_SHARES}
        if self.kind == "repeated":
            pattern = {"correlation": VISIT_CORRELATION, "correlation_pattern": "decaying"}
            return pattern | {"benefit": "higher"}
        return {"benefit": "higher"}

    def as_data(self, batch: TrialBatch) -> tuple[pd.DataFrame, Plan]:
        """A batch's first trial, as a user would bring it."""
        frame = pd.DataFrame(batch.covariates[0].T).add_prefix("x")
        keys: dict[str, Any] = {"covariates": list(frame.columns), "outcome_type": self.kind}
        frame = frame.assign(y=batch.outcome[0], arm=batch.arm[0])
        if batch.had_event is not None:
            frame["event"] = batch.had_event[0]
            keys["status"] = "event"
        if batch.exposure is not None:
            frame["exposure"] = batch.exposure[0]
            keys["exposure"] = "exposure"
        if batch.visits is not None:
            earlier = {f"week {number + 1}": y for number, y in enumerate(batch.visits[0, :-1])}
            frame = frame.assign(**earlier)
            keys |= {"outcome_type": "continuous", "visits": {"columns": [*earlier, "y"]}}
        return frame, Plan("y", "arm", "0", **keys)
