"""Assumptions for the next trial, read from one that has been run."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from carcore.errors import DataError, PlanError
from carcore.estimation.allocation import whole_ratio
from carcore.estimation.batch import Array
from carcore.estimation.learned.sample import centred
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.planning.assumptions import Assumptions
from carcore.preparation import Trial

_FEWEST = 10  # residual degrees of freedom
_HIGHEST_R2 = 0.99
_MOST_MISSING = 0.95


@dataclass(frozen=True)
class Pilot:
    """Fields are those of ``Assumptions``. The effect is not among them: it is for you to state."""

    sd: float | None
    control_risk: float | None
    event_share: float | None
    r2: float
    covariates: int
    missing: float
    incomplete: int | None
    r2_complete: float | None
    ratio: tuple[int, ...]
    dropout: float

    @property
    def outcome_type(self) -> str:
        return "continuous" if self.sd else "time_to_event" if self.event_share else "binary"

    def assumptions(self, **stated: Any) -> Assumptions:
        """With the effect or hazard ratio, and anything else that should differ."""
        found = asdict(self)
        if self.r2 and self.r2_complete and stated.get("r2") is not None:
            found["r2_complete"] = stated["r2"] * (self.r2_complete / self.r2)
        return Assumptions(**found | stated)


@dataclass(frozen=True)
class _Fit:
    residuals: Array
    leverage: Array
    slopes: int


def read_pilot(trial: Trial) -> Pilot:
    """The spread, R², gaps, allocation and dropout of a prepared trial.

    The SD and R² are within arms and strata, and R² is of leave-one-out predictions. With several
    arms, the ratio is that of the first after control.
    """
    batch, regressors, kind = trial.batch, trial.engine.fitter.regressors, trial.outcome.kind
    if kind not in ("continuous", "binary", "time_to_event"):
        raise PlanError(
            "Sample sizes are for a continuous, binary or time-to-event outcome at one visit, and "
            f'"{trial.plan.outcome}" is not analysed as one.'
        )
    seen = batch.observed[0]
    outcome, arm, cell = batch.outcome[0, seen], batch.arm[0, seen], batch.cell[0, seen]
    events = (
        batch.had_event[0, seen]
        if kind == "time_to_event" and batch.had_event is not None
        else None
    )
    if events is not None:
        outcome = _martingale_residuals(batch.stratum[0, seen], outcome, events)
    none, ccov, imp, mim = (
        _fit(outcome, regressors.values[0, : regressors.widths[name][0]][:, seen].T, cell)
        for name in ("none", "ccov", "imp", "mim")
    )
    squares, df = none.residuals @ none.residuals, len(outcome) - none.leverage.sum()
    if df < _FEWEST or squares <= 1e-24 * (outcome @ outcome):
        raise DataError(
            "This trial has too few outcomes, or too little variation within its arms and strata, "
            "to plan from."
        )
    if df - (mim.slopes - none.slopes) < _FEWEST:
        raise DataError(
            "This trial has too few patients for its covariates to give an R². Map fewer "
            "covariates, or state the assumptions yourself."
        )

    incomplete = imp.slopes - ccov.slopes
    r2 = r2_complete = _r2_out_of_sample(ccov, none)
    missing = 0.0
    if incomplete:
        gaps = batch.gaps[0][:, seen]
        complete_cases = (~gaps[~gaps.all(1)].any(0)).mean()
        # Chosen so that ``Assumptions`` gives back this trial's complete cases and its R².
        missing = min(1 - complete_cases ** (1 / incomplete), _MOST_MISSING)
        with_indicators = _r2_out_of_sample(mim, none)
        r2_complete = min(r2_complete, with_indicators)
        r2 = min(r2_complete + (with_indicators - r2_complete) / (1 - missing), _HIGHEST_R2)
    return Pilot(
        sd=_rounded(np.sqrt(squares / df)) if kind == "continuous" else None,
        control_risk=_rounded(outcome[arm == 0].mean()) if kind == "binary" else None,
        event_share=None if events is None else _rounded(events.mean()),
        r2=round(float(r2), 3),
        covariates=imp.slopes - none.slopes,
        missing=_rounded(missing),
        incomplete=incomplete or None,
        r2_complete=round(r2_complete, 3) if incomplete else None,
        ratio=whole_ratio(batch.shares[0, :2], batch.allocation is not None),
        dropout=_rounded(1 - trial.with_outcome.sum() / trial.randomized.sum()),
    )


def _martingale_residuals(stratum: Array, time: Array, event: Array) -> Array:
    """The event, less the stratum's cumulative hazard by then: what the log-rank test sums."""
    sets = RiskSets(stratum, time, event)
    return event - sets.so_far(sets.events / sets.at_risk)[sets.step]


def _rounded(value: float) -> float:
    """To the digits that a protocol would state."""
    return float(f"{value:.3g}")


def _fit(outcome: Array, regressors: Array, cell: Array) -> _Fit:
    """Least squares with an intercept for each cell, and common slopes."""
    basis, singular, _ = np.linalg.svd(centred(regressors, cell), full_matrices=False)
    basis, within = basis[:, singular**2 > 1e-10 * len(cell)], centred(outcome, cell)
    leverage = 1 / np.bincount(cell)[cell] + np.vecdot(basis, basis)
    return _Fit(within - basis @ (within @ basis), leverage, basis.shape[1])


def _r2_out_of_sample(fit: _Fit, without: _Fit) -> float:
    """1 - PRESS / PRESS without covariates, where PRESS = Σ (e / (1 - h))²."""
    known = fit.leverage < 1 - 1e-6
    press, press_without = (
        np.sum((each.residuals[known] / (1 - each.leverage[known])) ** 2) for each in (fit, without)
    )
    if not press < press_without:
        return 0.0
    # PRESS holds the cost of estimating slopes in this trial, and the next is charged its own.
    # That is given back, but R² at most doubles: what predicts nothing out of sample earns nothing.
    slope_cost = (1 - without.leverage).sum() / (1 - fit.leverage).sum()
    left = press / press_without
    return float(min(1 - left / slope_cost, 2 * (1 - left), _HIGHEST_R2))
