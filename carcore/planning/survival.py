"""Exponential times to an event, and the tests of their hazard ratio."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from carcore.estimation.batch import Array
from carcore.planning.assumptions import Assumptions
from carcore.planning.statistic import Statistic, by_delta_method

_INTERVALS = 100  # into which the time is cut
_EXHAUSTED = 16.0  # a cumulative hazard that leaves nobody at risk
_NEWTON_STEPS = 2  # from the true ratio, which all but solves the score equation


@dataclass(frozen=True)
class _Course:
    """How patients enter a trial, have their events and are lost."""

    hazards: Array  # (2,) of the event, under control and under treatment
    loss_hazard: float
    accrual: float
    follow_up: float

    @property
    def event_chances(self) -> Array:
        """(2,) the chance that a patient's event is seen, by Lachin and Foulkes's formula."""
        leaving = self.hazards + self.loss_hazard
        still_at_risk = np.exp(-leaving * self.follow_up) * special.exprel(-leaving * self.accrual)
        return self.hazards / leaving * (1 - still_at_risk)

    def endings(self) -> Array:
        """(2, 2 J) by arm: the shares with an event in each interval, then those censored there."""
        leaving = (self.hazards + self.loss_hazard)[:, None]
        last = min(self.accrual + self.follow_up, _EXHAUSTED / leaving.max())
        edges = np.linspace(0, last, _INTERVALS + 1)
        middles = (edges[:-1] + edges[1:]) / 2
        staying = np.exp(-leaving * edges)
        events = self.hazards[:, None] / leaving * -np.diff(staying) * self._observable(middles)
        at_risk = staying * self._observable(edges)
        censored = np.maximum(-np.diff(at_risk) - events, 0)
        # A last interval without events holds those who are at risk to the end.
        return np.hstack([events, np.zeros((2, 1)), censored, at_risk[:, -1:]])

    def _observable(self, time: Array) -> Array:
        """The share who entered early enough to be followed for this long."""
        if not self.accrual:
            return np.ones_like(time)
        return np.clip((self.accrual + self.follow_up - time) / self.accrual, 0, 1)


def event_chances(given: Assumptions) -> Array:
    """(2,) the share of analysed patients who have an event, in control and in a treated arm."""
    return _course(given).event_chances


def schoenfeld_events(given: Assumptions, power: float) -> float:
    """The events in one comparison, without adjustment: (z + z')² / (π (1 - π) distance²)."""
    z = special.ndtri(1 - given.comparison_alpha / 2) + special.ndtri(power)
    pi = given.treated_share
    return float(z**2 / (pi * (1 - pi) * given.distance**2))


def hazard_ratio_statistic(given: Assumptions) -> Statistic:
    """The log-rank statistic; or with a margin, the estimate's distance from it over its SE."""

    def log_rank(mass: Array) -> Array:
        score, information = _score_and_information(mass, np.zeros(()))
        return score / np.sqrt(information)

    def wald(mass: Array) -> Array:
        theta = np.log(np.asarray(given.hazard_ratio))
        for _ in range(_NEWTON_STEPS):
            score, information = _score_and_information(mass, theta)
            theta = theta + score / information
        return (theta - math.log(given.margin or 1)) * np.sqrt(information)

    pi = given.treated_share
    shares = _course(given).endings() * [[1 - pi], [pi]]
    return by_delta_method(log_rank if given.margin is None else wald, shares)


def _score_and_information(mass: Array, theta: Array) -> tuple[Array, Array]:
    """S = sum (d_1 - d w) and I = sum d w (1 - w) per patient, from shares as in ``endings``."""
    events, censored = np.split(mass, 2, axis=-1)
    ending = events + censored
    at_risk = np.cumsum(ending[..., ::-1], axis=-1)[..., ::-1] - ending / 2  # in mid-interval
    r_0, r_1 = np.moveaxis(at_risk[..., :-1], -2, 0)  # the last interval has no events
    d_0, d_1 = np.moveaxis(events[..., :-1], -2, 0)
    treated_risk = np.exp(theta)[..., None] * r_1
    w = treated_risk / (r_0 + treated_risk)
    d = d_0 + d_1
    return (d_1 - d * w).sum(-1), (d * w * (1 - w)).sum(-1)


def _course(given: Assumptions) -> _Course:
    relative = np.array([1, given.hazard_ratio], float)
    if given.event_share is not None:  # as if everyone were followed for one unit of time
        hazard = _hazard_giving(given.event_share, relative, given.treated_share)
        return _Course(hazard * relative, loss_hazard=0, accrual=0, follow_up=1)
    if given.control_median is not None:
        hazard = math.log(2) / given.control_median
    else:
        assert given.control_survival and given.survival_at
        hazard = -math.log(given.control_survival) / given.survival_at
    return _Course(hazard * relative, given.loss_hazard, given.accrual, given.follow_up or 0)


def _hazard_giving(event_share: float, relative: Array, treated_share: float) -> float:
    """The control hazard at which this share of both arms have an event in one unit of time."""
    from scipy.optimize import brentq

    def excess(log_hazard: float) -> float:
        chances = -np.expm1(-math.exp(log_hazard) * relative)
        return float(chances @ [1 - treated_share, treated_share]) - event_share

    highest = math.log(2 * _EXHAUSTED / relative.min())
    lowest = math.log(event_share / relative.max()) - 1
    return math.exp(highest if excess(highest) <= 0 else brentq(excess, lowest, highest))
