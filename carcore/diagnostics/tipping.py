"""How different the missing outcomes would have to be to change the conclusion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from carcore.catalog import BY_VISIT, MEASURES
from carcore.diagnostics.filling import Filling
from carcore.estimation.effect import critical_value
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Binary, Continuous
from carcore.results import Estimate, Results

_CURVE_POINTS = 81
_CURVE_REACH = 1.4  # times the tipping point, so that the curve runs on beyond it


@dataclass(frozen=True)
class _Shift:
    """The primary difference if one arm's unobserved outcomes were higher by some amount."""

    primary: Estimate
    slope: float  # the share unobserved, negative for control
    covariance: float  # of that slope with the estimate
    slope_variance: float  # the share is itself an estimate
    critical: float  # the t quantile of the primary's interval
    boundary: float  # the null or the margin, on the scale that is tested

    @classmethod
    def of(cls, results: Results, arm: str, shifted_arm: str) -> "_Shift":
        trial = results.trial
        primary = results.get(results.primary_estimator, arm)
        shifted = trial.arms.index(shifted_arm)
        if isinstance(trial.engine, RepeatedEngine) and primary.estimator in BY_VISIT:
            slope, covariance, slope_variance = trial.engine.shift_terms(
                primary.estimator, trial.arms.index(arm), shifted, trial.plan.variance
            )
        else:
            unobserved = 1 - trial.with_outcome[shifted] / trial.randomized[shifted]
            slope = -unobserved if shifted == 0 else unobserved
            covariance = 0
            slope_variance = unobserved * (1 - unobserved) / trial.randomized[shifted]
        return cls(
            primary=primary,
            slope=slope,
            covariance=covariance,
            slope_variance=slope_variance,
            critical=float(critical_value(primary.df, trial.plan.level)),
            boundary=MEASURES[primary.measure].to_scale(trial.boundary),
        )

    @property
    def estimate(self) -> float:
        """The primary estimate without any shift, on the scale that is tested."""
        return MEASURES[self.primary.measure].to_scale(self.primary.estimate)

    @property
    def variance(self) -> Polynomial:
        """The variance of the shifted estimate, as a function of the shift."""
        return Polynomial([self.primary.se**2, 2 * self.covariance, self.slope_variance])

    def tipping_point(self) -> float:
        """The root of (estimate - boundary)^2 = t^2 variance that is nearest to no shift."""
        distance = Polynomial([self.estimate - self.boundary, self.slope])
        roots = (distance**2 - self.critical**2 * self.variance).roots()
        real = roots[np.isreal(roots)].real
        return float(real[np.abs(real).argmin()]) if len(real) else np.nan


def has_tipping_points(results: Results) -> bool:
    """Whether the outcome is binary or continuous, and patients were randomized one by one.

    A time, a count or a level has no one shift that would stand for the missing values.
    """
    if results.plan.cluster:
        return False
    return isinstance(results.trial.outcome, Binary | Continuous)


def tipping_points(results: Results) -> pd.DataFrame:
    """How different each arm's missing outcomes would have to be to change the conclusion.

    Parameters
    ----------
    results : from ``analyze``

    Returns
    -------
    A row per comparison and arm of it with missing outcomes. There are none for a time, a count or
    an ordinal outcome, in a cluster trial, or where the primary estimate is unavailable.

    arm : the arm that is compared with control
    shifted_arm : that arm or control; the one whose missing outcomes are shifted
    missing : how many of them there are
    shift : how much higher they must be, on average, than the analysis assumes, for the primary
        interval to reach or leave the null, or the plan's margin. It is NaN if no shift does it.
        For a geometric mean it is on the log scale.

    A binary outcome is refitted with the missing ones filled in, and adds:

    events : the count among the missing that tips the result
    assumed : the count at the arm's own risk
    """
    trial = results.trial
    columns = ["arm", "shifted_arm", "missing", "shift"]
    if isinstance(trial.outcome, Binary):
        columns += ["events", "assumed"]
    missing = dict(zip(trial.arms, trial.flow.no_outcome.tolist(), strict=True))
    rows = []
    for primary in results.primaries:
        if not (primary.available and has_tipping_points(results)):
            continue
        for shifted_arm in (primary.arm, trial.arms[0]):
            if missing[shifted_arm]:
                point = _tipping_point(results, primary.arm, shifted_arm)
                rows.append((primary.arm, shifted_arm, missing[shifted_arm], *point))
    return pd.DataFrame(rows, columns=columns)


def _tipping_point(results: Results, arm: str, shifted_arm: str) -> tuple[float, ...]:
    """The columns of ``tipping_points`` from ``shift`` on."""
    if isinstance(results.trial.outcome, Binary):
        point = Filling.of(results, arm).tipping_point(shifted_arm)
        return point.shift, point.events, point.assumed
    return (_Shift.of(results, arm, shifted_arm).tipping_point(),)


def tipping_grid(results: Results, arm: str) -> pd.DataFrame:
    """Refit a binary outcome for up to 9 x 9 counts of events among the missing of both arms.

    Parameters
    ----------
    results : from ``analyze``, of a binary outcome
    arm : the arm that is compared with control

    Returns
    -------
    A row per pair of counts:

    events_arm, events_control : the events given to the patients without an outcome
    estimate, ci_low, ci_high : the primary result with those filled in
    side : 1 or -1 if the interval lies above or below the null, or the plan's margin; 0 if it
        holds it; NaN without a result
    """
    results.trial.refuse_clusters("A tipping point")
    return Filling.of(results, arm).grid.copy()


def tipping_curve(results: Results, arm: str, shifted_arm: str) -> pd.DataFrame:
    """Trace the primary result as one arm's missing outcomes are shifted.

    Parameters
    ----------
    results : from ``analyze``, of a binary or continuous outcome
    arm : the arm that is compared with control
    shifted_arm : that arm or control; the one whose missing outcomes are shifted

    Returns
    -------
    A row per shift, over a range that holds zero and the tipping point:

    shift : as in ``tipping_points``
    estimate, ci_low, ci_high : the primary result at that shift
    """
    results.trial.refuse_clusters("A tipping point")
    if isinstance(results.trial.outcome, Binary):
        return Filling.of(results, arm).curve(shifted_arm)
    model = _Shift.of(results, arm, shifted_arm)
    outcome_sd = float(np.nanstd(results.trial.batch.outcome))
    beyond_tipping = _CURVE_REACH * np.nan_to_num(abs(model.tipping_point()))  # 0 if there is none
    reach = max(beyond_tipping, outcome_sd) if beyond_tipping else 2 * outcome_sd

    shift = np.linspace(-reach, reach, _CURVE_POINTS)
    estimate = model.estimate + model.slope * shift
    half_width = model.critical * np.sqrt(np.maximum(model.variance(shift), 0))
    from_scale = MEASURES[results.measure].from_scale
    return pd.DataFrame(
        {
            "shift": shift,
            "estimate": from_scale(estimate),
            "ci_low": from_scale(estimate - half_width),
            "ci_high": from_scale(estimate + half_width),
        }
    )
