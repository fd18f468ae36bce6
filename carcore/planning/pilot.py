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

_FEWEST_DF = 10  # residual degrees of freedom
_HIGHEST_R2 = 0.99
_MOST_MISSING = 0.95


@dataclass(frozen=True)
class Pilot:
    """What an earlier trial suggests for the next one's ``Assumptions``.

    The effect is not among them: it is for you to state.

    Attributes
    ----------
    sd, control_risk, event_share : the one that suits the type of outcome; the others are None
    r2 : the share of the variance that the covariates would explain if none were missing
    covariates : how many slopes they need
    missing : the share of patients who lack each incomplete covariate, were gaps independent
    incomplete : how many of the slopes are of covariates with gaps; None without gaps
    r2_complete : the R² of the other covariates alone; None without gaps
    ratio : the allocation, control first
    dropout : the share of randomized patients without an outcome
    """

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
        if self.sd:
            return "continuous"
        return "time_to_event" if self.event_share else "binary"

    def assumptions(self, **stated: Any) -> Assumptions:
        """Complete these figures with what you state.

        Parameters
        ----------
        stated : ``effect`` or ``hazard_ratio``, and any other field of ``Assumptions`` that should
            differ from the pilot's. If ``r2`` is stated, ``r2_complete`` keeps its share of it.

        Returns
        -------
        The ``Assumptions``, for ``sample_size`` and the functions for power.
        """
        from_pilot = asdict(self)
        if self.r2 and self.r2_complete and stated.get("r2") is not None:
            from_pilot["r2_complete"] = stated["r2"] * (self.r2_complete / self.r2)
        return Assumptions(**(from_pilot | stated))


@dataclass(frozen=True)
class _Fit:
    residuals: Array
    leverage: Array
    slopes: int


def read_pilot(trial: Trial) -> Pilot:
    """Read the spread, R², gaps, allocation and dropout from an earlier trial.

    The SD and R² are within arms and strata, and R² is of leave-one-out predictions. With several
    arms, the ratio is that of the first after control.

    Parameters
    ----------
    trial : from ``prepare``, with a continuous, binary or time-to-event outcome at one visit

    Returns
    -------
    A ``Pilot``, rounded as a protocol would state it. Give the effect to its ``assumptions``.
    """
    kind = trial.outcome.kind
    if kind not in ("continuous", "binary", "time_to_event"):
        raise PlanError(
            "Sample sizes are for a continuous, binary or time-to-event outcome at one visit, and "
            f'"{trial.plan.outcome}" is not analysed as one.'
        )
    batch = trial.batch
    seen = batch.observed[0]
    outcome = batch.outcome[0, seen]
    events = None
    if kind == "time_to_event" and batch.had_event is not None:
        events = batch.had_event[0, seen]
        outcome = _martingale_residuals(batch.stratum[0, seen], outcome, events)

    none, ccov, imp, mim = (
        _fit(outcome, _regressors(trial, method), batch.cell[0, seen])
        for method in ("none", "ccov", "imp", "mim")
    )
    squares = none.residuals @ none.residuals
    df = len(outcome) - none.leverage.sum()
    is_constant = squares <= 1e-24 * (outcome @ outcome)
    if df < _FEWEST_DF or is_constant:
        raise DataError(
            "This trial has too few outcomes, or too little variation within its arms and strata, "
            "to plan from."
        )
    if df - (mim.slopes - none.slopes) < _FEWEST_DF:
        raise DataError(
            "This trial has too few patients for its covariates to give an R². Map fewer "
            "covariates, or state the assumptions yourself."
        )

    incomplete = imp.slopes - ccov.slopes
    r2 = r2_complete = _r2_out_of_sample(ccov, none)
    missing = 0.0
    if incomplete:
        # Chosen so that ``Assumptions`` gives back this trial's complete cases and its R².
        missing = min(1 - _share_complete(trial) ** (1 / incomplete), _MOST_MISSING)
        with_indicators = _r2_out_of_sample(mim, none)
        r2_complete = min(r2_complete, with_indicators)
        r2 = min(r2_complete + (with_indicators - r2_complete) / (1 - missing), _HIGHEST_R2)
    in_control = batch.arm[0, seen] == 0
    return Pilot(
        sd=_rounded(np.sqrt(squares / df)) if kind == "continuous" else None,
        control_risk=_rounded(outcome[in_control].mean()) if kind == "binary" else None,
        event_share=None if events is None else _rounded(events.mean()),
        r2=round(float(r2), 3),
        covariates=imp.slopes - none.slopes,
        missing=_rounded(missing),
        incomplete=incomplete or None,
        r2_complete=round(r2_complete, 3) if incomplete else None,
        ratio=whole_ratio(batch.shares[0, :2], batch.allocation is not None),
        dropout=_rounded(1 - trial.with_outcome.sum() / trial.randomized.sum()),
    )


def _regressors(trial: Trial, method: str) -> Array:
    """The (n, q) regressors of one way of handling gaps, for the patients with an outcome."""
    regressors = trial.engine.fitter.regressors
    q = regressors.widths[method][0]
    return regressors.values[0, :q][:, trial.batch.observed[0]].T


def _share_complete(trial: Trial) -> float:
    """The share of patients with an outcome who have every covariate that any of them has."""
    gaps = trial.batch.gaps[0][:, trial.batch.observed[0]]
    ever_recorded = ~gaps.all(1)
    is_complete = ~gaps[ever_recorded].any(0)
    return float(is_complete.mean())


def _martingale_residuals(stratum: Array, time: Array, event: Array) -> Array:
    """The event, less the stratum's cumulative hazard by then: what the log-rank test sums."""
    sets = RiskSets(stratum, time, event)
    return event - sets.so_far(sets.events / sets.at_risk)[sets.step]


def _rounded(value: float) -> float:
    """Round to the digits that a protocol would state."""
    return float(f"{value:.3g}")


def _fit(outcome: Array, regressors: Array, cell: Array) -> _Fit:
    """Least squares with an intercept for each cell, and common slopes."""
    basis, singular, _ = np.linalg.svd(centred(regressors, cell), full_matrices=False)
    basis = basis[:, singular**2 > 1e-10 * len(cell)]  # without dependent columns
    within = centred(outcome, cell)
    residuals = within - basis @ (within @ basis)
    leverage = 1 / np.bincount(cell)[cell] + np.vecdot(basis, basis)
    return _Fit(residuals, leverage, slopes=basis.shape[1])


def _press(fit: _Fit, who: Array) -> float:
    """The sum of these patients' squared leave-one-out errors, Σ (e / (1 - h))²."""
    return float(np.sum((fit.residuals[who] / (1 - fit.leverage[who])) ** 2))


def _r2_out_of_sample(fit: _Fit, without: _Fit) -> float:
    """1 - PRESS / PRESS without covariates."""
    predictable = fit.leverage < 1 - 1e-6  # from the other patients
    press = _press(fit, predictable)
    press_without = _press(without, predictable)
    if not press < press_without:
        return 0.0
    # PRESS holds the cost of estimating slopes in this trial, and the next is charged its own.
    # That is given back, but R² at most doubles: what predicts nothing out of sample earns nothing.
    slope_cost = (1 - without.leverage).sum() / (1 - fit.leverage).sum()
    unexplained = press / press_without
    return float(min(1 - unexplained / slope_cost, 2 * (1 - unexplained), _HIGHEST_R2))
