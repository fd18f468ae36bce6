"""Power and sample size: docs/planning.md, "Formulas"."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.planning.analyses import METHODS, Analysis, analysis_of
from carcore.planning.assumptions import Assumptions
from carcore.planning.outcomes import events_per_patient, statistic_of
from carcore.planning.survival import schoenfeld_events

MOST_PATIENTS = 10**8
_SPARE = 4  # analysed patients beyond the slopes: two means, and two degrees of freedom
_FEWEST_CLUSTERS = 4  # in a comparison
_LOWER_R2 = (1.0, 0.75, 0.5, 0.25, 0.0)  # shares of the assumed R²
_MOST_POWER = 0.9999
_CERTAIN_SHIFT = 1e3  # in standard errors; from here on the power is 1
_ROUNDING = 1e-9  # of a number of patients


def power_at(assumptions: Assumptions, n: ArrayLike, method: str = "adjusted") -> Array:
    """The power of one method of analysis, at one size of trial or many.

    With several treated arms, it is the power of each comparison with control.

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in all arms together; a number or an array
    method : ``unadjusted``, ``complete_cases``, ``complete_covariates`` or ``adjusted``, which
        uses missing indicators

    Returns
    -------
    Powers from 0 to 1, in the shape of ``n``; NaN where the patients are too few for the fit.
    """
    analysis = analysis_of(assumptions, method)
    statistic = statistic_of(assumptions)
    compared = assumptions.compared_share * np.asarray(n, float)
    compared = np.where(compared >= _fewest(assumptions, analysis) - _ROUNDING, compared, np.nan)
    m = analysis.kept * compared
    q = analysis.slopes
    fitted = m * _share_for_slopes(assumptions, analysis)
    slope_cost = (fitted - 3) / (fitted - 3 - q)
    inflation = (1 - analysis.r2) * analysis.design_effect * slope_cost
    shift = np.minimum(statistic.drift * np.sqrt(m / inflation), _CERTAIN_SHIFT)
    # A superiority test also rejects on the far side; one of non-inferiority does not.
    shifts = [shift, -shift] if assumptions.margin is None else [shift]

    df = _degrees_of_freedom(assumptions, analysis, compared, fitted)
    critical = -special.stdtrit(df, assumptions.comparison_alpha / 2)
    if assumptions.sd or assumptions.cluster_size:
        from scipy.stats import nct

        sides = [nct.sf(critical, df, side) for side in shifts]
    else:
        sides = [special.ndtr((side - critical) / statistic.spread) for side in shifts]
    return np.minimum(np.sum(sides, axis=0), 1)


def _fewest(given: Assumptions, analysis: Analysis) -> float:
    """The fewest patients that can be randomized to one comparison, for the fit to exist."""
    if analysis.kept <= 0:
        return math.inf
    needed = analysis.slopes + _SPARE
    if given.dropout_by_visit:  # the covariance needs a patient more for each visit
        needed += len(given.dropout_by_visit)
        return needed / (analysis.kept * (1 - given.dropout_by_visit[-1]))
    for_slopes = needed / (analysis.kept * _share_for_slopes(given, analysis))
    return max(for_slopes, _FEWEST_CLUSTERS * (given.cluster_size or 0))


def _share_for_slopes(given: Assumptions, analysis: Analysis) -> float:
    """What the analysed patients are worth for estimating the slopes, as a share of their number.

    With unequal arms, ToM weights a patient by 1 / pi², and the log-rank method fits each arm
    alone. Either way the smaller arm counts for most.
    """
    if given.dropout_by_visit:
        return 1 / analysis.design_effect
    if not analysis.slopes or given.cluster_size or given.control_rate:
        return 1.0
    return _balance(given)


def _balance(given: Assumptions) -> float:
    """(sum 1 / pi)² / sum 1 / pi³, which is 1 with equal arms and two thirds at 2:1."""
    pi = np.array(given.ratio) / sum(given.ratio)
    return float(np.sum(1 / pi) ** 2 / np.sum(1 / pi**3))


def _degrees_of_freedom(given: Assumptions, analysis: Analysis, compared: Array, m: Array) -> Array:
    """Those of the test, on average; infinite for one that takes the normal distribution.

    The robust variance has (m - 2 - q) / (1 + (1 - r)(4r - 2r²)), with r = q / m. Slopes make the
    patients' weights uneven, with kurtosis 1 + 4r - 2r², which Bell and McCaffrey's formula
    charges for. Without slopes this is the t test's m - 2.
    """
    if given.cluster_size:
        clusters = compared / given.cluster_size
        return (clusters - 2) * _balance(given) * analysis.cluster_df_share
    q = analysis.slopes
    is_plain_log_rank = given.hazard_ratio and not q
    if given.control_risk or given.control_rate or is_plain_log_rank:
        return np.full_like(m, np.inf)
    r = q / m
    return (m - 2 - q) / (1 + (1 - r) * (4 * r - 2 * r**2))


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
    n_control, n_treated : the patients in control and in each treated arm, rounded up
    events : for a time to event or a count, those expected in one comparison, among the patients
        that the method analyses
    schoenfeld_events : for a time to event, Schoenfeld's count, times the method's 1 - R²
    clusters_control, clusters_treated : for a cluster trial, the whole clusters in each arm
    """
    if not assumptions.alpha < power <= _MOST_POWER:
        raise PlanError(
            f"The power must lie above the significance level ({assumptions.alpha:g}) and be at "
            f"most {_MOST_POWER}, such as 0.8 for 80%."
        )
    table = pd.DataFrame([_sized(assumptions, method, power) for method in METHODS])
    essential = table[table.method.isin(["unadjusted", "adjusted"])]
    if essential.n.isna().any():
        raise PlanError(
            f"That would take over {MOST_PATIENTS:,} patients. Check the size and the unit of the "
            "effect, and any margin."
        )
    return _with_whole_counts(table)


def _sized(given: Assumptions, method: str, power: float) -> dict[str, object]:
    """One row of ``sample_size``."""
    compared = given.compared_share * _exact_size(given, method, power)
    exact_arms = compared * np.array(given.ratio) / sum(given.ratio)
    unit = given.cluster_size or 1  # what is randomized
    units = np.ceil(exact_arms / unit - _ROUNDING)
    control, treated = np.ceil(units * unit - _ROUNDING)
    n = control + given.treated_arms * treated
    row = {
        "method": method,
        "n": n,
        "power": float(power_at(given, n, method)),
        "n_control": control,
        "n_treated": treated,
        **_events(given, method, np.array([control, treated])),
    }
    if given.hazard_ratio:
        unexplained = 1 - analysis_of(given, method).r2
        row["schoenfeld_events"] = math.ceil(unexplained * schoenfeld_events(given, power))
    if given.cluster_size:
        row["clusters_control"], row["clusters_treated"] = units
    return row


def _events(given: Assumptions, method: str, arm_sizes: Array) -> dict[str, float]:
    """The column ``events`` of one row, or nothing if the outcome has none."""
    per_patient = events_per_patient(given)
    if per_patient is None:
        return {}
    expected = analysis_of(given, method).kept * (arm_sizes @ per_patient)
    return {"events": float(np.round(expected))}


def _with_whole_counts(table: pd.DataFrame) -> pd.DataFrame:
    counts = table.columns.drop(["method", "power"])
    return table.astype(dict.fromkeys(counts, "Int64"))


def _exact_size(given: Assumptions, method: str, power: float) -> float:
    """The number to randomize before rounding, or NaN if even the most would not do."""
    from scipy.optimize import brentq

    def excess(n: float) -> float:
        return float(power_at(given, n, method)) - power

    is_reachable = excess(MOST_PATIENTS) >= 0
    if not is_reachable:
        return math.nan
    analysis = analysis_of(given, method)
    in_smaller_arm = 2 * max(1 / analysis.kept, given.cluster_size or 0)  # two patients or clusters
    two_in_each_arm = in_smaller_arm * sum(given.ratio) / min(given.ratio)
    fewest = max(_fewest(given, analysis), two_in_each_arm) / given.compared_share
    if excess(fewest) >= 0:
        return fewest
    return brentq(excess, fewest, MOST_PATIENTS, xtol=1e-6)


def power_table(assumptions: Assumptions, n: int) -> pd.DataFrame:
    """The power of each method of analysis, in a trial of a given size.

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in all arms together

    Returns
    -------
    A row per method:

    method : as in ``sample_size``
    n : as given
    power : from 0 to 1; NaN where the patients are too few for the fit
    events : as in ``sample_size``
    """
    if not _SPARE <= n <= MOST_PATIENTS:
        raise PlanError(f"The number of patients must be from {_SPARE} to {MOST_PATIENTS:,}.")
    pi = assumptions.treated_share
    arm_sizes = n * assumptions.compared_share * np.array([1 - pi, pi])
    rows = [
        {
            "method": method,
            "n": n,
            "power": float(power_at(assumptions, n, method)),
            **_events(assumptions, method, arm_sizes),
        }
        for method in METHODS
    ]
    table = pd.DataFrame(rows)
    return table.astype({"events": "Int64"}) if "events" in table else table


def if_r2_is_lower(assumptions: Assumptions, n: int, power: float = 0.8) -> pd.DataFrame:
    """What the adjusted analysis stands to lose if the covariates explain less than assumed.

    Parameters
    ----------
    assumptions : about the trial
    n : the patients randomized in all arms together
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
