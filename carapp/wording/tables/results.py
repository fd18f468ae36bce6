"""Tables of estimates, and the numbered cautions that stand under them."""

import math
from collections.abc import Sequence

from carapp.elements.names import (
    adjustment_name,
    arm_name,
    estimator_name,
    in_arm_order,
    measure_name,
    regression_name,
    shown_primaries,
)
from carapp.elements.numbers import ABSENT, level_text, number, p_clause, p_value, percent
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carapp.wording.results import verdicts
from carapp.wording.results.adjustment import covariance_used
from carapp.wording.results.collapsed import collapse
from carapp.wording.tables.cautions import with_notes
from carapp.wording.tables.text_table import TextTable
from carcore import Estimate, Results
from carcore.analysis import recommend
from carcore.catalog import CMI, ESTIMATORS, MEASURES, MISSING_METHODS
from carcore.errors import listed
from carcore.preparation import Trial


def panels(trial: Trial, estimates: Sequence[Estimate]) -> list[list[Estimate]]:
    """The estimates in groups that share an arm and a measure, the primary measure first."""
    measures = [trial.measure, *trial.outcome.measures]
    by_arm = in_arm_order(trial, estimates)
    groups: dict[tuple[str, str], list[Estimate]] = {}
    for estimate in sorted(by_arm, key=lambda estimate: measures.index(estimate.measure)):
        groups.setdefault((estimate.arm, estimate.measure), []).append(estimate)
    return list(groups.values())


def of_primary_measure(results: Results) -> list[Estimate]:
    return [estimate for estimate in results.main if estimate.measure == results.measure]


def distinct(trial: Trial, estimates: Sequence[Estimate]) -> list[Estimate]:
    """The estimates that get a row: of each panel, those that ``collapse`` keeps, or else all."""
    rows = []
    for panel in panels(trial, estimates):
        kept, _ = collapse(trial, panel)
        rows += kept or panel
    return rows


def primary(results: Results) -> TextTable:
    """The primary estimate, with a row for each arm that is compared with control."""
    trial = results.trial
    scale = scale_of(results)
    several_arms = len(trial.arms) > 2
    header = ["Arm", _interval_header(results, results.measure), _se_header(results.measure)]
    header += ["df", "p", "Holm p", "Verdict"] if several_arms else ["df", "p", "Verdict"]

    rows = []
    for estimate in shown_primaries(results):
        row = [
            trial.arm_label(estimate.arm),
            scale.of_estimate(estimate),
            scale.text(estimate.se, extra_digits=1),
            number(estimate.df, 0).replace("inf", "∞"),
            p_value(estimate.p_value),
        ]
        if several_arms:
            row.append(p_value(estimate.p_holm))
        rows.append([*row, verdicts.word(estimate)])

    frame = results.to_frame()
    of_primary_endpoint = frame.endpoint == results.primary.endpoint
    data = frame[frame.primary & of_primary_endpoint]
    caption = f"The primary estimate, against {arm_name(trial, trial.arms[0])}"
    note = joined(
        [_margin_tests(results), _both_standard_errors(results), covariance_used(results)]
    )
    return TextTable("Primary result", header, rows, data, caption=caption, note=note)


def _margin_tests(results: Results) -> str:
    """With a margin, the column of p-values is not what the verdict rests on."""
    tests = []
    for estimate in shown_primaries(results):
        if results.plan.margin and estimate.verdict:
            p = results.judgement(estimate).evidence.p_margin
            whose = f" for {arm_name(results.trial, estimate.arm)}"
            tests.append(p_clause(p) + (whose if len(results.primaries) > 1 else ""))
    if not tests:
        return ""
    return f"This p tests for a difference. For non-inferiority, one-sided {listed(tests)}."


def _both_standard_errors(results: Results) -> str:
    """After imputation, the standard error that the plan does not use stands beside the other."""
    primaries = [primary for primary in shown_primaries(results) if primary.available]
    if results.primary_estimator not in CMI or not primaries:
        return ""
    is_anchored = results.plan.variance == "anchored"
    others = []
    for estimate in primaries:
        se = estimate.se_jackknife if is_anchored else estimate.se_anchored
        whose = (
            f" for {arm_name(results.trial, estimate.arm)}" if len(results.primaries) > 1 else ""
        )
        others.append(f"{scale_of(results).text(se, extra_digits=1)}{whose}")
    used, other = ("anchored", "jackknife") if is_anchored else ("the jackknife's", "anchored")
    return f"The SE is {used}; the {other} SE is {listed(others)}."


def on_other_measures(results: Results) -> list[Estimate]:
    """One estimate for each arm on each measure other than the primary one."""
    return [
        _nearest_to_primary(results, panel)
        for panel in panels(results.trial, results.main)
        if panel[0].measure != results.measure
    ]


def other_measures(results: Results, among: Sequence[Estimate]) -> TextTable | None:
    """The table of ``on_other_measures``, if there are any. Notes are numbered ``among`` these."""
    estimates = on_other_measures(results)
    if not estimates:
        return None
    interval = f"Estimate ({level_text(results.plan.level)} CI)"
    header = ["Measure", "Arm", "Estimator", interval, "p"]
    rows = [_other_measure_row(results, estimate) for estimate in estimates]
    table = TextTable(
        "Other measures",
        header,
        rows,
        text_columns=3,
        caption="The effect on other measures",
        note="The Excel report has every estimator of each.",
    )
    return with_notes(table, estimates, among)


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
    name = (
        view.say(view.words.axis) if trial.plan.horizon else measure_name(trial, estimate.measure)
    )
    return [
        f"{name} ({scale.unit})" if scale.unit else name,
        trial.arm_label(estimate.arm),
        estimator_name(trial, estimate.estimator),
        scale.of_estimate(estimate),
        p_value(estimate.p_value),
    ]


def estimators(results: Results, shown: Sequence[Estimate], among: Sequence[Estimate]) -> TextTable:
    """A row for each of the estimates ``shown``, which share an arm and a measure.

    Their notes are numbered ``among`` all the estimates that are listed, in this table or another.
    """
    measure = shown[0].measure
    scale = scale_of(results, measure)
    trial = results.trial
    sizes_differ = len({estimate.n for estimate in shown if estimate.available}) > 1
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
    if sizes_differ:
        header.insert(2, "n")

    rows: list[list[str]] = []
    in_rows: list[Estimate | None] = []  # None for a heading
    for heading, group in by_adjustment(trial, shown).items():
        rows.append([heading, *("" for _ in header[1:])])
        in_rows += [None, *group]
        for estimate in group:
            name = regression_name(estimate.estimator)
            row = [
                f"{name} (primary)" if estimate.primary else name,
                estimate.estimator,
                scale.of_estimate(estimate),
                scale.text(estimate.se, extra_digits=1),
                p_value(estimate.p_holm),
            ]
            if has_gain:
                row += [percent(estimate.variance_reduction), number(estimate.extra_patients, 0)]
            if sizes_differ:
                row.insert(2, f"{estimate.n:,}" if estimate.available else ABSENT)
            rows.append(row)

    arm, control = view_of(trial).pair(shown[0])
    table = TextTable(
        f"Estimators: {trial.arm_label(shown[0].arm)}",
        header,
        rows,
        text_columns=2,
        marked=next(
            (index for index, estimate in enumerate(in_rows) if estimate and estimate.primary), None
        ),
        headings=[index for index, estimate in enumerate(in_rows) if not estimate],
        indented=[index for index, estimate in enumerate(in_rows) if estimate],
        caption=f"The estimators in full: {arm} against {control}",
    )
    return with_notes(table, in_rows, among)


def by_adjustment(trial: Trial, estimates: Sequence[Estimate]) -> dict[str, list[Estimate]]:
    """The estimates under headings for how they handle gaps, the benchmarks first."""
    groups: dict[str, list[Estimate]] = {}
    for missing in MISSING_METHODS:
        heading = adjustment_name(trial, missing).capitalize()
        if missing == "none" and trial.covariates:
            heading += " (benchmark)"
        for estimate in estimates:
            if ESTIMATORS[estimate.estimator].missing == missing:
                groups.setdefault(heading, []).append(estimate)
    return groups


def column_name(trial: Trial, measure: str) -> str:
    """The heading of a column of effects on this measure."""
    return "Difference" if MEASURES[measure].scale == "identity" else measure_name(trial, measure)


def effect_name(results: Results, measure: str | None = None) -> str:
    """That heading, with the unit of a difference."""
    measure = measure or results.measure
    unit = scale_of(results, measure).unit
    if not unit:
        return column_name(results.trial, measure)
    return f"Difference {unit}" if unit.startswith("per ") else f"Difference, {unit}"


def _interval_header(results: Results, measure: str) -> str:
    return f"{effect_name(results, measure)} ({level_text(results.plan.level)} CI)"


def _se_header(measure: str) -> str:
    return "SE of log" if MEASURES[measure].is_ratio else "SE"
