"""The statistic that tests each type of outcome: docs/planning.md, "Formulas"."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from carcore.estimation.batch import Array
from carcore.planning import scales, survival
from carcore.planning.assumptions import Assumptions
from carcore.planning.statistic import Statistic

_LARGEST_DISTANCE = 1e6  # in SDs


@lru_cache(maxsize=8)  # the search for a size asks for the same one many times
def statistic_of(given: Assumptions) -> Statistic:
    """The unadjusted test of one comparison, among independent patients with an outcome."""
    return {
        "continuous": _of_means,
        "repeated": _of_means,
        "binary": _of_risks,
        "ordinal": _of_levels,
        "count": _of_rates,
        "time_to_event": survival.hazard_ratio_statistic,
    }[given.outcome_type](given)


def events_per_patient(given: Assumptions) -> Array | None:
    """(2,) the events expected in control and in a treated arm; None if the outcome has none."""
    if given.hazard_ratio:
        return survival.event_chances(given)
    if given.control_rate:
        mean_exposure, _ = _exposure_moments(given)
        return given.control_rate * mean_exposure * np.array([1, given.rate_ratio])
    return None


def _variance_of_difference(given: Assumptions, control: float, treated: float) -> float:
    """V, which is m times the estimate's variance, from one patient's variance in each arm."""
    return control / (1 - given.treated_share) + treated / given.treated_share


def _of_means(given: Assumptions) -> Statistic:
    in_sds = min(given.distance / (given.sd or 1), _LARGEST_DISTANCE)
    return Statistic(in_sds / math.sqrt(_variance_of_difference(given, 1, 1)))


def _of_risks(given: Assumptions) -> Statistic:
    p_0 = given.control_risk or 0
    p_1 = p_0 + (given.effect or 0)
    variance = _variance_of_difference(given, p_0 * (1 - p_0), p_1 * (1 - p_1))
    if given.treated_share != 0.5 or given.margin is not None or given.cluster_size:
        return Statistic(given.distance / math.sqrt(variance))
    pooled = (p_0 + p_1) / 2  # with equal arms, our test is in effect the chi-squared test
    under_null = 4 * pooled * (1 - pooled)
    return Statistic(given.distance / math.sqrt(under_null), math.sqrt(variance / under_null))


def _of_levels(given: Assumptions) -> Statistic:
    assert given.control_shares and given.odds_ratio
    shares = scales.level_shares(given.control_shares, given.odds_ratio)
    return scales.win_odds_statistic(shares, given.treated_share, given.margin)


def _of_rates(given: Assumptions) -> Statistic:
    """A patient adds 1 / mu + k E(T²) / E(T)² to the variance of their arm's log rate."""
    mu = events_per_patient(given)
    assert mu is not None and given.dispersion is not None
    mean_exposure, mean_square = _exposure_moments(given)
    by_arm = 1 / mu + given.dispersion * mean_square / mean_exposure**2
    return Statistic(given.distance / math.sqrt(_variance_of_difference(given, *by_arm)))


def _exposure_moments(given: Assumptions) -> tuple[float, float]:
    """E(T) and E(T²), where T is the planned follow-up or an earlier exponential loss."""
    planned = given.follow_up or 0
    hazard = given.loss_hazard
    if hazard * planned < 1e-12:
        return planned, planned**2
    mean = special.gammainc(1, hazard * planned) / hazard
    mean_square = 2 * special.gammainc(2, hazard * planned) / hazard**2
    return float(mean), float(mean_square)
