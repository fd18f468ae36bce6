"""A plan's endpoints together, and p-values adjusted across them: docs/endpoints.md."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from carcore.analysis.multiplicity import adjust_across_endpoints
from carcore.analysis.run import analyze_trial
from carcore.analysis.verdict import AcrossEndpoints, planned_p, with_verdicts
from carcore.errors import CarError
from carcore.judgement import Evidence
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

    family = _Family(primary, analysed)
    by_name = {name: _as_endpoint(results, name, family) for name, results in analysed.items()}
    adjusted_primary = by_name.pop(plan.endpoint_name)
    return replace(adjusted_primary, endpoints=by_name, failed_endpoints=failed)


class _Family:
    """Every endpoint's primary test, for every arm. One that could not be made counts too."""

    def __init__(self, primary: Results, analysed: Mapping[str, Results]) -> None:
        self._plan = primary.plan
        self._arms = primary.trial.arms[1:]
        names = [self._plan.endpoint_name, *(endpoint["name"] for endpoint in self._plan.endpoints)]
        self.evidence: dict[str, dict[str, Evidence]] = {name: {} for name in names}
        for name, results in analysed.items():
            for row in results.primaries:
                self.evidence[name][row.arm] = results.judgement(row).evidence

    def places(self, name: str, by_arm: dict[str, Evidence]) -> dict[str, AcrossEndpoints]:
        """Adjust one endpoint's p-values, with this evidence standing as its primary test."""
        evidence = self.evidence | {name: by_arm}
        position = list(evidence).index(name)

        def adjusted(p_of: Callable[[Evidence], float]) -> np.ndarray:
            p_values = [
                [p_of(endpoint.get(arm, Evidence())) for arm in self._arms]
                for endpoint in evidence.values()
            ]
            return adjust_across_endpoints(np.array(p_values), self._plan.multiplicity)

        planned = adjusted(planned_p)
        difference = adjusted(lambda test: test.p_value)
        earlier_succeeded = bool((planned[:position] <= 1 - self._plan.level).all())
        is_reached = earlier_succeeded or self._plan.multiplicity != "sequence"
        return {
            arm: AcrossEndpoints(float(p_planned), float(p_difference), is_reached)
            for arm, p_planned, p_difference in zip(
                self._arms, planned[position], difference[position], strict=True
            )
        }


def _as_endpoint(results: Results, name: str, family: _Family) -> Results:
    """The same results under the endpoint's name, adjusted and judged within the family."""
    places = family.places(name, family.evidence[name])
    estimates = []
    for estimate in results.estimates:
        is_tested = estimate.primary and estimate.measure == results.measure
        place = places.get(estimate.arm, AcrossEndpoints())
        p_adjusted = place.p_planned if is_tested else np.nan
        estimates.append(replace(estimate, endpoint=name, p_adjusted=p_adjusted))
    named = replace(results, estimates=tuple(estimates))
    return with_verdicts(named, partial(family.places, name))
