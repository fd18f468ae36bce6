"""Tables of estimates, and the numbered cautions that stand under them."""

import math
from collections.abc import Sequence

from carapp.elements.names import in_arm_order, shown_primaries
from carapp.elements.numbers import level_text, number, p_value, percent, plain
from carapp.outcomes import scale_of, view_of
from carapp.wording.tables.text_table import TextTable
from carcore import Estimate, Results, diagnostics
from carcore.analysis import recommend
from carcore.catalog import MEASURES
from carcore.preparation import Trial

_MOST_NAMED = 6  # of the estimators that share a caution; more are only counted


def panels(trial: Trial, estimates: Sequence[Estimate]) -> list[list[Estimate]]:
    """The estimates in groups that share an arm and a measure, the primary measure first."""
    measures = [trial.measure, *trial.outcome.measures]
    by_arm = in_arm_order(trial, estimates)
    groups: dict[tuple[str, str], list[Estimate]] = {}
    for estimate in sorted(by_arm, key=lambda estimate: measures.index(estimate.measure)):
        groups.setdefault((estimate.arm, estimate.measure), []).append(estimate)
    return list(groups.values())


def primary(results: Results) -> TextTable:
    """The primary estimate, with a row for each arm that is compared with control."""
    trial = results.trial
    scale = scale_of(results)
    words = view_of(trial).words
    several_arms = len(trial.arms) > 2

    def adjusted(value: float) -> str:
        # A ratio's scale has decimals for the ratio, which do not suit the arms' own values.
        return plain(words.factor * value) if scale.null else scale.text(value)

    header = ["Arm"]
    if words.adjusted:
        header += [f"{words.adjusted}: arm", "Control"]
    header += [_interval_header(results, results.measure), _se_header(results.measure), "df", "p"]
    if several_arms:
        header.append("Holm p")

    rows = []
    for estimate in shown_primaries(results):
        row = [trial.arm_label(estimate.arm)]
        if words.adjusted:
            row += [adjusted(estimate.arm_mean), adjusted(estimate.control_mean)]
        row += [
            scale.of_estimate(estimate),
            scale.text(estimate.se, extra_digits=1),
            number(estimate.df, 0).replace("inf", "∞"),
            p_value(estimate.p_value),
        ]
        if several_arms:
            row.append(p_value(estimate.p_holm))
        rows.append(row)

    frame = results.to_frame()
    of_primary_endpoint = frame.endpoint == results.primary.endpoint
    return TextTable("Primary result", header, rows, frame[frame.primary & of_primary_endpoint])


def other_measures(results: Results) -> TextTable | None:
    """The effect on each measure other than the primary one, or None if there is no other."""
    rows = [
        _other_measure_row(results, _nearest_to_primary(results, panel))
        for panel in panels(results.trial, results.main)
        if panel[0].measure != results.measure
    ]
    if not rows:
        return None
    header = ["Measure", "Arm", "Estimator", f"Estimate ({level_text(results.plan.level)} CI)", "p"]
    return TextTable("Other measures", header, rows, text_columns=3)


def _nearest_to_primary(results: Results, panel: Sequence[Estimate]) -> Estimate:
    """The panel's estimate by the primary estimator, or else by the one recommended for it."""
    recommended = recommend(results.trial, panel[0].measure).estimator
    candidates = [
        estimate
        for name in (results.primary_estimator, recommended)
        for estimate in panel
        if estimate.estimator == name
    ]
    if not candidates:
        return panel[0]
    return next((estimate for estimate in candidates if estimate.available), candidates[0])


def _other_measure_row(results: Results, estimate: Estimate) -> list[str]:
    trial = results.trial
    scale = scale_of(results, estimate.measure)
    view = view_of(trial, estimate.measure)
    name = view.say(view.words.axis) if trial.plan.horizon else MEASURES[estimate.measure].name
    return [
        f"{name}, {scale.unit}" if scale.unit else name,
        trial.arm_label(estimate.arm),
        f"{estimate.label} (caution)" if estimate.status == "caution" else estimate.label,
        scale.of_estimate(estimate),
        p_value(estimate.p_value),
    ]


def estimators(results: Results, shown: Sequence[Estimate], among: Sequence[Estimate]) -> TextTable:
    """A row for each of the estimates ``shown``, which share an arm and a measure.

    Their notes are numbered ``among`` all the estimates that are listed, in this table or another.
    """
    measure = shown[0].measure
    scale = scale_of(results, measure)
    note_numbers = _note_numbers(among)
    has_gain = any(not math.isnan(estimate.variance_reduction) for estimate in shown)

    header = [
        "Estimator",
        "Id",
        _interval_header(results, measure),
        _se_header(measure),
        "Holm p" if len(results.trial.arms) > 2 else "p",
    ]
    if has_gain:
        header += ["Variance cut", "Extra patients"]
    header.append("Notes")

    rows = []
    for estimate in shown:
        row = [
            f"{estimate.label} (primary)" if estimate.primary else estimate.label,
            estimate.estimator,
            scale.of_estimate(estimate),
            scale.text(estimate.se, extra_digits=1),
            p_value(estimate.p_holm),
        ]
        if has_gain:
            row += [percent(estimate.variance_reduction), number(estimate.extra_patients, 0)]
        row.append(", ".join(str(note_numbers[note]) for note in estimate.notes))
        rows.append(row)

    title = f"Estimators: {results.trial.arm_label(shown[0].arm)}"
    primary_row = next((index for index, estimate in enumerate(shown) if estimate.primary), None)
    return TextTable(title, header, rows, text_columns=2, marked=primary_row)


def numbered_cautions(estimates: Sequence[Estimate]) -> list[str]:
    """Each distinct note once, with its number in the tables and the estimators that carry it."""
    cautions = []
    for note, index in _note_numbers(estimates).items():
        carriers = [estimate.estimator for estimate in estimates if note in estimate.notes]
        ids = list(dict.fromkeys(carriers))
        about = ", ".join(ids) if len(ids) <= _MOST_NAMED else f"{len(ids)} estimators"
        cautions.append(f"{index}. {note} ({about})")
    return cautions


def visit_cautions(results: Results) -> list[str]:
    """The cautions of the plotted mixed model that are not already given for the primary visit."""
    plotted = diagnostics.visit_estimator(results)
    already_given = {note for estimate in results.main for note in estimate.notes}
    cautions = [
        f'At "{estimate.visit}": {note}'
        for estimate in results.estimates
        if estimate.estimator == plotted
        for note in estimate.notes
        if note not in already_given
    ]
    return list(dict.fromkeys(cautions))


def _note_numbers(estimates: Sequence[Estimate]) -> dict[str, int]:
    notes = dict.fromkeys(note for estimate in estimates for note in estimate.notes)
    return {note: index for index, note in enumerate(notes, 1)}


def column_name(measure: str) -> str:
    """The heading of a column of effects on this measure."""
    return "Difference" if MEASURES[measure].scale == "identity" else MEASURES[measure].name


def _interval_header(results: Results, measure: str) -> str:
    name = column_name(measure)
    if scale_of(results, measure).factor == 100:
        name += ", points"
    return f"{name} ({level_text(results.plan.level)} CI)"


def _se_header(measure: str) -> str:
    return "SE of log" if MEASURES[measure].is_ratio else "SE"
