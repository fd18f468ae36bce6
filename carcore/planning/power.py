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
_LOWER_R2 = (1.0, 0.75, 0.5, 0.25, 0.0)


@dataclass(frozen=True)
class _Analysis:
    kept: float  # the share of randomized patients that it uses
    r2: float
    slopes: int


def _analysis(given: Assumptions, method: str) -> _Analysis:
    followed, k, gaps = 1 - given.dropout, given.covariates, given.with_gaps
    return {
        "unadjusted": _Analysis(followed, 0.0, 0),
        "complete_cases": _Analysis(followed * given.complete_cases, given.r2, k),
        "complete_covariates": _Analysis(followed, given.r2_without_gaps, k - gaps),
        "adjusted": _Analysis(followed, given.r2_with_indicators, k + gaps),
    }[method]


def power_at(assumptions: Assumptions, n: ArrayLike, method: str = "adjusted") -> Array:
    """The power with ``n`` randomized in all; NaN where they are too few for the fit.

    With m analysed and q slopes, Var = V (1 - R²) / m × (m - 3) / (m - 3 - q).
    """
    if method not in METHODS:
        raise PlanError(f'There is no method "{method}". The choices are {", ".join(METHODS)}.')
    analysis = _analysis(assumptions, method)
    m, q = analysis.kept * np.asarray(n, float), analysis.slopes
    m = np.where(m >= q + _SPARE - 1e-9, m, np.nan)
    under_null, variance = _unit_variances(assumptions)
    se = np.sqrt(variance * (1 - analysis.r2) / m * (m - 3) / (m - 3 - q))
    distance = min(assumptions.distance / (assumptions.sd or 1), 1e6)
    shift, tail = np.minimum(distance / se, 1e3), assumptions.alpha / 2  # 1e3 is certainty
    # A superiority test also rejects on the far side; one of non-inferiority does not.
    shifts = [shift, -shift] if assumptions.margin is None else [shift]
    if assumptions.outcome_type == "continuous":
        from scipy.stats import nct

        df = _degrees_of_freedom(m, q)
        sides = [nct.sf(-special.stdtrit(df, tail), df, each) for each in shifts]
    else:
        critical = -special.ndtri(tail) * math.sqrt(under_null / variance)
        sides = [special.ndtr(each - critical) for each in shifts]
    return np.minimum(np.sum(sides, axis=0), 1)


def _degrees_of_freedom(m: Array, q: int) -> Array:
    """Those of the robust variance, on average: (m - 2 - q) / (1 + (1 - r)(4r - 2r²)), r = q / m.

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
    p0, p1 = given.control_risk, given.control_risk + (given.effect or 0)
    variance = p0 * (1 - p0) / (1 - treated) + p1 * (1 - p1) / treated
    if treated != 0.5 or given.margin is not None:
        return variance, variance
    pooled = (p0 + p1) / 2  # with equal arms, our test is in effect the chi-squared test
    return balance * pooled * (1 - pooled), variance


def sample_size(assumptions: Assumptions, power: float = 0.8) -> pd.DataFrame:
    """method, n, power, n_control, n_treated: how many to randomize, each arm rounded up.

    A method that would need over 100 million patients has no size.
    """
    if not assumptions.alpha < power <= 0.9999:
        raise PlanError(
            f"The power must lie above the significance level ({assumptions.alpha:g}) and be at "
            "most 0.9999, such as 0.8 for 80%."
        )
    rows = []
    for method in METHODS:
        exact = _solve(assumptions, method, power)
        control, treated = np.ceil(exact * np.array(assumptions.ratio) / sum(assumptions.ratio))
        n = control + treated
        rows.append((method, n, float(power_at(assumptions, n, method)), control, treated))
    table = pd.DataFrame(rows, columns=["method", "n", "power", "n_control", "n_treated"])
    if table.n[table.method.isin(["unadjusted", "adjusted"])].isna().any():
        raise PlanError(
            f"That would take over {MOST_PATIENTS:,} patients. Check the size and the unit of the "
            "effect, and any margin."
        )
    return table.astype(dict.fromkeys(["n", "n_control", "n_treated"], "Int64"))


def _solve(given: Assumptions, method: str, power: float) -> float:
    from scipy.optimize import brentq

    def excess(n: float) -> float:
        return float(power_at(given, n, method)) - power

    analysis = _analysis(given, method)
    if not analysis.kept or not excess(MOST_PATIENTS) >= 0:
        return math.nan
    two_in_each_arm = 2 * sum(given.ratio) / min(given.ratio)
    fewest = max(analysis.slopes + _SPARE, two_in_each_arm) / analysis.kept
    return fewest if excess(fewest) >= 0 else brentq(excess, fewest, MOST_PATIENTS, xtol=1e-6)


def power_table(assumptions: Assumptions, n: int) -> pd.DataFrame:
    """method, n, power: with ``n`` randomized in all. NaN where they are too few for the fit."""
    if not _SPARE <= n <= MOST_PATIENTS:
        raise PlanError(f"The number of patients must be from {_SPARE} to {MOST_PATIENTS:,}.")
    powers = [float(power_at(assumptions, n, method)) for method in METHODS]
    return pd.DataFrame({"method": METHODS, "n": n, "power": powers})


def if_r2_is_lower(assumptions: Assumptions, n: int, power: float = 0.8) -> pd.DataFrame:
    """r2, power, n_needed: the adjusted analysis's power at ``n``, and its size for ``power``."""
    rows = []
    for share in _LOWER_R2:
        lower = replace(
            assumptions, r2=share * assumptions.r2, r2_complete=share * assumptions.r2_without_gaps
        )
        needed = sample_size(lower, power).set_index("method").n["adjusted"]
        rows.append((lower.r2, float(power_at(lower, n)), int(needed)))
    return pd.DataFrame(rows, columns=["r2", "power", "n_needed"])
