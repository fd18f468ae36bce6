"""What is said under the subgroup forest plot."""

from carapp.elements.names import arm_name
from carapp.wording.trial.patients import whose_outcomes
from carcore import Plan, Results, diagnostics
from carcore.errors import listed
from carcore.preparation import NOT_RECORDED


def caption(results: Results) -> str:
    table = diagnostics.effects_by_subgroup(results)
    tests = int(table.drop_duplicates(["subgroup", "arm"]).p_interaction.count())
    counts = "events/patients" if table.events_arm.notna().any() else "patients"
    parts = [
        f"Interaction tests made: {tests}. One in "
        "twenty is expected to reach p < 0.05 by chance alone.",
        f"Counts are {counts} {whose_outcomes([results])}.",
        "Each level is analysed as a trial of its own.",
    ]
    if (table.level == NOT_RECORDED).any():
        parts.append("Patients whose value was not recorded are outside the test.")
    if table.post_hoc.any():
        parts.append("Post hoc: added or changed after results had been shown.")
    return " ".join(parts)


def cautions(results: Results) -> list[str]:
    """Why a level has no result, or should be read with care."""
    trial, table = results.trial, diagnostics.effects_by_subgroup(results)
    return [
        f"{trial.label(row['subgroup'])}, {row['level']}"
        + f", {arm_name(trial, row['arm'])}" * (len(trial.arms) > 2)
        + f": {row['notes']}"
        for row in table.to_dict("records")
        if row["notes"]
    ]


def method(plan: Plan, was: str) -> str:
    factors = (
        (plan.labels.get(each.column) or each.column)
        + f" (cut at {listed(f'{cut:g}' for cut in each.cuts)})" * bool(each.cuts)
        for each in plan.subgroups
    )
    return (
        f"For the subgroups by {listed(factors)}, each level {was} analysed as a trial of its own "
        f"by the primary estimator with common slopes. Interaction {was} tested by Welch's test "
        "of those independent estimates, on the scale of the measure's interval, without the "
        "patients who lack the value."
    )
