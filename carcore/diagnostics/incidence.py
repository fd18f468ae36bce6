"""How many patients had the event, and how many a competing one, as time went on."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from carcore.diagnostics.conventional.survival import median_follow_up
from carcore.errors import PlanError
from carcore.outcomes import CompetingRisks
from carcore.preparation import Trial

_SUMMARY = [
    "arm", "incidence", "ci_low", "ci_high", "competing_incidence", "competing_low",
    "competing_high", "follow_up",
]  # fmt: skip
_ROUNDING = 1e-9


def incidence_curves(trial: Trial) -> pd.DataFrame:
    """Each arm's Aalen-Johansen curves, of the event and of those that compete with it.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its plan must list ``competing`` events

    Returns
    -------
    A row per arm and distinct time:

    arm, time : the curves, and the place on them
    at_risk : the patients who are still followed, and have had neither event
    events, competing_events : how many had each at that time
    incidence, competing_incidence : the share who have had each by then
    se, competing_se : their infinitesimal-jackknife standard errors
    """
    curves = {arm: outcome.incidence_curves() for arm, outcome in _by_arm(trial).items()}
    return pd.concat(curves, names=["arm"]).reset_index("arm").reset_index(drop=True)


def incidence_summary(trial: Trial, time: float) -> pd.DataFrame:
    """Each arm's cumulative incidence of both events at one time, unadjusted.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``; its plan must list ``competing`` events
    time : in the outcome's unit

    Returns
    -------
    A row per arm, control first. A share is NaN if the arm's follow-up ends earlier with some
    patients still at risk, and one of 0 or 1 has no limits.

    arm : its name
    incidence, ci_low, ci_high : the share who have had the event by then, and its log-log
        interval at the plan's level
    competing_incidence, competing_low, competing_high : the same for the competing events
    follow_up : the median of the reverse Kaplan-Meier curve, in which censoring is the event
    """
    rows = []
    for arm, outcome in _by_arm(trial).items():
        curves = outcome.incidence_curves()
        earlier = curves[curves.time <= time].tail(1).sum()  # all 0 before the first time
        last = curves.iloc[-1]
        if time > last.time and last.events + last.competing_events < last.at_risk:
            earlier *= np.nan
        level = trial.plan.level
        of_event = _with_limits(earlier.incidence, earlier.se, level)
        of_competing = _with_limits(earlier.competing_incidence, earlier.competing_se, level)
        rows.append((arm, *of_event, *of_competing, median_follow_up(outcome)))
    return pd.DataFrame(rows, columns=_SUMMARY)


def _with_limits(share: float, se: float, level: float) -> tuple[float, float, float]:
    """F, and F^exp(+-z se / (F |log F|))."""
    if not 0 < share < 1 - _ROUNDING:
        return share, np.nan, np.nan
    spread = np.exp(ndtri((1 + level) / 2) * se / (share * -np.log(share)))
    return share, share**spread, share ** (1 / spread)


def _by_arm(trial: Trial) -> dict[str, CompetingRisks]:
    outcome = trial.outcome
    if not isinstance(outcome, CompetingRisks):
        raise PlanError(
            "Cumulative incidence is for a time to an event that others can rule out. List those "
            'values of the status ("competing").'
        )
    return {
        arm: outcome.take(np.flatnonzero(trial.batch.arm[0] == index))
        for index, arm in enumerate(trial.arms)
    }
