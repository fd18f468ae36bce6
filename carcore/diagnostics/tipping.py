"""How different the missing outcomes would have to be to change the conclusion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from carcore.catalog import MEASURES, MMRM
from carcore.diagnostics.filling import Filling
from carcore.estimation.batch import contrast_of
from carcore.estimation.effect import critical_value
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Binary, Continuous
from carcore.results import Estimate, Results


@dataclass(frozen=True)
class _Shift:
    """The primary difference if one arm's unobserved outcomes were higher by some amount."""

    primary: Estimate
    slope: float  # the share unobserved, negative for control
    covariance: float  # of that slope with the estimate
    slope_variance: float  # the share is itself an estimate
    critical: float
    boundary: float  # the null or the margin, on the scale that is tested

    @classmethod
    def of(cls, results: Results, arm: str, shifted: str) -> "_Shift":
        trial, primary = results.trial, results.get(results.primary_estimator, arm)
        index, critical = (
            trial.arms.index(shifted),
            float(critical_value(primary.df, trial.plan.level)),
        )
        boundary = MEASURES[primary.measure].to_scale(trial.boundary)
        if isinstance(trial.engine, RepeatedEngine) and primary.estimator in MMRM:
            (fit,), arms = (
                trial.engine.fits(primary.estimator),
                contrast_of(trial.arms.index(arm), len(trial.arms)),
            )
            return cls(
                primary, *fit.shift_terms(trial.engine.primary, arms, index), critical, boundary
            )
        share = 1 - trial.with_outcome[index] / trial.randomized[index]
        variance = share * (1 - share) / trial.randomized[index]
        return cls(primary, share if index else -share, 0, variance, critical, boundary)

    @property
    def estimate(self) -> float:
        return MEASURES[self.primary.measure].to_scale(self.primary.estimate)

    @property
    def variance(self) -> Polynomial:
        return Polynomial([self.primary.se**2, 2 * self.covariance, self.slope_variance])

    def tipping_point(self) -> float:
        """The root of (estimate - boundary)^2 = t^2 variance that is nearest to no shift."""
        roots = (
            Polynomial([self.estimate - self.boundary, self.slope]) ** 2
            - self.critical**2 * self.variance
        ).roots()
        real = roots[np.isreal(roots)].real
        return float(real[np.abs(real).argmin()]) if len(real) else np.nan


def has_tipping_points(results: Results) -> bool:
    """A time, a count or a level has no one shift that would stand for the missing values."""
    return isinstance(results.trial.outcome, Binary | Continuous)


def tipping_points(results: Results) -> pd.DataFrame:
    """arm, shifted_arm, missing, shift: a row per comparison and arm with missing outcomes.

    ``shift`` is how much higher that arm's unobserved outcomes must be, on average, than the
    analysis assumes, for the primary interval to reach or leave the null, or the plan's margin.
    It is NaN if no shift does it.
    For a geometric mean it is on the log scale.

    A binary outcome is refitted with the missing ones filled in. It adds ``events``, the count
    among the missing that tips the result, and ``assumed``, the count at the arm's own risk.
    """
    trial, rows = results.trial, []
    missing = dict(zip(trial.arms, trial.flow.no_outcome.tolist(), strict=True))
    is_binary = isinstance(trial.outcome, Binary)
    for primary in results.primaries:
        for shifted in (primary.arm, trial.arms[0]):
            if primary.available and missing[shifted] and has_tipping_points(results):
                found = (
                    Filling.of(results, primary.arm).tipping_point(shifted)
                    if is_binary
                    else (_Shift.of(results, primary.arm, shifted).tipping_point(),)
                )
                rows.append((primary.arm, shifted, missing[shifted], *found))
    more = ["events", "assumed"] * is_binary
    return pd.DataFrame(rows, columns=["arm", "shifted_arm", "missing", "shift", *more])


def tipping_grid(results: Results, arm: str) -> pd.DataFrame:
    """A binary outcome refitted for up to 9 x 9 counts of events among the missing of both arms.

    events_arm, events_control, estimate, ci_low, ci_high and side, which is 1 or -1 if the
    interval lies above or below no difference, 0 if it holds it, and NaN without a result.
    """
    return Filling.of(results, arm).grid.copy()


def tipping_curve(results: Results, arm: str, shifted_arm: str) -> pd.DataFrame:
    """shift, estimate, ci_low, ci_high, over a range that holds zero and the tipping point."""
    if isinstance(results.trial.outcome, Binary):
        return Filling.of(results, arm).curve(shifted_arm)
    model = _Shift.of(results, arm, shifted_arm)
    reach = 1.4 * np.nan_to_num(abs(model.tipping_point()))
    reach = max(reach, float(np.nanstd(results.trial.batch.outcome)) * (1 if reach else 2))
    shift = np.linspace(-reach, reach, 81)
    estimate = model.estimate + model.slope * shift
    margin = model.critical * np.sqrt(np.maximum(model.variance(shift), 0))
    back = MEASURES[results.measure].from_scale
    return pd.DataFrame(
        {
            "shift": shift,
            "estimate": back(estimate),
            "ci_low": back(estimate - margin),
            "ci_high": back(estimate + margin),
        }
    )
