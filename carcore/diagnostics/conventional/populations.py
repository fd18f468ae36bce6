"""The primary analysis in other populations, such as per protocol beside intention to treat."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.analysis import analyze_trial, with_endpoints
from carcore.diagnostics.patients import patients_analysed
from carcore.errors import CarError, PlanError
from carcore.plan import LATER_CHOICES, Population
from carcore.preparation import Trial, prepare
from carcore.results import Results

_NUMBERS = ["estimate", "se", "ci_low", "ci_high", "p_value"]
_COLUMNS = ["population", "arm", "n_arm", "n_control", *_NUMBERS, "verdict", "notes"]


def effects_by_population(results: Results) -> pd.DataFrame:
    """Repeat the primary analysis in each of the plan's other ``populations``.

    Parameters
    ----------
    results : from ``analyze``

    Returns
    -------
    A row per population and arm after control, the main population first:

    population : its name; for the main one, the plan's ``population_label`` or else empty
    arm : the arm that is compared with control
    n_arm, n_control : the patients analysed
    estimate, se, ci_low, ci_high, p_value : by the primary estimator, on the primary measure
    verdict : the one that the result would get if it were the primary one
    notes : the cautions, or the reason that there is no result
    """
    analyses = [(results.plan.population_label or "", results), *other_populations(results).items()]
    rows = [
        {"population": name, "arm": arm, **_comparison(analysis, arm)}
        for name, analysis in analyses
        for arm in results.trial.arms[1:]
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def other_populations(results: Results) -> dict[str, Results | str]:
    """The results in each other population, or the reason that there are none, by its name."""
    return {
        population.name: _analysis_or_reason(results, population)
        for population in results.plan.populations
    }


def _analysis_or_reason(results: Results, population: Population) -> Results | str:
    def secondary(endpoint: Mapping[str, Any]) -> Results:
        """The other endpoints keep their tests, so that the same allowance is made for them."""
        if reason := results.failed_endpoints.get(endpoint["name"]):
            raise PlanError(reason)
        return results.endpoints[endpoint["name"]]

    trial = population_trial(results.trial, population)
    if isinstance(trial, str):
        return trial
    estimator = results.primary_estimator
    plan = replace(trial.plan, measure=results.measure, primary=estimator, estimators=[estimator])
    try:
        return with_endpoints(analyze_trial(trial.under(plan)), secondary)
    except CarError as error:
        return str(error)


def population_trial(main: Trial, population: Population) -> Trial | str:
    """The trial of another population, with the main one's arms; or the reason that it has none."""
    filters = {**main.plan.filters, **population.filters}
    try:
        plan = replace(
            main.plan,
            filters={column: kept for column, kept in filters.items() if kept},
            population_label=population.name,
            populations=(),
            control=main.arms[0],
            arms=main.arms[1:],
        )
        # Words and other later choices keep the fits, so they are no part of the key.
        choices = {key: value for key, value in plan.to_dict().items() if key not in LATER_CHOICES}
        prepared = main.remember(
            ("population", repr(choices)), lambda: prepare(main.table, plan, main.baseline_table)
        )
        trial = prepared.under(plan)
    except CarError as error:
        return str(error)
    if trial.visit != main.visit:
        return f'No patient of this population has an outcome at "{main.visit}".'
    return trial


def _comparison(analysis: Results | str, arm: str) -> dict[str, Any]:
    if isinstance(analysis, str):
        no_numbers = dict.fromkeys(["n_arm", "n_control", *_NUMBERS], np.nan)
        return no_numbers | {"verdict": "", "notes": analysis}
    primary = analysis.get(analysis.primary_estimator, arm)
    analysed = patients_analysed(analysis.trial, analysis.primary_estimator)
    return {
        "n_arm": analysed[analysis.trial.arms.index(arm)],
        "n_control": analysed[0],
        **{name: getattr(primary, name) for name in _NUMBERS},
        "verdict": primary.verdict,
        "notes": " ".join(primary.notes),
    }
