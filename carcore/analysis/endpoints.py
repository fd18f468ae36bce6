"""A plan's endpoints together, and p-values adjusted across them: docs/endpoints.md."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.analysis.margin import one_sided_p
from carcore.analysis.multiplicity import adjust_across_endpoints
from carcore.analysis.run import analyze_trial
from carcore.errors import CarError
from carcore.plan import Plan
from carcore.preparation import Trial, prepare, prepare_endpoint
from carcore.preparation.endpoints import Files
from carcore.results import Results
from carcore.table import Table


def analyze(
    data: Table | pd.DataFrame,
    plan: Plan,
    baseline: Table | pd.DataFrame | None = None,
    files: Files | None = None,
) -> Results:
    """Estimate the treatment effect with each of the plan's estimators.

    Parameters
    ----------
    data : the trial, from ``read_table`` or as a DataFrame
    plan : the role of each column, and the choices of the analysis
    baseline : a second table, if the plan's ``baseline`` takes columns from one
    files : the tables that endpoints name as their ``file``, by that name

    Returns
    -------
    The ``Results`` of the primary endpoint, which hold those of any secondary ones. Read their
    ``notes``: nothing is printed.

    Raises
    ------
    CarError : if the plan does not fit the data. The failure of one estimator, or of a secondary
        endpoint, is no error: its result is marked unavailable, with the reason.
    """
    return analyze_endpoints(prepare(data, plan, baseline), files or {})


def analyze_endpoints(trial: Trial, files: Files) -> Results:
    """The results of a prepared trial, with those of its plan's secondary endpoints."""

    def analyze_secondary(endpoint: Mapping[str, Any]) -> Results:
        endpoint_plan = trial.plan.for_endpoint(endpoint["name"], trial.population_filters)
        return analyze_trial(prepare_endpoint(trial, endpoint, endpoint_plan, files))

    return with_endpoints(analyze_trial(trial), analyze_secondary)


def with_endpoints(primary: Results, secondary: Callable[[Mapping[str, Any]], Results]) -> Results:
    """Add the secondary endpoints to the primary's results, and adjust p-values across them all.

    ``secondary`` analyses one entry of the plan's ``endpoints``. If it raises a ``CarError``, the
    endpoint is listed as failed, with that reason.
    """
    plan = primary.plan
    if not plan.endpoints and plan.multiplicity in (None, "none"):
        return primary

    analysed = {plan.endpoint_name: primary}
    failed = {}
    for endpoint in plan.endpoints:
        try:
            analysed[endpoint["name"]] = secondary(endpoint)
        except CarError as error:
            failed[endpoint["name"]] = str(error)

    p_adjusted = _adjusted_p_values(primary, analysed)
    by_name = {
        name: _as_endpoint(results, name, p_adjusted[name]) for name, results in analysed.items()
    }
    adjusted_primary = by_name.pop(plan.endpoint_name)
    return replace(adjusted_primary, endpoints=by_name, failed_endpoints=failed)


def _adjusted_p_values(
    primary: Results, analysed: Mapping[str, Results]
) -> dict[str, dict[str, float]]:
    """The adjusted p-values by endpoint, and within that by arm. Failed endpoints count too."""
    plan = primary.plan
    names = [plan.endpoint_name, *(endpoint["name"] for endpoint in plan.endpoints)]
    arms = primary.trial.arms[1:]
    p_values = np.array([[_tested_p(analysed.get(name), arm) for arm in arms] for name in names])
    adjusted = adjust_across_endpoints(p_values, plan.multiplicity)
    return {
        name: dict(zip(arms, row, strict=True))
        for name, row in zip(names, adjusted.tolist(), strict=True)
    }


def _tested_p(results: Results | None, arm: str) -> float:
    """The p-value that an endpoint brings to the family, or NaN if it has none for this arm.

    With a margin, the hypothesis is non-inferiority, at half the two-sided level.
    """
    if results is None or arm not in results.trial.arms[1:]:
        return np.nan
    primary = results.get(results.primary_estimator, arm)
    if results.plan.margin and primary.available:
        return min(1.0, 2 * one_sided_p(results.trial, primary))
    return primary.p_value


def _as_endpoint(results: Results, name: str, p_by_arm: Mapping[str, float]) -> Results:
    """The same results under the endpoint's name, with adjusted p-values on the tested rows."""
    estimates = []
    for estimate in results.estimates:
        is_tested = estimate.primary and estimate.measure == results.measure
        p_adjusted = p_by_arm.get(estimate.arm, np.nan) if is_tested else np.nan
        estimates.append(replace(estimate, endpoint=name, p_adjusted=p_adjusted))
    return replace(results, estimates=tuple(estimates))
