"""What the report says. It holds no patient-level rows."""

import json
import platform
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from carapp.elements.names import arm_prefix, shown_primaries
from carapp.elements.numbers import level_text
from carapp.figures.forest import Forest, row_height
from carapp.figures.trial import forests as trial_forests
from carapp.figures.trial import visits
from carapp.figures.trial.consort import flow_diagrams
from carapp.figures.trial.funnel import MOST_STRATA_LISTED, funnels
from carapp.figures.trial.randomization import null_distributions
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.figures.trial.tipping import tipping_plots
from carapp.outcomes import view_of
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report
from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import endpoints, findings, randomization, subgroups, tipping
from carapp.wording.results.collapsed import collapse
from carapp.wording.results.learned import what_was_learned
from carapp.wording.results.provenance import Provenance
from carapp.wording.tables import TextTable
from carapp.wording.trial import missingness, patients
from carapp.wording.trial.question import question_of
from carcore import Plan, Results, Table, __version__, diagnostics
from carcore.diagnostics import Rerandomization
from carcore.errors import counted
from carcore.preparation import Trial

_ROWS_PER_FIGURE = 40  # more would not fit a page


def build_report(
    results: Results, provenance: Provenance, test: Rerandomization | None = None
) -> Report:
    trial = results.trial
    by_arm = diagnostics.missingness_by_arm(trial)
    predicts = diagnostics.missingness_predicts_outcome(trial)

    blocks = list(_for_the_clinician(results, provenance, test))
    beyond_the_primary = [*_endpoints(results), *_subgroups(results)]
    if beyond_the_primary:
        blocks.append(Heading("Beyond the primary result", 1, new_page=True))
        blocks += beyond_the_primary
    blocks.append(Heading("The patients", 1, new_page=True))
    blocks += _the_trial(trial)
    if trial.visit:
        blocks += _over_visits(results)
    blocks.append(Heading("For the statistician", 1))
    blocks += _gaps(trial, by_arm, predicts)
    blocks += _estimates(results)
    blocks += _sensitivity(results)
    if test:
        blocks += _randomization(results, test)
    blocks += _record(results)

    return Report(
        title=results.plan.title or f"Treatment effect on {view_of(trial).name}",
        blocks=[block for block in blocks if not _is_empty_paragraph(block)],
        more_tables=_workbook_tables(results, test, by_arm, predicts),
    )


def _is_empty_paragraph(block: Block) -> bool:
    return isinstance(block, Paragraph) and not block.text


def _workbook_tables(
    results: Results, test: Rerandomization | None, by_arm: pd.DataFrame, predicts: pd.DataFrame
) -> list[TextTable]:
    """Return the numbers behind the figures and sentences, which only the workbook lists."""
    numbers: dict[str, pd.DataFrame] = {
        "All estimates": results.to_frame(),
        "Subgroups": diagnostics.effects_by_subgroup(results),
        "Effects by stratum": diagnostics.effects_by_stratum(results),
        "Missing outcomes": diagnostics.missing_outcomes(results.trial),
        "Missingness by arm": by_arm,
        "Missingness and outcome": predicts,
        "Tipping points": diagnostics.tipping_points(results),
        "Randomization test": test.to_frame() if test else pd.DataFrame(),
    }
    if results.plan.margin:
        numbers["Non-inferiority"] = diagnostics.non_inferiority(results)
    if results.trial.visit:
        numbers["Means by visit"] = diagnostics.means_by_visit(results)
        numbers["Dropout by visit"] = diagnostics.dropout_by_visit(results.trial)
    sheets = [TextTable(title, [], [], data) for title, data in numbers.items() if len(data)]
    sheets.append(tables.flow(results.trial))
    if _has_many_strata(results.trial):
        sheets.append(tables.strata(results.trial))
    return sheets


def _for_the_clinician(
    results: Results, provenance: Provenance, test: Rerandomization | None
) -> Iterator[Block]:
    trial = results.trial
    yield Heading("The question")
    yield Bullets(question_of(trial).lines())
    yield Paragraph(patients.kept_despite_gaps(results))
    yield tables.observed(trial)
    yield Heading("The result")
    yield from _the_result(results)
    yield Heading("How firm is it?")
    points = list(_firmness(results))
    if test:
        points.append(randomization.result(results, test))
    points.append(provenance.sentence(results))
    yield Bullets(points)
    if trial.plan.comments:
        yield Heading("Comments")
        yield Paragraph(trial.plan.comments)


def _the_result(results: Results) -> Iterator[Block]:
    trial = results.trial
    primaries = shown_primaries(results)
    meanings = [findings.interpretation(results, primary) for primary in primaries]
    share_a_meaning = len(primaries) > 1 and len(set(meanings)) == 1
    absolutes = findings.in_absolute_terms(results)
    for primary, meaning, absolute in zip(primaries, meanings, absolutes, strict=True):
        yield Paragraph(findings.primary_sentence(results, primary), "lead")
        explanation = absolute if share_a_meaning else f"{absolute} {meaning}"
        yield Paragraph(explanation.strip())
    if share_a_meaning and meanings[0]:
        meaning = meanings[0]
        yield Paragraph(f"For each comparison: {meaning[0].lower()}{meaning[1:]}")
    if any(primary.available for primary in primaries):
        forest = trial_forests.primary_forest(results)
        yield Figure(forest)
        yield Paragraph(
            f"The diamond is the best estimate, and the line its {level_text(trial.plan.level)} "
            "confidence interval: the range of values that fit the data. "
            f"A value of {view_of(trial).null_word} would mean no difference. "
            f"{forest.guide_legend}".strip(),
            "small",
        )


def _firmness(results: Results) -> Iterator[str]:
    trial = results.trial
    for primary in shown_primaries(results):
        if agreement := findings.agreement(results, primary):
            yield arm_prefix(results, primary.arm) + agreement
    without_outcome = int(trial.flow.no_outcome.sum())
    if without_outcome:
        yield (
            f"The outcome is unknown for {counted(without_outcome, 'patient')}, which could sway "
            f"the result. {tipping.nearest(results)}"
        ).strip()
    cautions = set(trial.warnings)
    for primary in results.primaries:
        cautions.update(primary.notes)
    if cautions:
        yield (
            f"The analysis carries {counted(len(cautions), 'caution')}. Ask the statistician to "
            "go through the Cautions section with you."
        )


def _endpoints(results: Results) -> Iterator[Block]:
    if results.plan.endpoints:
        yield Heading("All endpoints")
        yield endpoints.table(results)
        yield Paragraph(endpoints.caption(results), "small")
        for remark in endpoints.remarks(results):
            yield Paragraph(remark, "small")


def _subgroups(results: Results) -> Iterator[Block]:
    if forests := subgroup_forests(results):
        yield Heading("The primary endpoint by subgroup")
        for forest in forests:
            yield from _in_pages(forest)
        yield Paragraph(f"{forests[0].legend} {subgroups.caption(results)}", "small")
        for caution in subgroups.cautions(results):
            yield Paragraph(caution, "small")


def _the_trial(trial: Trial) -> Iterator[Block]:
    yield Heading("Patient flow")
    yield from map(Figure, flow_diagrams(trial))
    yield Paragraph(patients.flow_caption(trial), "small")
    yield Heading("What was observed")
    yield Figure(view_of(trial).picture())
    yield Paragraph(view_of(trial).picture_caption, "small")
    if trial.covariates:
        baseline = diagnostics.baseline_table(trial, "randomized")
        yield Heading(missingness.baseline_heading(trial))
        yield tables.baseline(trial, baseline)
        yield Paragraph(missingness.baseline(trial, baseline), "small")


def _over_visits(results: Results) -> Iterator[Block]:
    yield Heading("Over the visits")
    if means := visits.means_chart(results):
        yield Figure(means)
        yield Paragraph(visits.means_caption(results), "small")
    yield from map(Figure, visits.effect_forests(results))


def _has_many_strata(trial: Trial) -> bool:
    return len(trial.strata) > MOST_STRATA_LISTED


def _gaps(trial: Trial, by_arm: pd.DataFrame, predicts: pd.DataFrame) -> Iterator[Block]:
    if len(trial.strata) > 1:
        yield Heading("Strata")
        if _has_many_strata(trial):
            yield Paragraph(patients.stratum_sizes(trial))
        else:
            yield tables.strata(trial)
    yield Heading("Missing data")
    yield Paragraph(missingness.outcomes(trial))
    if trial.visit:
        yield Figure(visits.dropout_chart(trial))
    yield Paragraph(missingness.headline(trial))
    if trial.batch.gaps.any():
        yield tables.missing_covariates(trial)
        yield Paragraph(missingness.by_arm(trial, by_arm))
        yield Paragraph(missingness.predicts_outcome(trial, predicts))


def _estimates(results: Results) -> Iterator[Block]:
    primary = results.primary
    yield Heading("Primary estimator")
    yield Paragraph(
        f"{primary.label} ({primary.estimator}). {findings.precision(results)}", keep_with_next=True
    )
    yield tables.primary(results)
    if primary.estimator == results.recommendation.estimator:
        yield Bullets(results.recommendation.reasons)
    estimates = [estimate for estimate in results.main if estimate.measure == results.measure]
    forests = trial_forests.estimator_forests(results, estimates)
    panels = tables.panels(results.trial, estimates)
    yield Heading("All estimators")
    for forest, panel in zip(forests, panels, strict=True):
        yield Figure(forest)
        yield Paragraph(" ".join([forest.legend, *forest.left_out]).strip(), "small")
        shown, _ = collapse(panel)
        yield tables.estimators(results, shown or panel, results.main)
    footnote = findings.gain_footnote(results)
    yield Paragraph(f"All but the primary are sensitivity analyses. {footnote}", "small")
    yield from map(Paragraph, what_was_learned(results))
    if others := tables.other_measures(results):
        yield Heading("Other measures")
        yield others
        yield Paragraph("The Excel report has every estimator of each.", "small")
    yield Heading("Cautions")
    cautions = [
        *results.trial.warnings,
        *tables.numbered_cautions(results.main),
        *tables.visit_cautions(results),
    ]
    yield from map(Paragraph, cautions or ["None."])


def _sensitivity(results: Results) -> Iterator[Block]:
    if len(results.trial.strata) > 1 and results.primary.available:
        yield Heading("Effects by stratum")
        yield Paragraph(findings.strata_caveat(results), keep_with_next=True)
        if _has_many_strata(results.trial):
            for funnel in funnels(results):
                yield Figure(funnel)
                yield Paragraph(funnel.description, "small")
        else:
            for forest in trial_forests.stratum_forests(results):
                yield from _in_pages(forest)
    plots = tipping_plots(results)
    if plots:
        yield Heading("Tipping points for the missing outcomes")
    for plot in plots:
        yield Paragraph(plot.description, keep_with_next=True)
        yield Figure(plot)


def _randomization(results: Results, test: Rerandomization) -> Iterator[Block]:
    yield Heading("Randomization test")
    text = f"{randomization.result(results, test)} {randomization.method(results, test)}"
    yield Paragraph(text, keep_with_next=True)
    yield from map(Figure, null_distributions(results, test))


def _in_pages(forest: Forest) -> Iterator[Figure]:
    """Cut a long forest into figures that each fit a page, all on the same axis."""
    placed_rows, _ = forest.placed()
    tallest_row = row_height(max(len(placed.lines) for placed in placed_rows))
    rows_per_page = int(_ROWS_PER_FIGURE / tallest_row)
    for start in range(0, len(forest.rows), rows_per_page):
        rows = forest.rows[start : start + rows_per_page]
        yield Figure(replace(forest, rows=rows, limits=forest.x_range))


def _record(results: Results) -> Iterator[Block]:
    yield Heading("Methods")
    # Kept with the record below, or that would often stand alone on the last page.
    for text in methods.as_run(results):
        yield Paragraph(text, keep_with_next=True)
    for reference in methods.REFERENCES:
        yield Paragraph(reference, "small", keep_with_next=True)
    assumptions = [*results.trial.notes, *endpoints.assumptions(results)]
    if assumptions:
        yield Heading("What was assumed in reading the data")
        yield Bullets(assumptions, keep_with_next=True)
    yield Heading("Data, software and plan")
    yield _files_and_software(results)
    yield Paragraph(_compact_json(results.trial.plan), "code")


def _files_and_software(results: Results) -> TextTable:
    trial = results.trial
    files = [("Data file", trial.table), ("Baseline file", trial.baseline_table)]
    files += [("Endpoint file", table) for table in _endpoint_tables(results)]
    rows = []
    for role, table in files:
        if table:
            rows.append([role, table.name])
            rows.append(["SHA-256", table.sha256 or "not read from a file"])
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    software = f"CAR Adjust {__version__}, Python {platform.python_version()}, {libraries}"
    rows.append(["Software", software])
    return TextTable(
        "Record",
        ["Item", "Value"],
        rows,
        pd.DataFrame(rows, columns=["item", "value"]),
        text_columns=2,
        keep_with_next=True,
    )


def _endpoint_tables(results: Results) -> list[Table]:
    """Return the tables that only secondary endpoints use, each once."""
    trial = results.trial
    used = [endpoint.trial.table for endpoint in results.endpoints.values()]
    by_name = {table.name: table for table in used}
    primary_names = [table.name for table in (trial.table, trial.baseline_table) if table]
    return [table for name, table in by_name.items() if name not in primary_names]


def _compact_json(plan: Plan) -> str:
    """Return the plan as JSON with one line for each key."""
    lines = [
        f'  "{key}": {json.dumps(value, ensure_ascii=False)}'
        for key, value in plan.to_dict().items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}"
