"""What the report says. It holds no patient-level rows."""

import json
import platform
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from carapp.elements.numbers import level_text
from carapp.figures import trial_forests
from carapp.figures.forest import Forest
from carapp.figures.tipping import tipping_plots
from carapp.outcomes import view_of
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph, Report
from carapp.wording import findings, methods, missingness, tables
from carapp.wording.provenance import Provenance
from carapp.wording.tables import TextTable
from carcore import Results, __version__, diagnostics
from carcore.errors import counted
from carcore.preparation import Trial

_ROWS_PER_FIGURE = 40  # more would not fit a page


def build_report(results: Results, provenance: Provenance) -> Report:
    by_arm = diagnostics.missingness_by_arm(results.trial)
    predicts = diagnostics.missingness_predicts_outcome(results.trial)
    blocks = [
        *_for_the_clinician(results, provenance),
        Heading("For the statistician", 1, new_page=True),
        *_patients(results.trial, by_arm, predicts),
        *_estimates(results),
        *_sensitivity(results),
        *_record(results),
    ]
    numbers: dict[str, pd.DataFrame] = {
        "All estimates": results.to_frame(),
        "Effects by stratum": diagnostics.effects_by_stratum(results),
        "Missingness by arm": by_arm,
        "Missingness and outcome": predicts,
        "Tipping points": diagnostics.tipping_points(results),
    }
    return Report(
        results.plan.title or f"Treatment effect on {view_of(results.trial).name}",
        [block for block in blocks if not (isinstance(block, Paragraph) and not block.text)],
        [TextTable(title, [], [], data) for title, data in numbers.items() if len(data)],
    )


def _for_the_clinician(results: Results, provenance: Provenance) -> Iterator[Block]:
    trial, several = results.trial, len(results.primaries) > 1
    yield Heading("The question")
    yield Paragraph(findings.question(trial))
    yield Heading("Who was analysed")
    yield Paragraph(f"{findings.who_was_analysed(trial)} {findings.kept_despite_gaps(results)}")
    yield Heading("The result")
    for primary in results.primaries:
        yield Paragraph(findings.primary_sentence(results, primary), "lead")
        yield Paragraph(
            (
                f"{findings.events_per_hundred(results, primary)} "
                f"{findings.interpretation(results, primary)}"
            ).strip()
        )
    if any(primary.available for primary in results.primaries):
        yield Figure(trial_forests.primary_forest(results))
        yield Paragraph(
            f"The diamond is the best estimate, and the line its {level_text(trial.plan.level)} "
            "confidence "
            "interval: the range of differences that fit the data. Zero would mean no difference.",
            "small",
        )
    yield Heading("How firm is it?")
    points = [
        f"{each.arm}: " * several + text
        for each in results.primaries
        if (text := findings.agreement(results, each))
    ]
    if lacking := int((trial.randomized - trial.with_outcome).sum()):
        tipping = (
            "The tipping points are given further on."
            if several
            else " ".join(findings.tipping_sentences(results)[:1])
        )
        points.append(
            f"The outcome is unknown for {counted(lacking, 'patient')}, which could sway the "
            f"result. {tipping}"
        )
    cautions = {note for each in results.primaries for note in each.notes} | set(trial.warnings)
    if cautions:
        points.append(
            f"The main result carries {counted(len(cautions), 'caution')}. Ask the statistician "
            "to go through the Cautions section with you."
        )
    yield Bullets([*points, provenance.sentence(results)])
    if trial.plan.comments:
        yield Heading("Comments")
        yield Paragraph(trial.plan.comments)


def _patients(trial: Trial, by_arm: pd.DataFrame, predicts: pd.DataFrame) -> Iterator[Block]:
    yield Heading("Patient flow")
    yield tables.flow(trial)
    if len(trial.strata) > 1:
        yield Heading("Patients with an outcome, by stratum")
        yield tables.strata(trial)
    if trial.covariates:
        baseline = diagnostics.baseline_table(trial)
        yield Heading("Baseline of the analysed patients")
        yield Paragraph(missingness.baseline(baseline))
        yield tables.baseline(trial, baseline)
    yield Heading("Missing data")
    yield Paragraph(missingness.headline(trial))
    if trial.batch.gaps.any():
        yield tables.missing_covariates(trial)
        yield Paragraph(missingness.by_arm(by_arm))
        yield Paragraph(missingness.predicts_outcome(predicts))
    yield Paragraph(missingness.outcomes(trial))
    if (trial.randomized > trial.with_outcome).any():
        yield tables.missing_outcomes(trial)


def _estimates(results: Results) -> Iterator[Block]:
    primary = results.primary
    yield Heading("Primary estimator")
    yield Paragraph(
        f"{primary.label} ({primary.estimator}). {findings.precision(results)}", keep_with_next=True
    )
    yield tables.primary(results)
    if primary.estimator == results.recommendation.estimator:
        yield Bullets(results.recommendation.reasons)
    forests = trial_forests.estimator_forests(results, results.estimates)
    for index, (forest, panel) in enumerate(
        zip(forests, tables.panels(results.estimates), strict=True)
    ):
        if not index:
            yield Heading("All estimators")
        yield Figure(forest)
        yield Paragraph(forest.legend, "small")
        yield tables.estimators(results, panel, results.estimates)
    yield Paragraph(
        "All but the primary are sensitivity analyses. Variance cut and extra patients compare "
        f"with {results.benchmark}, "
        "which adjusts for the strata alone. Notes refer to the cautions below.",
        "small",
    )
    yield Heading("Cautions")
    cautions = [*results.trial.warnings, *tables.numbered_cautions(results.estimates)]
    yield from map(Paragraph, cautions or ["None."])


def _sensitivity(results: Results) -> Iterator[Block]:
    if len(results.trial.strata) > 1 and results.primary.available:
        yield Heading("Effects by stratum")
        yield Paragraph(findings.strata_caveat(results), keep_with_next=True)
        for forest in trial_forests.stratum_forests(results):
            yield from _in_pages(forest)
    for index, plot in enumerate(tipping_plots(results)):
        if not index:
            yield Heading("Tipping points for the missing outcomes")
        yield Paragraph(plot.description, keep_with_next=True)
        yield Figure(plot)


def _in_pages(forest: Forest) -> Iterator[Figure]:
    longest = max(len(each.lines) for each in forest.placed()[0])
    step = int(_ROWS_PER_FIGURE / (0.3 + 0.7 * longest))
    for start in range(0, len(forest.rows), step):
        yield Figure(replace(forest, rows=forest.rows[start : start + step], limits=forest.x_range))


def _record(results: Results) -> Iterator[Block]:
    trial = results.trial
    yield Heading("Methods")
    yield from map(Paragraph, methods.as_run(results))
    yield from (Paragraph(reference, "small") for reference in methods.REFERENCES)
    if trial.notes:
        yield Heading("What was assumed in reading the data")
        yield Bullets(trial.notes)
    yield Heading("Data, software and plan")
    rows = []
    for role, table in (("Data file", trial.table), ("Baseline file", trial.baseline_table)):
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
    )
    keys = [
        f'  "{k}": {json.dumps(v, ensure_ascii=False)}' for k, v in trial.plan.to_dict().items()
    ]
    yield Paragraph("{\n" + ",\n".join(keys) + "\n}", "code")
