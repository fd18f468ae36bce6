"""Power and sample size: docs/planning.md, "Formulas"."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.planning.assumptions import Assumptions

METHODS = ("unadjusted", "complete_cases", "complete_covariates", "adjusted")
MOST_PATIENTS = 10**8
_SPARE = 4  # analysed patients beyond the slopes: two means, and two degrees of freedom
_LOWER_R2 = (1.0, 0.75, 0.5, 0.25, 0.0)  # shares of the assumed R²
_MOST_POWER = 0.9999
_LARGEST_DISTANCE = 1e6  # in SDs
_CERTAIN_SHIFT = 1e3  # in standard errors; from here on the power is 1


@dataclass(frozen=True)
class _Analysis:
    """A row of the table of methods in docs/planning.md."""

    kept: float  # the share of randomized patients that it uses
    r2: float
    slopes: int


def _analysis(given: Assumptions, method: str) -> _Analysis:
    followed = 1 - given.dropout
    k, g = given.covariates, given.with_gaps
    return {
        "unadjusted": _Analysis(followed, 0.0, 0),
        "complete_cases": _Analysis(followed * given.complete_cases, given.r2, k),
        "complete_covariates": _Analysis(followed, given.r2_without_gaps, k - g),
        "adjusted": _Analysis(followed, given.r2_with_indicators, k + g),
    }[method]


def power_at(assumptions: Assumptions, n: ArrayLike, method: str = "adjusted") -> Array:
    """The power of one method of analysis, at one size of trial or many.

    With m analysed and q slopes, Var = V (1 - R²) / m × (m - 3) / (m - 3 - q).

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in both arms together; a number or an array
    method : ``unadjusted``, ``complete_cases``, ``complete_covariates`` or ``adjusted``, which
        uses missing indicators

    Returns
    -------
    Powers from 0 to 1, in the shape of ``n``; NaN where the patients are too few for the fit.
    """
    if method not in METHODS:
        raise PlanError(f'There is no method "{method}". The choices are {", ".join(METHODS)}.')
    analysis = _analysis(assumptions, method)
    q = analysis.slopes
    m = analysis.kept * np.asarray(n, float)
    m = np.where(m >= q + _SPARE - 1e-9, m, np.nan)
    under_null, variance = _unit_variances(assumptions)
    se = np.sqrt(variance * (1 - analysis.r2) / m * (m - 3) / (m - 3 - q))
    distance = min(assumptions.distance / (assumptions.sd or 1), _LARGEST_DISTANCE)
    noncentrality = np.minimum(distance / se, _CERTAIN_SHIFT)
    tail = assumptions.alpha / 2
    # A superiority test also rejects on the far side; one of non-inferiority does not.
    shifts = [noncentrality, -noncentrality] if assumptions.margin is None else [noncentrality]
    if assumptions.outcome_type == "continuous":
        from scipy.stats import nct

        df = _degrees_of_freedom(m, q)
        critical = -special.stdtrit(df, tail)
        sides = [nct.sf(critical, df, shift) for shift in shifts]
    else:
        critical = -special.ndtri(tail) * math.sqrt(under_null / variance)
        sides = [special.ndtr(shift - critical) for shift in shifts]
    return np.minimum(np.sum(sides, axis=0), 1)


def _degrees_of_freedom(m: Array, q: int) -> Array:
    """The robust variance's df, on average: (m - 2 - q) / (1 + (1 - r)(4r - 2r²)), r = q / m.

    Slopes make the patients' weights uneven, with kurtosis 1 + 4r - 2r², which Bell and
    McCaffrey's formula charges for. Without slopes this is the t test's m - 2.
    """
    r = q / m
    return (m - 2 - q) / (1 + (1 - r) * (4 * r - 2 * r**2))


def _unit_variances(given: Assumptions) -> tuple[float, float]:
    """V, which is m times the unadjusted variance: as the test takes it, and in truth."""
    treated = given.treated_share
    balance = 1 / (treated * (1 - treated))
    if given.control_risk is None:
        # A mean is measured in SDs. For a log hazard ratio this is Schoenfeld's formula.
        variance = balance / (given.event_share or 1)
        return variance, variance
    p0 = given.control_risk
    p1 = p0 + (given.effect or 0)
    variance = p0 * (1 - p0) / (1 - treated) + p1 * (1 - p1) / treated
    if treated != 0.5 or given.margin is not None:
        return variance, variance
    pooled = (p0 + p1) / 2  # with equal arms, our test is in effect the chi-squared test
    return balance * pooled * (1 - pooled), variance


def sample_size(assumptions: Assumptions, power: float = 0.8) -> pd.DataFrame:
    """How many patients to randomize, for each method of analysis.

    Parameters
    ----------
    assumptions : about the trial
    power : the power that is wanted, such as 0.8

    Returns
    -------
    A row per method. One that would need over 100 million patients has no size; for the
    unadjusted or the adjusted analysis, that is an error.

    method : ``unadjusted``, ``complete_cases``, ``complete_covariates`` or ``adjusted``
    n : the patients to randomize in all, allowing for dropout
    power : the power at that size
    n_control, n_treated : the patients in each arm, rounded up
    """
    if not assumptions.alpha < power <= _MOST_POWER:
        raise PlanError(
            f"The power must lie above the significance level ({assumptions.alpha:g}) and be at "
            f"most {_MOST_POWER}, such as 0.8 for 80%."
        )
    rows = []
    for method in METHODS:
        exact = _exact_size(assumptions, method, power)
        control, treated = np.ceil(exact * np.array(assumptions.ratio) / sum(assumptions.ratio))
        n = control + treated
        rows.append((method, n, float(power_at(assumptions, n, method)), control, treated))
    table = pd.DataFrame(rows, columns=["method", "n", "power", "n_control", "n_treated"])
    essential = table[table.method.isin(["unadjusted", "adjusted"])]
    if essential.n.isna().any():
        raise PlanError(
            f"That would take over {MOST_PATIENTS:,} patients. Check the size and the unit of the "
            "effect, and any margin."
        )
    return table.astype(dict.fromkeys(["n", "n_control", "n_treated"], "Int64"))


def _exact_size(given: Assumptions, method: str, power: float) -> float:
    """The number to randomize before rounding, or NaN if even the most would not do."""
    from scipy.optimize import brentq

    def excess(n: float) -> float:
        return float(power_at(given, n, method)) - power

    analysis = _analysis(given, method)
    is_reachable = analysis.kept > 0 and excess(MOST_PATIENTS) >= 0
    if not is_reachable:
        return math.nan
    two_in_each_arm = 2 * sum(given.ratio) / min(given.ratio)
    fewest = max(analysis.slopes + _SPARE, two_in_each_arm) / analysis.kept
    if excess(fewest) >= 0:
        return fewest
    return brentq(excess, fewest, MOST_PATIENTS, xtol=1e-6)


def power_table(assumptions: Assumptions, n: int) -> pd.DataFrame:
    """The power of each method of analysis, in a trial of a given size.

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in both arms together

    Returns
    -------
    A row per method:

    method : as in ``sample_size``
    n : as given
    power : from 0 to 1; NaN where the patients are too few for the fit
    """
    if not _SPARE <= n <= MOST_PATIENTS:
        raise PlanError(f"The number of patients must be from {_SPARE} to {MOST_PATIENTS:,}.")
    powers = [float(power_at(assumptions, n, method)) for method in METHODS]
    return pd.DataFrame({"method": METHODS, "n": n, "power": powers})


def if_r2_is_lower(assumptions: Assumptions, n: int, power: float = 0.8) -> pd.DataFrame:
    """What the adjusted analysis stands to lose if the covariates explain less than assumed.

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in both arms together
    power : the power that is wanted

    Returns
    -------
    A row each for all, three quarters, half, a quarter and none of the assumed R²:

    r2 : that R²
    power : the adjusted analysis's power with ``n`` patients
    n_needed : the patients that it needs for the power wanted
    """
    rows = []
    for share in _LOWER_R2:
        lower = replace(
            assumptions, r2=share * assumptions.r2, r2_complete=share * assumptions.r2_without_gaps
        )
        needed = sample_size(lower, power).set_index("method").n["adjusted"]
        rows.append((lower.r2, float(power_at(lower, n)), int(needed)))
    return pd.DataFrame(rows, columns=["r2", "power", "n_needed"])
