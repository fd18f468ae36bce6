"""The subgroup forest plot, as journals print it."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from carapp.elements.names import arm_heading, shown_primaries
from carapp.elements.numbers import Scale, p_clause
from carapp.elements.style import fit_label
from carapp.figures.forest import Forest, Guide, Row, on_one_axis
from carapp.figures.trial.forests import estimate_row, forest_of, interval_row
from carapp.outcomes import scale_of
from carcore import Estimate, Results, diagnostics


def subgroup_forests(results: Results) -> list[Forest]:
    """Return a panel per arm, or none if there are no subgroup effects."""
    effects = diagnostics.effects_by_subgroup(results)
    if effects.empty:
        return []
    forests = [
        _forest(results, primary, effects[effects.arm == primary.arm])
        for primary in shown_primaries(results)
    ]
    return on_one_axis(forests)


def _forest(results: Results, primary: Estimate, effects: pd.DataFrame) -> Forest:
    trial = results.trial
    scale = scale_of(results)
    rows = []
    for column, levels in effects.groupby("subgroup", sort=False):
        rows.append(_heading_row(trial.label(str(column)), levels))
        rows += [_level_row(level, scale) for level in levels.to_dict("records")]

    # The levels of any one subgroup add up to all patients, so the last one gives the totals.
    totals = levels[["n_arm", "n_control", "events_arm", "events_control"]].sum(min_count=1)
    overall = replace(
        estimate_row(primary, scale), label="All patients", heading=True, counts=_counts(totals)
    )
    forest = forest_of(results, [*rows, overall], primary.arm)
    guides = list(forest.guides)
    if primary.available:
        guides.append(Guide(overall.estimate, "the effect in all patients", dotted=True))
    count_titles = [arm_heading(trial, trial.arms[0]), arm_heading(trial, primary.arm)]
    return replace(forest, guides=guides, count_titles=count_titles)


def _heading_row(subgroup: str, levels: pd.DataFrame) -> Row:
    label = fit_label(subgroup, 32, 1)[0]
    if levels.post_hoc.any():
        label += " (post hoc)"
    p = levels.p_interaction.iloc[0]
    test = "No interaction test" if math.isnan(p) else f"Interaction {p_clause(p)}"
    return Row(label, text=test, heading=True)


def _level_row(level: dict[Any, Any], scale: Scale) -> Row:
    row = interval_row(level["level"], scale, level["estimate"], level["ci_low"], level["ci_high"])
    has_caution = bool(level["notes"]) and not math.isnan(level["estimate"])
    return replace(row, counts=_counts(level), caution=has_caution)


def _counts(level: Any) -> list[str]:
    """Return "events/patients" for control and for the arm, or the patients if none are counted."""
    counts = []
    for side in ("control", "arm"):
        events, n = level[f"events_{side}"], level[f"n_{side}"]
        counts.append(f"{n:,.0f}" if math.isnan(events) else f"{events:,.0f}/{n:,.0f}")
    return counts
