"""The forest plots of an analysis."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from carapp.elements.names import arm_name, shown_primaries
from carapp.elements.numbers import Scale, digits_for, level_text
from carapp.figures.forest import Forest, Guide, Row, on_one_axis
from carapp.outcomes import scale_of, view_of
from carapp.wording.results.collapsed import collapse
from carapp.wording.results.findings import comparison
from carapp.wording.tables import column_name, panels
from carcore import Estimate, Results, diagnostics
from carcore.catalog import ESTIMATORS, MEASURES, MISSING_METHODS, REGRESSIONS
from carcore.preparation import Trial


def estimator_forests(results: Results, estimates: Sequence[Estimate]) -> list[Forest]:
    """Return a panel per arm and measure, its rows grouped by how gaps are handled."""
    forests = []
    for panel in panels(results.trial, estimates):
        arm, measure = panel[0].arm, panel[0].measure
        shown, left_out = collapse(panel)
        rows = _grouped_rows(shown, scale_of(results, measure))
        forest = forest_of(results, rows, arm, measure)
        forests.append(replace(forest, left_out=left_out))
    return on_one_axis(forests)


def _grouped_rows(estimates: Sequence[Estimate], scale: Scale) -> list[Row]:
    rows = []
    for missing, method_name in MISSING_METHODS.items():
        group = [
            estimate for estimate in estimates if ESTIMATORS[estimate.estimator].missing == missing
        ]
        if not group:
            continue
        heading = method_name.capitalize()
        if missing == "none":
            heading += " (benchmark)"
        rows.append(Row(heading, heading=True))
        rows += [estimate_row(estimate, scale) for estimate in group]
    return rows or [Row("No estimator is available")]


def primary_forest(results: Results) -> Forest:
    """Return the primary result alone, a row per arm, for a clinician."""
    trial = results.trial
    scale = scale_of(results)
    rows = [
        replace(estimate_row(primary, scale), label=arm_name(trial, primary.arm))
        for primary in shown_primaries(results)
    ]
    forest = forest_of(results, rows, trial.arms[1])
    if len(rows) > 1:
        forest = replace(forest, favours=_favours(results, "treatment", results.measure))
    return replace(forest, title=f"Compared with {arm_name(trial, trial.arms[0])}")


def stratum_forests(results: Results) -> list[Forest]:
    """Return a panel per arm, with the effect in each stratum above that in all patients."""
    trial = results.trial
    scale = scale_of(results)
    effects = diagnostics.effects_by_stratum(results)
    forests = []
    for primary in shown_primaries(results):
        strata = effects[effects.arm == primary.arm].to_dict("records")
        rows = []
        for name, stratum in zip(trial.stratum_labels, strata, strict=True):
            label = f"{name} (n = {stratum['n']:,})"
            rows.append(
                interval_row(
                    label, scale, stratum["estimate"], stratum["ci_low"], stratum["ci_high"]
                )
            )
        rows.append(replace(estimate_row(primary, scale), label="All patients"))
        forest = forest_of(results, rows, primary.arm)
        if trial.visit:
            sizes = f"{forest.sizes} A stratum's n counts those with the main outcome."
            forest = replace(forest, sizes=sizes)
        forests.append(forest)
    return on_one_axis(forests)


def check_forest(trial: Trial, table: pd.DataFrame, axis_title: str, factor: float = 1) -> Forest:
    """Return one of the missingness checks, with a row per covariate.

    The differences in ``table`` are shown times ``factor``, which is 100 for percentage points.
    """
    usual_half_width = factor * (table.ci_high - table.ci_low).median() / 2
    scale = Scale(factor, digits_for(usual_half_width))
    labels = table.covariate.map(trial.label)
    if "arm" in table and table.arm.nunique() > 1:
        labels += ", " + table.arm.map(trial.arm_label)
    intervals = table[["difference", "ci_low", "ci_high"]].to_numpy().tolist()
    rows = [
        interval_row(label, scale, difference, low, high)
        for label, (difference, low, high) in zip(labels, intervals, strict=True)
    ]
    return Forest(rows, title="", axis_title=axis_title, column_title="Difference (95% CI)")


def forest_of(results: Results, rows: list[Row], arm: str, measure: str | None = None) -> Forest:
    """Give ``rows`` the titles, axis and margin of the comparison of ``arm`` with control."""
    trial = results.trial
    view = view_of(trial, measure)
    kind = MEASURES[view.measure]

    axis_title = view.say(view.words.axis)
    if view.effect_unit:
        axis_title += f", {view.effect_unit}"
    if kind.is_ratio:
        axis_title += " (log scale)"

    guides = []
    if results.plan.margin and view.measure == results.measure:
        margin = scale_of(results).factor * trial.boundary
        guides.append(Guide(margin, "the non-inferiority margin"))

    return Forest(
        rows,
        title=comparison(trial, arm),
        axis_title=axis_title,
        column_title=f"{column_name(view.measure)} ({level_text(results.plan.level)} CI)",
        log=kind.is_ratio,
        favours=_favours(results, arm_name(trial, arm), view.measure),
        null=0 if kind.is_ratio else kind.null,
        guides=guides,
        sizes=_sizes(trial),
    )


def _sizes(trial: Trial) -> str:
    arms = [f"{trial.arm_labels[arm]}, n = {trial.flow.analysed[arm]:,}" for arm in trial.arm_order]
    return f"Patients analysed: {'; '.join(arms)}."


def _favours(results: Results, treatment: str, measure: str) -> tuple[str, str] | None:
    """Return the arms favoured left and right of the null, if the plan says which is better."""
    control = arm_name(results.trial, results.trial.arms[0])
    better_side = results.trial.better_side(measure)
    if better_side < 0:
        return treatment, control
    if better_side > 0:
        return control, treatment
    return None


def interval_row(label: str, scale: Scale, estimate: float, low: float, high: float) -> Row:
    return Row(
        label,
        estimate=scale.factor * estimate,
        low=scale.factor * low,
        high=scale.factor * high,
        text=scale.interval(estimate, low, high),
    )


def estimate_row(estimate: Estimate, scale: Scale) -> Row:
    """Return the row of an estimate, labelled with its regression."""
    estimator = ESTIMATORS[estimate.estimator]
    label = REGRESSIONS[estimator.regression]
    if estimator.specific:
        label += ", slopes by stratum"
    if not estimator.is_linear:
        label += " (extension)"
    return replace(
        interval_row(label, scale, estimate.estimate, estimate.ci_low, estimate.ci_high),
        primary=estimate.primary,
        caution=estimate.status == "caution",
        detail=estimate.estimator,
    )
