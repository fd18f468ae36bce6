"""Signs in one trial that its survival times do not suit the estimators: docs/outcomes.md."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.estimation.batch import Array, divide
from carcore.estimation.survival.risk_sets import RiskSets

FEWEST_AT_RISK = 10
_CLEAR_LEAD = 1.96  # standard errors, on each side of a crossing
_MATERIAL_LEAD = 0.05  # in survival
_MATERIAL_AREA = 0.1  # the lesser area between the curves, as a share of the greater


@dataclass(frozen=True)
class Crossing:
    """An arm's greatest clear lead over control in survival, and its greatest clear lag."""

    lead: float
    lag: float
    leads_first: bool


def find_crossing(control: pd.DataFrame, treated: pd.DataFrame) -> Crossing | None:
    """A crossing that matters: each curve is clearly and materially above the other for a while.

    Only times at which both arms are well followed count.
    """
    times = np.union1d(control.time, treated.time)
    survival_0, se_0, at_risk_0 = _at_times(control, times)
    survival_1, se_1, at_risk_1 = _at_times(treated, times)
    is_followed = np.minimum(at_risk_0, at_risk_1) >= FEWEST_AT_RISK
    lead = np.where(is_followed, survival_1 - survival_0, 0)
    area = lead * np.diff(times, append=times[-1])
    lesser, greater = sorted([area[area > 0].sum(), -area[area < 0].sum()])
    is_clear = np.abs(lead) > _CLEAR_LEAD * np.hypot(se_0, se_1)
    lead = np.where(is_clear, lead, 0)
    if min(lead.max(), -lead.min()) < _MATERIAL_LEAD or lesser < _MATERIAL_AREA * greater:
        return None
    return Crossing(lead.max(), -lead.min(), leads_first=bool(lead.argmax() < lead.argmin()))


def _at_times(curve: pd.DataFrame, times: Array) -> tuple[Array, Array, Array]:
    """A curve's survival, its standard error and the patients at risk, at each of these times."""
    steps_taken = np.searchsorted(curve.time, times, side="right")
    next_step = np.searchsorted(curve.time, times, side="left")
    return (
        np.append(1, curve.survival)[steps_taken],
        np.append(0, curve.se)[steps_taken],
        np.append(curve.at_risk, 0)[next_step],
    )


def prognosis(martingale_residuals: Array, columns: Array, stratum: Array) -> Array:
    """(n,) each patient's excess risk, as their stratum and (q, n) columns predict it."""

    def about_stratum_mean(values: Array) -> Array:
        return values - divide(np.bincount(stratum, values), np.bincount(stratum))[stratum]

    y = about_stratum_mean(martingale_residuals)
    x = np.array([about_stratum_mean(column) for column in columns]).reshape(-1, len(y))
    slopes = np.linalg.lstsq(x @ x.T, x @ y, rcond=1e-10)[0] if len(x) else np.zeros(0)
    unexplained = y - slopes @ x
    return martingale_residuals - unexplained


def censored_excess(
    time: Array, event: Array, group: Array, risk: Array, weight: Array
) -> tuple[float, float]:
    """How far one arm's censored patients lie in ``risk`` from their group's others at risk.

    Returns the weighted sum of those distances over the arm's size, and the variance that it has
    if censoring ignores the risk.
    """
    sets = RiskSets(group, time, event)
    mean = sets.from_here(sets.total(risk)) / sets.at_risk
    spread = np.maximum(sets.from_here(sets.total(risk**2)) / sets.at_risk - mean**2, 0)
    share = weight * (1 - event) / len(time)
    return float(share @ (risk - mean[sets.step])), float(share**2 @ spread[sets.step])


def share_of_events_to_come(time: Array, event: Array, horizon: float) -> Array:
    """(n,) the share of the events up to the horizon that come after each patient's time."""
    event_times = np.sort(time[(event == 1) & (time <= horizon)])
    to_come = len(event_times) - np.searchsorted(event_times, time, side="right")
    return to_come / max(len(event_times), 1)
