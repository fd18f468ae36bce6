"""Effects within subgroups, and whether they differ: docs/endpoints.md, "Subgroups"."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from carcore.diagnostics.patients import outcomes_used
from carcore.diagnostics.subsets import effects_within
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.clusters.interaction import correlated_interaction_p, correlation_of_levels
from carcore.plan import Subgroup
from carcore.preparation import Trial
from carcore.preparation.roles.strata import NOT_RECORDED
from carcore.preparation.roles.subgroups import subgroup_members
from carcore.results import Results

_COLUMNS = [
    "subgroup", "level", "arm", "n", "estimate", "se", "ci_low", "ci_high", "p_interaction",
    "n_arm", "n_control", "events_arm", "events_control", "post_hoc", "notes",
]  # fmt: skip


def effects_by_subgroup(results: Results) -> pd.DataFrame:
    """Estimate the primary measure within each level of the plan's subgroups.

    Each level is analysed as a trial of its own, by the primary estimator with common slopes.

    Parameters
    ----------
    results : from ``analyze``

    Returns
    -------
    A row per subgroup, arm after control and level; none if the plan has no subgroups.

    subgroup, level, arm : the column, its level in the words of ``value_labels``, and the arm
        that is compared with control
    n : the level's patients in this arm and in control
    estimate, se : the effect and its standard error; for a ratio, that of its log
    ci_low, ci_high : its interval, at the plan's level
    p_interaction : for the null that the effect is the same in every level. The test leaves out
        levels without a result, and patients whose level is not recorded.
    n_arm, n_control : the patients whose outcomes are used
    events_arm, events_control : their events; NaN for an outcome that has none
    post_hoc : whether the subgroup was added after results were first seen
    notes : the cautions that it would get as a trial of its own, or the reason for no result
    """
    if not results.plan.subgroups:
        return pd.DataFrame(columns=_COLUMNS)
    return _all_levels(results)[_COLUMNS]


def notes_by_subgroup(results: Results) -> dict[tuple[str, str], list[str]]:
    """For each subgroup and level, the distinct ``notes`` of all its comparisons."""
    if not results.plan.subgroups:
        return {}
    notes: dict[tuple[str, str], list[str]] = {}
    for row in _all_levels(results).to_dict("records"):
        of_level = notes.setdefault((row["subgroup"], row["level"]), [])
        of_level += [note for note in row["each_note"] if note not in of_level]
    return notes


def _all_levels(results: Results) -> pd.DataFrame:
    plan = results.plan
    tables = []
    for subgroup in plan.subgroups:
        choices = results.primary_estimator, results.measure, plan.variance, plan.level
        key = subgroup, *choices, results.trial.arm_labels, repr(plan.value_labels)
        table = results.trial.remember(key, partial(_by_level, results, subgroup))
        post_hoc = plan.first_seen is not None and subgroup not in plan.first_seen.plan.subgroups
        tables.append(table.assign(post_hoc=post_hoc))
    return pd.concat(tables, ignore_index=True)


def _by_level(results: Results, subgroup: Subgroup) -> pd.DataFrame:
    trial = results.trial
    members = subgroup_members(trial, subgroup)
    table = effects_within(results, members, results.primary_estimator)
    used = outcomes_used(trial, results.primary_estimator)

    def patients_and_events(level: str, arm: str) -> tuple[int, float]:
        in_arm = trial.batch.arm[0] == trial.arms.index(arm)
        outcomes = trial.outcome.take(np.flatnonzero(used & members[level] & in_arm))
        return len(outcomes.values), outcomes.summary().get("events", np.nan)

    in_arm = list(map(patients_and_events, table.level, table.arm))
    in_control = [patients_and_events(level, trial.arms[0]) for level in table.level]
    table["n_arm"], table["events_arm"] = zip(*in_arm, strict=True)
    table["n_control"], table["events_control"] = zip(*in_control, strict=True)
    p_interaction = table.arm.map(_interaction_by_arm(trial, table)).astype(float)
    return table.assign(subgroup=subgroup.column, p_interaction=p_interaction)


def _interaction_by_arm(trial: Trial, table: pd.DataFrame) -> dict[str, float]:
    """Each arm's p-value for interaction, over the recorded levels that have a result."""
    tested = table[(table.level != NOT_RECORDED) & table.scaled.notna()]
    p_values = {}
    for arm, levels in tested.groupby("arm"):
        estimate, variance, df = levels[["scaled", "variance", "df"]].to_numpy(float).T
        correlation = np.eye(len(levels))
        if isinstance(trial.engine, ClusterEngine):
            correlation = correlation_of_levels(list(levels.scores), trial.engine.clusters.unit[0])
        if np.count_nonzero(correlation) > len(levels):  # the levels share clusters
            p_values[str(arm)] = correlated_interaction_p(estimate, variance, df, correlation)
        else:
            p_values[str(arm)] = interaction_p(estimate, variance, df)
    return p_values


def interaction_p(estimate: np.ndarray, variance: np.ndarray, df: np.ndarray) -> float:
    """The p-value of Welch's test that k levels share one effect; NaN for under two levels.

    It is Cochran's Q = sum w (theta - mean)^2, with w = 1 / variance, and an allowance lambda for
    the variances being estimated. Where every df is infinite, lambda is 0 and Q is chi-squared.
    """
    k = len(estimate)
    if k < 2:
        return np.nan
    w = 1 / variance
    weighted_mean = w @ estimate / w.sum()
    q = w @ (estimate - weighted_mean) ** 2
    lambda_ = ((1 - w / w.sum()) ** 2 / df).sum() / (k**2 - 1)
    if lambda_ == 0:
        return float(chdtrc(k - 1, q))
    f = q / (k - 1) / (1 + 2 * (k - 2) * lambda_)
    return float(fdtrc(k - 1, 1 / (3 * lambda_), f))
