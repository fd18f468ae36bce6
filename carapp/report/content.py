"""What the report says. It holds no patient-level rows."""

import json
import platform
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from carapp.elements.names import arm_prefix, shown_primaries
from carapp.elements.numbers import level_text
from carapp.figures.forest import Forest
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
from carcore import Results, Table, __version__, diagnostics
from carcore.diagnostics import Rerandomization
from carcore.errors import counted
from carcore.preparation import Trial

_ROWS_PER_FIGURE = 40  # more would not fit a page


def build_report(
    results: Results, provenance: Provenance, test: Rerandomization | None = None
) -> Report:
    by_arm = diagnostics.missingness_by_arm(results.trial)
    predicts = diagnostics.missingness_predicts_outcome(results.trial)
    beyond = [*_endpoints(results), *_subgroups(results)]
    blocks = [
        *_for_the_clinician(results, provenance, test),
        *[Heading("Beyond the primary result", 1, new_page=True)] * bool(beyond),
        *beyond,
        Heading("The patients", 1, new_page=True),
        *_the_trial(results.trial),
        *(_over_visits(results) if results.trial.visit else ()),
        Heading("For the statistician", 1),
        *_gaps(results.trial, by_arm, predicts),
        *_estimates(results),
        *_sensitivity(results),
        *(_randomization(results, test) if test else ()),
        *_record(results),
    ]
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
    return Report(
        results.plan.title or f"Treatment effect on {view_of(results.trial).name}",
        [block for block in blocks if not (isinstance(block, Paragraph) and not block.text)],
        [TextTable(title, [], [], data) for title, data in numbers.items() if len(data)]
        + [tables.flow(results.trial)]
        + [tables.strata(results.trial)] * _has_many_strata(results.trial),
    )


def _for_the_clinician(
    results: Results, provenance: Provenance, test: Rerandomization | None
) -> Iterator[Block]:
    trial, primaries = results.trial, shown_primaries(results)
    yield Heading("The question")
    yield Paragraph(findings.question(trial))
    yield Paragraph(findings.outcome_source(trial), "small")
    yield Heading("Who was analysed")
    who = patients.who_was_analysed(trial, by_arm=False)
    yield Paragraph(f"{who} {patients.kept_despite_gaps(results)}".strip())
    yield tables.observed(trial)
    yield Heading("The result")
    meanings = [findings.interpretation(results, primary) for primary in primaries]
    shared = len(primaries) > 1 and len(set(meanings)) == 1
    absolutes = findings.in_absolute_terms(results)
    for primary, meaning, absolute in zip(primaries, meanings, absolutes, strict=True):
        yield Paragraph(findings.primary_sentence(results, primary), "lead")
        yield Paragraph(f"{absolute} {meaning * (not shared)}".strip())
    if shared and meanings[0]:
        yield Paragraph(f"For each comparison: {meanings[0][0].lower()}{meanings[0][1:]}")
    if any(primary.available for primary in primaries):
        yield Figure(forest := trial_forests.primary_forest(results))
        yield Paragraph(
            f"The diamond is the best estimate, and the line its {level_text(trial.plan.level)} "
            "confidence interval: the range of values that fit the data. "
            f"A value of {view_of(trial).null_word} would mean no difference. "
            f"{forest.guide_legend}".strip(),
            "small",
        )
    yield Heading("How firm is it?")
    tested = [randomization.result(results, test)] if test else []
    yield Bullets([*_firmness(results), *tested, provenance.sentence(results)])
    if trial.plan.comments:
        yield Heading("Comments")
        yield Paragraph(trial.plan.comments)


def _firmness(results: Results) -> Iterator[str]:
    trial = results.trial
    for each in shown_primaries(results):
        if text := findings.agreement(results, each):
            yield arm_prefix(results, each.arm) + text
    if lacking := int(trial.flow.no_outcome.sum()):
        yield (
            f"The outcome is unknown for {counted(lacking, 'patient')}, which could sway the "
            f"result. {tipping.nearest(results)}"
        ).strip()
    cautions = {note for each in results.primaries for note in each.notes} | set(trial.warnings)
    if cautions:
        yield (
            f"The analysis carries {counted(len(cautions), 'caution')}. Ask the statistician to "
            "go through the Cautions section with you."
        )


def _endpoints(results: Results) -> Iterator[Block]:
    if results.plan.endpoints:
        yield Heading("All endpoints")
        yield endpoints.table(results)
        said = endpoints.caption(results), *endpoints.remarks(results)
        yield from (Paragraph(text, "small") for text in said)


def _subgroups(results: Results) -> Iterator[Block]:
    if forests := subgroup_forests(results):
        yield Heading("The primary endpoint by subgroup")
        for forest in forests:
            yield from _in_pages(forest)
        said = f"{forests[0].legend} {subgroups.caption(results)}", *subgroups.cautions(results)
        yield from (Paragraph(text, "small") for text in said)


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
        yield (
            Paragraph(patients.stratum_sizes(trial))
            if _has_many_strata(trial)
            else tables.strata(trial)
        )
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
    leading = [each for each in results.main if each.measure == results.measure]
    forests, panels = (
        trial_forests.estimator_forests(results, leading),
        tables.panels(results.trial, leading),
    )
    yield Heading("All estimators")
    for forest, panel in zip(forests, panels, strict=True):
        yield Figure(forest)
        yield Paragraph(" ".join([forest.legend, *forest.left_out]).strip(), "small")
        yield tables.estimators(results, collapse(panel)[0] or panel, results.main)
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
                yield from (Figure(funnel), Paragraph(funnel.description, "small"))
        else:
            for forest in trial_forests.stratum_forests(results):
                yield from _in_pages(forest)
    for index, plot in enumerate(tipping_plots(results)):
        if not index:
            yield Heading("Tipping points for the missing outcomes")
        yield Paragraph(plot.description, keep_with_next=True)
        yield Figure(plot)


def _randomization(results: Results, test: Rerandomization) -> Iterator[Block]:
    yield Heading("Randomization test")
    said = f"{randomization.result(results, test)} {randomization.method(results, test)}"
    yield Paragraph(said, keep_with_next=True)
    yield from map(Figure, null_distributions(results, test))


def _in_pages(forest: Forest) -> Iterator[Figure]:
    longest = max(len(each.lines) for each in forest.placed()[0])
    step = int(_ROWS_PER_FIGURE / (0.3 + 0.7 * longest))
    for start in range(0, len(forest.rows), step):
        yield Figure(replace(forest, rows=forest.rows[start : start + step], limits=forest.x_range))


def _further_tables(results: Results) -> list[Table]:
    used = {own.trial.table.name: own.trial.table for own in results.endpoints.values()}
    known = [table.name for table in (results.trial.table, results.trial.baseline_table) if table]
    return [table for name, table in used.items() if name not in known]


def _record(results: Results) -> Iterator[Block]:
    trial = results.trial
    yield Heading("Methods")
    # Kept with the record below, or that would often stand alone on the last page.
    yield from (Paragraph(text, keep_with_next=True) for text in methods.as_run(results))
    yield from (Paragraph(reference, "small", True) for reference in methods.REFERENCES)
    if notes := [*trial.notes, *endpoints.assumptions(results)]:
        yield Heading("What was assumed in reading the data")
        yield Bullets(notes, keep_with_next=True)
    yield Heading("Data, software and plan")
    rows = []
    further = [("Endpoint file", table) for table in _further_tables(results)]
    for role, table in (
        ("Data file", trial.table),
        ("Baseline file", trial.baseline_table),
        *further,
    ):
        if table:
            rows += [[role, table.name], ["SHA-256", table.sha256 or "not read from a file"]]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    rows.append(
        ["Software", f"CAR Adjust {__version__}, Python {platform.python_version()}, {libraries}"]
    )
    yield TextTable(
        "Record",
        ["Item", "Value"],
        rows,
        pd.DataFrame(rows, columns=["item", "value"]),
        text_columns=2,
        keep_with_next=True,
    )
    keys = [
        f'  "{k}": {json.dumps(v, ensure_ascii=False)}' for k, v in trial.plan.to_dict().items()
    ]
    yield Paragraph("{\n" + ",\n".join(keys) + "\n}", "code")
