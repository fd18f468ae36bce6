"""Aalen-Johansen curves and their pseudo-values: docs/outcomes.md."""

from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.survival.risk_sets import RiskSets


class Incidence:
    """One curve for each group of patients, who are in flat arrays, as in ``RiskSets``."""

    def __init__(self, group: Array, time: Array, event: Array, competing: Array) -> None:
        """``event`` and ``competing`` are 1 where the time ended that way, and else 0."""
        self._event = event
        self._any_event = event + competing
        self.sets = RiskSets(group, time, self._any_event)
        self.events = self.sets.total(event)  # d_1, beside the d of ``sets.events``
        just_before = np.where(self.sets.is_first, 1, np.roll(self.sets.survival, 1))  # S(t-)
        self._jump = just_before / self.sets.at_risk  # of the curve, for each event

    @cached_property
    def curve(self) -> Array:
        """The cumulative incidence at each step."""
        return self.sets.so_far(self._jump * self.events)

    @cached_property
    def variance(self) -> Array:
        """The infinitesimal-jackknife variance of ``curve``, at every step at once.

        Each time u <= t adds d_1 (j - k)^2 + (d - d_1) k^2 - (j d_1 - k d)^2 / R, in which
        k = (F(t) - F(u)) / (R - d). That is a quadratic in F(t), so three running sums serve.
        """
        sets, j, d_1, f = self.sets, self._jump, self.events, self.curve
        r, d = sets.at_risk, sets.events
        of_square = divide(d, r * (r - d))
        of_gap = j * d_1 / r
        constant = j**2 * d_1 * (1 - d_1 / r) + 2 * of_gap * f + of_square * f**2
        variance = (
            f**2 * sets.so_far(of_square)
            - 2 * f * sets.so_far(of_square * f + of_gap)
            + sets.so_far(constant)
        )
        return np.maximum(variance, 0)

    def pseudo_values(self, worth: Array) -> tuple[Array, Array]:
        """For each patient, their curve's psi = sum j d_1, and their pseudo-value P.

        ``worth`` is v(t), what an event at each step counts for; it is 0 beyond the horizon.

        P_i = psi + n [delta_1i j(T_i) - delta_i k(T_i) - sum_{t <= T_i} (j d_1 - k d) / R]
        """
        sets = self.sets
        j = worth * self._jump
        added = j * self.events
        so_far = sets.so_far(added)
        psi = sets.at_end(so_far)
        k = divide(psi - so_far, sets.at_risk - sets.events)  # W(t) / (R - d)
        expected = sets.so_far((added - k * sets.events) / sets.at_risk)
        n = sets.so_far(sets.is_first * sets.at_risk)

        own = sets.step
        influence = self._event * j[own] - self._any_event * k[own] - expected[own]
        return psi[own], psi[own] + n[own] * influence


def pseudo_values_by_measure(incidence: Incidence, horizon: float) -> dict[str, Array]:
    """For each measure, a number for each patient whose mean in an arm is that arm's value."""
    time_left = horizon - incidence.sets.time
    risk, at_horizon = incidence.pseudo_values(worth=time_left >= 0)
    _, time_lost = incidence.pseudo_values(worth=np.maximum(time_left, 0))
    risk = np.where(risk > 0, risk, 1)  # an arm without events has no ratio
    return {
        "cif_difference": at_horizon,
        "cif_ratio": np.log(risk) + (at_horizon - risk) / risk,
        "rmtl_difference": time_lost,
    }
