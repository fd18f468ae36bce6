"""The forest plots of an analysis."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from carapp.elements.names import arm_heading, arm_name, regression_name, shown_primaries
from carapp.elements.numbers import Scale, digits_for, level_text
from carapp.elements.style import fit_label
from carapp.figures.forest import Forest, Guide, Row, on_one_axis
from carapp.outcomes import scale_of, view_of
from carapp.wording.results.collapsed import collapse
from carapp.wording.results.findings import comparison
from carapp.wording.results.populations import named_analyses
from carapp.wording.results.verdicts import score_limits
from carapp.wording.tables import by_adjustment, column_name, panels
from carcore import Estimate, Results, diagnostics
from carcore.catalog import ESTIMATORS, MEASURES
from carcore.preparation import Trial


def estimator_forests(results: Results, estimates: Sequence[Estimate]) -> list[Forest]:
    """Return a panel per arm and measure, its rows grouped by how gaps are handled."""
    forests = []
    for panel in panels(results.trial, estimates):
        arm, measure = panel[0].arm, panel[0].measure
        shown, left_out = collapse(results.trial, panel)
        sizes_differ = len({estimate.n for estimate in shown if estimate.available}) > 1
        rows = _grouped_rows(results, shown, sizes_differ)
        forest = forest_of(results, rows, arm, measure)
        count_titles = ["Patients"] if sizes_differ else []
        forests.append(replace(forest, left_out=left_out, count_titles=count_titles))
    return on_one_axis(forests)


def _grouped_rows(results: Results, estimates: Sequence[Estimate], with_sizes: bool) -> list[Row]:
    rows = []
    for heading, group in by_adjustment(results.trial, estimates).items():
        rows.append(Row(heading, heading=True))
        for estimate in group:
            row = estimate_row(estimate, scale_of(results, estimate.measure))
            counts = [f"{estimate.n:,}"] if with_sizes and estimate.available else []
            rows.append(replace(row, counts=counts))
    return rows or [Row("No estimator is available")]


def primary_forest(results: Results) -> Forest:
    """Return the primary result for a clinician: a row per arm, or per arm and population."""
    trial = results.trial
    rows = []
    for primary in shown_primaries(results):
        arm = arm_heading(trial, primary.arm)
        if not results.plan.populations:
            rows.append(replace(estimate_row(primary, scale_of(results)), label=arm))
            rows += _score_rows(results, primary)
            continue
        if len(trial.arms) > 2:
            rows.append(Row(fit_label(arm, 32, 1)[0], heading=True))
        rows += _population_rows(results, primary.arm)
    forest = forest_of(results, rows, trial.arms[1])
    if len(trial.arms) > 2:
        forest = replace(
            forest,
            favours=_favours(results, "treatment", results.measure),
            title=f"Each arm against {arm_name(trial, trial.arms[0])}",
        )
    return replace(forest, count_titles=["Patients"] if results.plan.populations else [])


def _score_rows(results: Results, estimate: Estimate) -> list[Row]:
    """Return a row for the score interval, if that is what the verdict rests on."""
    limits = score_limits(results, estimate)
    if not limits:
        return []
    evidence = results.judgement(estimate).evidence
    low, high = (scale_of(results).factor * end for end in (evidence.ci_low, evidence.ci_high))
    return [Row("Its score interval", low=low, high=high, text=limits)]


def _population_rows(results: Results, arm: str) -> list[Row]:
    """Return one comparison in each population, with its patients in the two arms."""
    rows = []
    for name, analysis in named_analyses(results):
        if isinstance(analysis, str):
            rows.append(Row(name, text="not available"))
            continue
        estimator = analysis.primary_estimator
        analysed = diagnostics.patients_analysed(analysis.trial, estimator)
        patients = analysed[0] + analysed[analysis.trial.arms.index(arm)]
        row = estimate_row(analysis.get(estimator, arm), scale_of(results))
        rows.append(replace(row, label=name, primary=analysis is results, counts=[f"{patients:,}"]))
        rows += _score_rows(analysis, analysis.get(estimator, arm))
    return rows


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
            ends = stratum["ci_low"], stratum["ci_high"]
            row = interval_row(name, scale, stratum["estimate"], *ends)
            has_caution = bool(stratum["notes"]) and pd.notna(stratum["estimate"])
            rows.append(replace(row, counts=[f"{stratum['n']:,}"], caution=has_caution))
        analysed = diagnostics.patients_analysed(trial, results.primary_estimator)
        patients = analysed[0] + analysed[trial.arms.index(primary.arm)]
        overall = estimate_row(primary, scale)
        rows.append(replace(overall, label="All patients", counts=[f"{patients:,}"]))
        forest = replace(forest_of(results, rows, primary.arm), count_titles=["Patients"])
        if trial.visit or trial.imputes:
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
        labels += ", " + table.arm.map(lambda arm: arm_name(trial, arm))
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
        column_title=f"{column_name(trial, view.measure)} ({level_text(results.plan.level)} CI)",
        log=kind.is_ratio,
        favours=_favours(results, arm_name(trial, arm), view.measure),
        null=0 if kind.is_ratio else kind.null,
        guides=guides,
        sizes=_sizes(results),
    )


def _sizes(results: Results) -> str:
    trial = results.trial
    analysed = diagnostics.patients_analysed(trial, results.primary_estimator)
    arms = [f"{arm_name(trial, trial.arms[arm])}, n = {analysed[arm]:,}" for arm in trial.arm_order]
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
    label = regression_name(estimate.estimator)
    if not ESTIMATORS[estimate.estimator].is_linear:
        label += " (extension)"
    return replace(
        interval_row(label, scale, estimate.estimate, estimate.ci_low, estimate.ci_high),
        primary=estimate.primary,
        caution=estimate.status == "caution",
        detail=estimate.estimator,
        verdict=estimate.verdict,
    )
