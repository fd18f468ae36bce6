"""A line for each part of the mapping, to stand in its place when it is folded."""

from collections.abc import Mapping, Sequence
from typing import Any

from carapp.elements.names import arm_name, estimator_name, measure_name, shown_arms
from carapp.outcomes import VIEWS
from carapp.wording.prose import joined
from carcore.analysis import recommend
from carcore.errors import counted, listed
from carcore.preparation import Trial

Draft = Mapping[str, Any]
_MOST_NAMED = 4


def who(trial: Trial | None) -> str:
    if trial is None:
        return ""
    flow = trial.flow
    start = "in the population" if flow.outside.any() else "randomized"
    if not flow.knows_patients:
        start = "rows kept"
    return f"{flow.in_population.sum():,} {start}, {flow.analysed.sum():,} analysed"


def outcome(draft: Draft, trial: Trial | None) -> str:
    if trial is None:
        return str(draft.get("outcome", ""))
    view = VIEWS.get(trial.outcome.kind)
    kind = view.title.split(":")[0].lower() if view else "repeated measures"
    return f"{draft['outcome']}, {kind}"


def treatments(draft: Draft, trial: Trial | None) -> str:
    if trial is None:
        return str(draft.get("treatment", ""))
    control, *others = (arm_name(trial, arm) for arm in shown_arms(trial))
    return f"{listed(others)} against {control}"


def adjustment(draft: Draft) -> str:
    strata, covariates = draft.get("strata", ()), draft.get("covariates", ())
    parts = [
        f"stratified by {_few(strata, 'factor')}" if strata else "no strata",
        f"adjusted for {_few(covariates, 'covariate')}" if covariates else "no covariates",
    ]
    if draft.get("cluster"):
        parts.insert(0, f"randomized by {draft['cluster']}")
    return joined(parts, "; ")


def missing_outcomes(trial: Trial | None) -> str:
    if trial is None:
        return ""
    flow = trial.flow
    fates = {
        "left out": flow.dropped,
        "weighted for": flow.weighted_for,
        "seen at other visits": flow.at_other_visits,
        "imputed": flow.filled,
        "imputed in the file": flow.imputed,
        "counted as failures": flow.failed_by_gap,
    }
    counts = [f"{by_arm.sum():,} {fate}" for fate, by_arm in fates.items() if by_arm.any()]
    return f"without an outcome: {joined(counts, ', ')}" if counts else "no outcome is missing"


def measure(trial: Trial) -> str:
    name = measure_name(trial, trial.measure).lower()
    if trial.measure not in trial.outcome.measures:
        return name
    recommended = recommend(trial).estimator
    primary = trial.plan.primary or recommended
    margin = ", with a margin" if trial.plan.margin else ""
    advice = "recommended" if primary == recommended else "not the recommended one"
    return f"{name}{margin}, by {estimator_name(trial, primary)} ({advice})"


def endpoints(draft: Draft) -> str:
    return _few([endpoint["name"] for endpoint in draft.get("endpoints", ())], "endpoint") or "none"


def subgroups(draft: Draft) -> str:
    return _few([subgroup["column"] for subgroup in draft.get("subgroups", ())], "column") or "none"


def populations(draft: Draft) -> str:
    names = [population["name"] for population in draft.get("populations", ())]
    return _few(names, "population") or "none"


def _few(names: Sequence[str], noun: str) -> str:
    return listed(names) if len(names) <= _MOST_NAMED else counted(len(names), noun)
