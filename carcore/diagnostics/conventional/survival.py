"""Medians, follow-up and survival at a time, from each arm's Kaplan-Meier curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.outcomes import TimeToEvent
from carcore.preparation import Trial

_ROUNDING = 1e-9


def survival_summary(trial: Trial) -> pd.DataFrame:
    """Each arm's median time and median follow-up, unadjusted.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its outcome must be a time to an event

    Returns
    -------
    A row per arm, control first. A time is NaN if its curve does not fall to one half.

    arm, n, events : the arm, its patients and their events
    median : where the Kaplan-Meier curve falls to one half
    median_low, median_high : where its log-log limits do, at the plan's level
    follow_up : the median of the reverse Kaplan-Meier curve, in which censoring is the event
    """
    rows = []
    for arm, outcome in _by_arm(trial, "A summary of survival needs").items():
        curve = outcome.curve()
        low, high = _log_log_limits(curve, trial.plan.level)
        rows.append(
            {
                "arm": arm,
                "n": len(outcome.values),
                "events": int(curve.events.sum()),
                "median": _median(curve.time, curve.survival.to_numpy()),
                "median_low": _median(curve.time, low),
                "median_high": _median(curve.time, high),
                "follow_up": median_follow_up(outcome),
            }
        )
    return pd.DataFrame(rows)


def survival_at(trial: Trial, time: float) -> pd.DataFrame:
    """Each arm's Kaplan-Meier share that is still without the event at one time, unadjusted.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its outcome must be a time to an event
    time : in the outcome's unit

    Returns
    -------
    A row per arm, control first:

    arm, at_risk : the arm, and its patients who are followed to that time without an earlier event
    survival : the share; NaN if the arm's follow-up ends earlier with some still event-free
    ci_low, ci_high : its log-log interval, at the plan's level; NaN for a share of 0 or 1
    """
    rows = []
    for arm, outcome in _by_arm(trial, "Survival at a time needs").items():
        curve = outcome.curve()
        at_risk = int((outcome.values >= time).sum())
        low, high = _log_log_limits(curve, trial.plan.level)
        last = int((curve.time <= time).sum()) - 1
        survival = curve.survival.iloc[last] if last >= 0 else 1.0
        if survival > 0 and not at_risk:
            survival = np.nan
        limits = (low[last], high[last]) if 0 < survival < 1 else (np.nan, np.nan)
        rows.append((arm, at_risk, survival, *limits))
    return pd.DataFrame(rows, columns=["arm", "at_risk", "survival", "ci_low", "ci_high"])


def median_follow_up(outcome: TimeToEvent) -> float:
    """The median of the reverse Kaplan-Meier curve, in which censoring is the event."""
    reverse = replace(outcome, had_event=1 - outcome.had_any_event).curve()
    return _median(reverse.time, reverse.survival.to_numpy())


def times_to_event(trial: Trial, what_needs: str) -> TimeToEvent:
    """The trial's outcome, which is refused unless it is a time to an event."""
    if not isinstance(trial.outcome, TimeToEvent):
        raise PlanError(f'{what_needs} a time to an event, and "{trial.plan.outcome}" is not one.')
    return trial.outcome


def _by_arm(trial: Trial, what_needs: str) -> dict[str, TimeToEvent]:
    outcome = times_to_event(trial, what_needs)
    trial.refuse_competing("A Kaplan-Meier curve")
    return {
        arm: outcome.take(np.flatnonzero((trial.batch.arm[0] == index) & ~outcome.missing))
        for index, arm in enumerate(trial.arms)
    }


def _log_log_limits(curve: pd.DataFrame, level: float) -> tuple[Array, Array]:
    """S^exp(+-z se / (S |log S|)). Once the curve is at 0, it has no upper limit."""
    survival = curve.survival.to_numpy()
    is_inside = (survival > 0) & (survival < 1)
    inside = np.where(is_inside, survival, 0.5)
    spread = np.exp(ndtri((1 + level) / 2) * curve.se.to_numpy() / (inside * -np.log(inside)))
    low = np.where(is_inside, inside**spread, survival)
    high = np.where(is_inside, inside ** (1 / spread), np.where(survival > 0, 1, np.nan))
    return low, high


def _median(times: pd.Series, curve: Array) -> float:
    """The first time at which a curve is at one half or below; the middle of a stretch at it."""
    reached = times[curve <= 0.5 + _ROUNDING].min()
    passed = times[curve <= 0.5 - _ROUNDING].min()
    return float(reached if np.isnan(passed) else (reached + passed) / 2)
