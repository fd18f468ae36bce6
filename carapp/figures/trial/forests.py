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
    """A panel per arm and measure, its rows grouped by how gaps are handled."""
    forests = []
    for whole in panels(results.trial, estimates):
        panel, left_out = collapse(whole)
        scale, rows = scale_of(results, whole[0].measure), []
        for missing, heading in MISSING_METHODS.items():
            group = [each for each in panel if ESTIMATORS[each.estimator].missing == missing]
            rows += [
                Row(heading.capitalize() + " (benchmark)" * (missing == "none"), heading=True)
            ] * bool(group)
            rows += [estimate_row(each, scale) for each in group]
        forest = forest_of(
            results, rows or [Row("No estimator is available")], whole[0].arm, whole[0].measure
        )
        forests.append(replace(forest, left_out=left_out))
    return on_one_axis(forests)


def primary_forest(results: Results) -> Forest:
    """The primary result alone, a row per arm, for a clinician."""
    trial, scale = results.trial, scale_of(results)
    rows = [
        replace(estimate_row(each, scale), label=arm_name(trial, each.arm))
        for each in shown_primaries(results)
    ]
    forest = forest_of(results, rows, trial.arms[1])
    if len(rows) > 1:
        forest = replace(forest, favours=_favours(results, "treatment", results.measure))
    return replace(forest, title=f"Compared with {arm_name(trial, trial.arms[0])}")


def stratum_forests(results: Results) -> list[Forest]:
    trial, scale, forests = results.trial, scale_of(results), []
    table = diagnostics.effects_by_stratum(results)
    for primary in shown_primaries(results):
        strata = table[table.arm == primary.arm].assign(stratum=trial.stratum_labels)
        columns = strata[["stratum", "n", "estimate", "ci_low", "ci_high"]].itertuples(index=False)
        rows = [interval_row(f"{name} (n = {n:,})", scale, *values) for name, n, *values in columns]
        overall = replace(estimate_row(primary, scale), label="All patients")
        forest = forest_of(results, [*rows, overall], primary.arm)
        counted = " A stratum's n counts those with the main outcome." * bool(trial.visit)
        forests.append(replace(forest, sizes=forest.sizes + counted))
    return on_one_axis(forests)


def check_forest(trial: Trial, table: pd.DataFrame, axis_title: str, factor: float = 1) -> Forest:
    """One of the missingness checks, with a row per covariate."""
    scale = Scale(factor, digits_for(factor * (table.ci_high - table.ci_low).median() / 2))
    labels = table.covariate.map(trial.label)
    if "arm" in table and table.arm.nunique() > 1:
        labels += ", " + table.arm.map(trial.arm_label)
    values = table[["difference", "ci_low", "ci_high"]].to_numpy().tolist()
    rows = [interval_row(label, scale, *each) for label, each in zip(labels, values, strict=True)]
    return Forest(rows, "", axis_title, "Difference (95% CI)")


def forest_of(results: Results, rows: list[Row], arm: str, measure: str | None = None) -> Forest:
    view = view_of(results.trial, measure)
    kind, unit = MEASURES[view.measure], view.effect_unit
    has_margin = results.plan.margin and view.measure == results.measure
    margin = scale_of(results).factor * results.trial.boundary
    return Forest(
        rows,
        title=comparison(results.trial, arm),
        axis_title=view.say(view.words.axis)
        + f", {unit}" * bool(unit)
        + " (log scale)" * kind.is_ratio,
        column_title=f"{column_name(view.measure)} ({level_text(results.plan.level)} CI)",
        log=kind.is_ratio,
        favours=_favours(results, arm_name(results.trial, arm), view.measure),
        null=0 if kind.is_ratio else kind.null,
        guides=[Guide(margin, "the non-inferiority margin")] * bool(has_margin),
        sizes=_sizes(results.trial),
    )


def _sizes(trial: Trial) -> str:
    arms = (f"{trial.arm_labels[a]}, n = {trial.flow.analysed[a]:,}" for a in trial.arm_order)
    return f"Patients analysed: {'; '.join(arms)}."


def _favours(results: Results, arm: str, measure: str) -> tuple[str, str] | None:
    control = arm_name(results.trial, results.trial.arms[0])
    return {-1: (arm, control), 1: (control, arm)}.get(results.trial.better_side(measure))


def interval_row(label: str, scale: Scale, estimate: float, low: float, high: float) -> Row:
    factor = scale.factor
    return Row(
        label, factor * estimate, factor * low, factor * high, scale.interval(estimate, low, high)
    )


def estimate_row(each: Estimate, scale: Scale) -> Row:
    estimator = ESTIMATORS[each.estimator]
    label = REGRESSIONS[estimator.regression] + ", slopes by stratum" * estimator.specific
    label += " (extension)" * (not estimator.is_linear)
    row = interval_row(label, scale, each.estimate, each.ci_low, each.ci_high)
    return replace(
        row, primary=each.primary, caution=each.status == "caution", detail=each.estimator
    )
