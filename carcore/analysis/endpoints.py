"""A plan's endpoints together, and p-values adjusted across them: docs/endpoints.md."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.analysis.margin import one_sided_p
from carcore.analysis.run import analyze_trial, holm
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
    baseline : a second table, if the plan's ``baseline`` takes columns from one
    files : the tables that endpoints name as their ``file``, by that name

    Raises
    ------
    CarError : if the plan does not fit the data. The failure of one estimator, or of a secondary
        endpoint, is no error: its result is marked unavailable, with the reason.
    """
    return analyze_endpoints(prepare(data, plan, baseline), files or {})


def analyze_endpoints(trial: Trial, files: Files) -> Results:
    def secondary(endpoint: Mapping[str, Any]) -> Results:
        own = trial.plan.for_endpoint(endpoint["name"], trial.population_filters)
        return analyze_trial(prepare_endpoint(trial, endpoint, own, files))

    return with_endpoints(analyze_trial(trial), secondary)


def with_endpoints(primary: Results, secondary: Callable[[Mapping[str, Any]], Results]) -> Results:
    plan = primary.plan
    if not plan.endpoints and plan.multiplicity in (None, "none"):
        return primary
    done, failed = {plan.endpoint_name: primary}, {}
    for endpoint in plan.endpoints:
        try:
            done[endpoint["name"]] = secondary(endpoint)
        except CarError as error:
            failed[endpoint["name"]] = str(error)
    names, arms = [plan.endpoint_name, *(e["name"] for e in plan.endpoints)], primary.trial.arms[1:]
    p_values = np.array([[_tested_p(done.get(name), arm) for arm in arms] for name in names])
    adjusted = dict(zip(names, _adjusted(p_values, plan.multiplicity).tolist(), strict=True))
    named = {
        name: _named(each, name, dict(zip(arms, adjusted[name], strict=True)))
        for name, each in done.items()
    }
    return replace(named.pop(plan.endpoint_name), endpoints=named, failed_endpoints=failed)


def _tested_p(results: Results | None, arm: str) -> float:
    """With a margin, the hypothesis is non-inferiority, at half the two-sided level."""
    if results is None or arm not in results.trial.arms[1:]:
        return np.nan
    primary = results.get(results.primary_estimator, arm)
    if results.plan.margin and primary.available:
        return min(1.0, 2 * one_sided_p(results.trial, primary))
    return primary.p_value


def _adjusted(p_values: np.ndarray, method: str | None) -> np.ndarray:
    """(endpoints, arms). A test that could not be made still counts, and ends a sequence."""
    if method == "holm":
        return holm(p_values.ravel()).reshape(p_values.shape)
    if method == "sequence":
        within = np.array([holm(row) for row in p_values])
        before = np.maximum.accumulate([0, *np.nan_to_num(within, nan=1).max(1)])[:-1]
        return np.maximum(within, before[:, None])
    return np.full(p_values.shape, np.nan)


def _named(results: Results, name: str, adjusted: Mapping[str, float]) -> Results:
    estimates = tuple(
        replace(
            each,
            endpoint=name,
            p_adjusted=adjusted.get(each.arm, np.nan)
            if each.primary and each.measure == results.measure
            else np.nan,
        )
        for each in results.estimates
    )
    return replace(results, estimates=estimates)
