"""What is said under the subgroup forest plot."""

from carapp.wording.methods import designs
from carapp.wording.trial.patients import whose_outcomes
from carcore import Plan, Results, diagnostics
from carcore.errors import listed
from carcore.preparation import NOT_RECORDED


def caption(results: Results) -> str:
    table = diagnostics.effects_by_subgroup(results)
    tests = int(table.drop_duplicates(["subgroup", "arm"]).p_interaction.count())
    counts = "events/patients" if table.events_arm.notna().any() else "patients"
    parts = [
        f"Interaction tests made: {tests}. One in twenty is expected to reach p < 0.05 by chance "
        "alone.",
        f"Counts are {counts} {whose_outcomes([results])}.",
    ]
    if results.plan.horizon and results.measure != "hazard_ratio":
        parts.append("They are over all follow-up, though the effect stops at the horizon.")
    parts.append("Each level is analysed as a trial of its own.")
    if (table.level == NOT_RECORDED).any():
        parts.append("Patients whose value was not recorded are outside the test.")
    if table.post_hoc.any():
        parts.append("Post hoc: added or changed after results had been shown.")
    return " ".join(parts)


def cautions(results: Results) -> list[str]:
    """Why a level has no result, or should be read with care. Levels that share that are listed."""
    trial = results.trial
    already_given = {note for primary in results.primaries for note in primary.notes}
    places_by_note: dict[str, list[str]] = {}
    for (subgroup, level), notes in diagnostics.notes_by_subgroup(results).items():
        for note in notes:
            if note not in already_given:
                places_by_note.setdefault(note, []).append(f"{trial.label(subgroup)}, {level}")
    notes_by_places: dict[str, list[str]] = {}
    for note, places in places_by_note.items():
        notes_by_places.setdefault("; ".join(places), []).append(note)
    return [f"{places}: {' '.join(notes)}" for places, notes in notes_by_places.items()]


def method(plan: Plan, was: str) -> str:
    """How the subgroups are analysed, in the tense of ``was``."""
    factors = []
    for subgroup in plan.subgroups:
        factor = plan.labels.get(subgroup.column) or subgroup.column
        if subgroup.cuts:
            cuts = listed(f"{cut:g}" for cut in subgroup.cuts)
            factor += f" (cut at {cuts})"
        factors.append(factor)
    test = designs.INTERACTION if plan.cluster else "Welch's test of those independent estimates"
    return (
        f"For the subgroups by {listed(factors)}, each level {was} analysed as a trial of its own "
        f"by the primary estimator with common slopes. Interaction {was} tested by {test}, on the "
        "scale of the measure's interval, without the patients who lack the value."
    )
