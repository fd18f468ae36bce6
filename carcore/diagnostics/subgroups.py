"""Effects within subgroups, and whether they differ: docs/endpoints.md, "Subgroups"."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from carcore.diagnostics.patients import outcomes_used
from carcore.diagnostics.subsets import effects_within
from carcore.plan import Subgroup
from carcore.preparation.roles.strata import NOT_RECORDED
from carcore.preparation.roles.subgroups import subgroup_members
from carcore.results import Results

_COLUMNS = [
    "subgroup", "level", "arm", "n", "estimate", "se", "ci_low", "ci_high", "p_interaction",
    "n_arm", "n_control", "events_arm", "events_control", "post_hoc", "notes",
]  # fmt: skip


def effects_by_subgroup(results: Results) -> pd.DataFrame:
    """subgroup, level, arm, n, estimate, se, ci_low, ci_high, p_interaction, and counts by arm.

    Each level is analysed as a trial of its own, by the primary estimator with common slopes.
    ``notes`` says why one has no result, and ``post_hoc`` marks a subgroup that was added after
    results were seen.
    """
    plan, first, tables = results.plan, results.plan.first_seen, []
    for subgroup in plan.subgroups:
        key = subgroup, results.primary_estimator, results.measure, plan.variance, plan.level
        table = results.trial.remember(key, partial(_by_level, results, subgroup))
        tables.append(table.assign(post_hoc=bool(first and subgroup not in first.plan.subgroups)))
    return (
        pd.concat(tables, ignore_index=True)[_COLUMNS] if tables else pd.DataFrame(columns=_COLUMNS)
    )


def _by_level(results: Results, subgroup: Subgroup) -> pd.DataFrame:
    trial, members = results.trial, subgroup_members(results.trial, subgroup)
    table = effects_within(results, members, results.primary_estimator)
    used = outcomes_used(trial, results.primary_estimator)

    def counts(level: str, arm: str) -> tuple[float, float]:
        in_arm = trial.batch.arm[0] == trial.arms.index(arm)
        known = trial.outcome.take(np.flatnonzero(used & members[level] & in_arm))
        return len(known.values), known.summary().get("events", np.nan)

    for side, arms in (("arm", table.arm), ("control", [trial.arms[0]] * len(table))):
        table[f"n_{side}"], table[f"events_{side}"] = zip(
            *map(counts, table.level, arms), strict=True
        )
    tested = table[(table.level != NOT_RECORDED) & table.scaled.notna()]
    p_values = {
        arm: interaction_p(*own[["scaled", "variance", "df"]].to_numpy(float).T)
        for arm, own in tested.groupby("arm")
    }
    return table.assign(
        subgroup=subgroup.column, p_interaction=table.arm.map(p_values).astype(float)
    )


def interaction_p(estimate: np.ndarray, variance: np.ndarray, df: np.ndarray) -> float:
    """Cochran's Q = sum w (theta - mean)^2, w = 1 / variance, with Welch's allowance for the df."""
    if (k := len(estimate)) < 2:
        return np.nan
    w = 1 / variance
    q = w @ (estimate - w @ estimate / w.sum()) ** 2
    if not (doubt := ((1 - w / w.sum()) ** 2 / df).sum() / (k**2 - 1)):
        return float(chdtrc(k - 1, q))
    return float(fdtrc(k - 1, 1 / (3 * doubt), q / (k - 1) / (1 + 2 * (k - 2) * doubt)))
