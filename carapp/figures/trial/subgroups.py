"""The subgroup forest plot, as journals print it."""

import math
from dataclasses import replace
from typing import Any

from carapp.elements.names import shown_primaries
from carapp.elements.numbers import Scale, p_clause
from carapp.elements.style import fit_label
from carapp.figures.forest import Forest, Guide, Row, on_one_axis
from carapp.figures.trial.forests import estimate_row, forest_of, interval_row
from carapp.outcomes import scale_of
from carcore import Results, diagnostics


def subgroup_forests(results: Results) -> list[Forest]:
    trial, scale, forests = results.trial, scale_of(results), []
    table = diagnostics.effects_by_subgroup(results)
    for primary in shown_primaries(results) if len(table) else ():
        rows = []
        for column, own in table[table.arm == primary.arm].groupby("subgroup", sort=False):
            name = fit_label(trial.label(str(column)), 32, 1)[0]
            name += " (post hoc)" * bool(own.post_hoc.any())
            p = own.p_interaction.iloc[0]
            tested = "No interaction test" if math.isnan(p) else f"Interaction {p_clause(p)}"
            rows += [Row(name, text=tested, heading=True)]
            rows += [_level_row(level, scale) for level in own.to_dict("records")]
        totals = own[["n_arm", "n_control", "events_arm", "events_control"]].sum(min_count=1)
        overall = replace(
            estimate_row(primary, scale), label="All patients", heading=True, counts=_counts(totals)
        )
        forest = forest_of(results, [*rows, overall], primary.arm)
        line = Guide(overall.estimate, "the effect in all patients", dotted=True)
        forests.append(
            replace(
                forest,
                guides=[*forest.guides, *[line] * primary.available],
                count_titles=[trial.arm_label(arm) for arm in (primary.arm, trial.arms[0])],
            )
        )
    return on_one_axis(forests)


def _level_row(level: dict[Any, Any], scale: Scale) -> Row:
    row = interval_row(level["level"], scale, level["estimate"], level["ci_low"], level["ci_high"])
    has_caution = bool(level["notes"]) and not math.isnan(level["estimate"])
    return replace(row, counts=_counts(level), caution=has_caution)


def _counts(level: Any) -> list[str]:
    pairs = ((level[f"events_{side}"], level[f"n_{side}"]) for side in ("arm", "control"))
    return [f"{events:,.0f}/" * (not math.isnan(events)) + f"{n:,.0f}" for events, n in pairs]
