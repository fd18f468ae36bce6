"""Assumptions for the next trial, read from one that has been run."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from carcore.errors import DataError, PlanError
from carcore.estimation.allocation import whole_ratio
from carcore.estimation.batch import Array, divide
from carcore.estimation.learned.sample import centred
from carcore.estimation.regressors import build_regressors
from carcore.planning.assumptions import Assumptions
from carcore.planning.pilot_outcomes import (
    cluster_design,
    dropout_by_visit,
    read_outcome,
    rounded,
    visits_to_primary,
)
from carcore.preparation import Trial

_FEWEST_DF = 10  # residual degrees of freedom
_HIGHEST_R2 = 0.99
_HIGHEST_CORRELATION = 0.99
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
    control_survival, survival_at : control's Kaplan-Meier survival, while a fifth are at risk
    control_rate, follow_up, dispersion : of a count, in the unit that its rates are quoted for
    control_shares : of an ordinal scale
    dropout_by_visit, correlation : of repeated measures, up to the primary visit
    cluster_size, cluster_cv, icc, average_over : of a cluster trial; the ICC is after adjustment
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
    control_survival: float | None = None
    survival_at: float | None = None
    control_rate: float | None = None
    follow_up: float | None = None
    dispersion: float | None = None
    control_shares: tuple[float, ...] | None = None
    dropout_by_visit: tuple[float, ...] | None = None
    correlation: float = 0.0
    cluster_size: float | None = None
    cluster_cv: float = 0.0
    icc: float | None = None
    average_over: str = "participants"

    @property
    def outcome_type(self) -> str:
        if self.sd:
            return "repeated" if self.dropout_by_visit else "continuous"
        if self.control_shares:
            return "ordinal"
        if self.control_rate:
            return "count"
        return "binary" if self.event_share is None else "time_to_event"

    def assumptions(self, **stated: Any) -> Assumptions:
        """Complete these figures with what you state.

        Parameters
        ----------
        stated : the effect, and any other field of ``Assumptions`` that should differ from the
            pilot's. If ``r2`` is stated, ``r2_complete`` keeps its share of it. A time to event
            takes the pilot's control survival if ``follow_up`` is stated, and else its event share.

        Returns
        -------
        The ``Assumptions``, for ``sample_size`` and the functions for power.
        """
        from_pilot = asdict(self)
        if self.r2 and self.r2_complete and stated.get("r2") is not None:
            from_pilot["r2_complete"] = stated["r2"] * (self.r2_complete / self.r2)
        given = {name for name, value in stated.items() if value is not None}
        if given & {"follow_up", "accrual", "control_median", "control_survival"}:
            from_pilot["event_share"] = None
        if from_pilot["event_share"] or given & {
            "event_share",
            "control_median",
            "control_survival",
        }:
            from_pilot["control_survival"] = from_pilot["survival_at"] = None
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
    trial : from ``prepare``, with any type of outcome

    Returns
    -------
    A ``Pilot``, rounded as a protocol would state it. Give the effect to its ``assumptions``.
    """
    if trial.is_paired:
        raise PlanError(
            "Sample sizes are for patients who are not matched in pairs. To plan from this trial, "
            "leave its pairs out of the strata."
        )
    batch = trial.batch
    seen = batch.observed[0]
    # An intercept for each cell would take with it much of what sets the clusters apart.
    cell = batch.arm[0, seen] if trial.plan.cluster else batch.cell[0, seen]
    visits = visits_to_primary(trial)
    described = read_outcome(trial)
    outcome = described.score
    regressors = _regressors_by_method(trial)
    none, ccov, imp, mim = (
        _fit(outcome, regressors[method], cell) for method in ("none", "ccov", "imp", "mim")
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

    n_randomized = int(trial.randomized.sum())
    figures: dict[str, Any] = {"sd": None, "control_risk": None, "event_share": None}
    figures |= described.figures
    figures["dropout"] = rounded(1 - seen.sum() / n_randomized)
    if not described.figures:
        figures["sd"] = rounded(np.sqrt(squares / df))
    if visits is not None:
        figures["dropout"] = 0.0
        figures["dropout_by_visit"] = dropout_by_visit(visits, n_randomized)
        figures["correlation"] = _correlation_with_last(visits[:, seen], regressors["mim"], cell)
    if trial.plan.cluster:
        figures |= cluster_design(trial)
    return Pilot(
        r2=round(float(r2), 3),
        covariates=imp.slopes - none.slopes,
        missing=rounded(missing),
        incomplete=incomplete or None,
        r2_complete=round(r2_complete, 3) if incomplete else None,
        ratio=whole_ratio(batch.shares[0, :2], batch.allocation is not None),
        **figures,
    )


def _regressors_by_method(trial: Trial) -> dict[str, Array]:
    """The (n, q) regressors of each way of handling gaps, for the patients with an outcome."""
    regressors = build_regressors(trial.batch)
    values = regressors.values[0][:, trial.batch.observed[0]].T
    return {method: values[:, : widths[0]] for method, widths in regressors.widths.items()}


def _share_complete(trial: Trial) -> float:
    """The share of patients with an outcome who have every covariate that any of them has."""
    gaps = trial.batch.gaps[0][:, trial.batch.observed[0]]
    ever_recorded = ~gaps.all(1)
    is_complete = ~gaps[ever_recorded].any(0)
    return float(is_complete.mean())


def _correlation_with_last(visits: Array, regressors: Array, cell: Array) -> float:
    """The mean correlation of the earlier visits with the last, in what the covariates leave.

    All arrays are of the patients who attended the last visit.
    """
    correlations = []
    for earlier in visits[:-1]:
        both = ~np.isnan(earlier)
        if both.sum() < _FEWEST_DF + regressors.shape[1] + len(np.unique(cell)):
            continue
        x = _fit(earlier[both], regressors[both], cell[both]).residuals
        y = _fit(visits[-1, both], regressors[both], cell[both]).residuals
        correlations.append(divide(x @ y, np.sqrt((x @ x) * (y @ y))))
    if not correlations:
        return 0.0
    return round(float(np.clip(np.mean(correlations), 0, _HIGHEST_CORRELATION)), 2)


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
