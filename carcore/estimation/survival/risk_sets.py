"""Who is at risk at each time, and Kaplan-Meier curves. One sort serves a whole batch."""

from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array, divide


class RiskSets:
    """Patients of many groups, in flat arrays. A step is one distinct time of one group."""

    def __init__(self, group: Array, time: Array, event: Array) -> None:
        order = _by_group_and_time(group, time)
        sorted_group = group[order]
        sorted_time = time[order]
        starts_group = np.diff(sorted_group, prepend=-1) != 0
        starts_step = starts_group | (np.diff(sorted_time, prepend=np.nan) != 0)
        self.step = np.empty(len(order), np.int64)  # of each patient
        self.step[order] = np.cumsum(starts_step) - 1

        # The rest hold a value for each step.
        self.group = sorted_group[starts_step]
        self.time = sorted_time[starts_step]
        self.is_first = starts_group[starts_step]  # of its group
        first_steps = np.flatnonzero(self.is_first)
        last_steps = np.append(first_steps[1:], len(self.time)) - 1
        group_number = np.cumsum(self.is_first) - 1
        self._first = first_steps[group_number]
        self._last = last_steps[group_number]
        self.events = self.total(event)  # d
        self.at_risk = self.from_here(self.total(np.ones(len(time))))  # R

    def total(self, by_patient: Array) -> Array:
        """For each step, the sum over the patients whose time ends there."""
        return np.bincount(self.step, by_patient, len(self.time))

    def so_far(self, by_step: Array) -> Array:
        """For each step, the sum over it and its group's earlier steps."""
        running = np.cumsum(by_step)
        return running - (running - by_step)[self._first]

    def from_here(self, by_step: Array) -> Array:
        """For each step, the sum over it and its group's later steps."""
        running = np.cumsum(by_step)
        return running[self._last] - running + by_step

    def at_end(self, by_step: Array) -> Array:
        """For each step, its group's last value."""
        return by_step[self._last]

    @cached_property
    def survival(self) -> Array:
        """The Kaplan-Meier curve at each step: the running product of 1 - d / R."""
        falls_to_zero = self.events == self.at_risk  # only a group's last step can
        hazard = np.where(falls_to_zero, 0, self.events / self.at_risk)
        return np.exp(self.so_far(np.log1p(-hazard))) * ~falls_to_zero

    @cached_property
    def greenwood(self) -> Array:
        """Greenwood's variance of ``survival``."""
        terms = divide(self.events, self.at_risk * (self.at_risk - self.events))
        return self.survival**2 * self.so_far(terms)


def _by_group_and_time(group: Array, time: Array) -> Array:
    """The order that sorts the patients. A randomization test brings them sorted already."""
    next_group = np.diff(group)
    is_sorted = (next_group > 0) | ((next_group == 0) & (np.diff(time) >= 0))
    return np.arange(len(time)) if is_sorted.all() else np.lexsort([time, group])
