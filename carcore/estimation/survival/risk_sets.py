"""Who is at risk at each time, and Kaplan-Meier curves. One sort serves a whole batch."""

from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array, divide


class RiskSets:
    """Patients of many groups, in flat arrays. A step is one distinct time of one group."""

    def __init__(self, group: Array, time: Array, event: Array) -> None:
        order = np.lexsort([time, group])
        new_group = np.diff(group[order], prepend=-1) != 0
        new_step = new_group | (np.diff(time[order], prepend=np.nan) != 0)
        self.step = np.empty(len(order), np.int64)  # of each patient
        self.step[order] = np.cumsum(new_step) - 1
        self.group, self.time = group[order][new_step], time[order][new_step]
        self.is_first = new_group[new_step]
        starts, run = np.flatnonzero(self.is_first), np.cumsum(self.is_first) - 1
        self._first, self._last = starts[run], np.append(starts[1:], len(run))[run] - 1
        self.events, self.at_risk = (
            self.total(event),
            self.from_here(self.total(np.ones(len(time)))),
        )

    def total(self, by_patient: Array) -> Array:
        return np.bincount(self.step, by_patient, len(self.time))

    def so_far(self, by_step: Array) -> Array:
        """The sum over a group's steps up to and including each."""
        running = np.cumsum(by_step)
        return running - (running - by_step)[self._first]

    def from_here(self, by_step: Array) -> Array:
        running = np.cumsum(by_step)
        return running[self._last] - running + by_step

    def at_end(self, by_step: Array) -> Array:
        """For each step, its group's last value."""
        return by_step[self._last]

    @cached_property
    def survival(self) -> Array:
        """The running product of 1 - d / R."""
        ends = self.events == self.at_risk  # only a group's last step can
        return np.exp(self.so_far(np.log1p(-np.where(ends, 0, self.events / self.at_risk)))) * ~ends

    @cached_property
    def greenwood(self) -> Array:
        """The variance of ``survival``."""
        terms = divide(self.events, self.at_risk * (self.at_risk - self.events))
        return self.survival**2 * self.so_far(terms)


def pseudo_values(group: Array, time: Array, event: Array, horizon: float) -> dict[str, Array]:
    """Infinitesimal-jackknife values from one curve per group: docs/outcomes.md, "Time to event".

    P_i = psi + n [sum_{t <= min(T_i, L)} k(t) d / R - delta_i 1(T_i <= L) k(T_i)],  k = W / (R - d)
    """
    event = event * (time <= horizon)
    sets = RiskSets(group, np.minimum(time, horizon), event)
    width = np.where(np.roll(sets.is_first, -1), horizon, np.roll(sets.time, -1)) - sets.time
    area_after, at_horizon = sets.from_here(sets.survival * width), sets.at_end(sets.survival)
    area = sets.so_far(sets.is_first * (sets.time + area_after))  # the curve is 1 until then
    size = sets.so_far(sets.is_first * sets.at_risk)

    def values(psi: Array, w: Array) -> Array:
        k = divide(w, sets.at_risk - sets.events)
        expected = sets.so_far(k * sets.events / sets.at_risk)
        return (psi + size * expected)[sets.step] - event * (size * k)[sets.step]

    return {
        "rmst_difference": values(area, area_after),
        "survival_difference": values(at_horizon, at_horizon),
    }
