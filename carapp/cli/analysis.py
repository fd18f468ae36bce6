"""``car-adjust inspect``, ``analyze`` and ``sap``."""

import json
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from carapp import report
from carapp.cli.output import check_targets, show, show_frame, show_notes, show_table, write_file
from carapp.elements.names import shown_primaries
from carapp.figures import static
from carapp.figures.fonts import font_warning
from carapp.figures.trial_forests import estimator_forests
from carapp.report import exports
from carapp.report.content import build_report
from carapp.report.python_script import python_script
from carapp.report.r_script import r_script
from carapp.wording import findings, methods, patients, randomization, tables
from carapp.wording.provenance import Provenance
from carcore import CarError, Plan, Results, diagnostics, prepare, read_table
from carcore.analysis import analyze_trial
from carcore.catalog import DESIGNS, MEASURES
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.plan import ReadOptions
from carcore.preparation import Trial

_READING = ("sheet", "header_row", "delimiter", "decimal", "encoding")


def inspect(arguments: Namespace) -> None:
    table = read_table(arguments.data, _reading(arguments, ReadOptions()))
    columns, reading = table.describe(), table.reading.to_dict()
    if arguments.format == "json":
        about = {
            "rows": len(table.frame),
            "columns": columns.to_dict("records"),
            "notes": table.notes,
        }
        print(json.dumps(about | {"reading": reading, "sheets": table.sheets}, indent=2))
        return
    show(f"{table.name}: {len(table.frame):,} rows, {len(columns):,} columns")
    show(f"Read with {json.dumps(reading, ensure_ascii=False)}")
    if len(table.sheets) > 1:
        show(f"Sheets or objects: {', '.join(table.sheets)}")
    show()
    show_table(tables.columns(table))
    show_notes(table.notes)


def plan_paragraphs(arguments: Namespace) -> None:
    show("\n\n".join([*methods.as_planned(Plan.load(arguments.plan)), *methods.REFERENCES]))


def load_trial(data: Path, plan: Plan, baseline: Path | None) -> Trial:
    second = (
        read_table(baseline, plan.baseline.reading if plan.baseline else None) if baseline else None
    )
    return prepare(read_table(data, plan.reading), plan, second)


def run(arguments: Namespace) -> None:
    for path in arguments.report:
        report.format_of(path)
    for path in arguments.figure:
        if path.suffix.lower() not in (".svg", ".pdf", ".png"):
            raise CarError(
                f'Cannot write a figure named "{path.name}". End the name in .svg, .pdf or .png.'
            )
    check_targets(
        [*arguments.report, *arguments.figure], [arguments.data, arguments.plan, arguments.baseline]
    )
    plan = Plan.load(arguments.plan)
    plan = replace(
        plan,
        variance=arguments.variance or plan.variance,
        reading=_reading(arguments, plan.reading),
    )
    results = analyze_trial(load_trial(arguments.data, plan, arguments.baseline))
    test = _randomization_test(arguments, results)
    for path, content in list(_files(arguments, results, test)):
        write_file(path, content)
    if arguments.format == "table":
        _show_results(results)
    else:
        show_frame(_with_test(results, test), arguments.format)
    if test:
        said = f"{randomization.result(results, test)} {randomization.method(results, test)}"
        show(f"\n{said}", to_stderr=arguments.format != "table")
    show_notes(
        results.notes
        if arguments.format == "table"
        else [patients.who_was_analysed(results.trial), *results.notes]
    )


def _reading(arguments: Namespace, planned: ReadOptions) -> ReadOptions:
    given = {
        key: getattr(arguments, key) for key in _READING if getattr(arguments, key) is not None
    }
    return replace(planned, **given)


def _randomization_test(arguments: Namespace, results: Results) -> Rerandomization | None:
    if (replicates := arguments.randomization_test) is None:
        return None
    from tqdm import tqdm

    with tqdm(total=max(replicates, 0), unit=" trials", leave=False, delay=0.5) as bar:
        return rerandomize(
            results, replicates, arguments.seed, lambda done: bar.update(done - bar.n)
        )


def _with_test(results: Results, test: Rerandomization | None) -> pd.DataFrame:
    frame = results.to_frame()
    if test:
        tested, by_arm = (
            frame.primary & (frame.measure == results.primary.measure),
            test.to_frame().set_index("arm"),
        )
        frame["p_randomization"] = frame.arm.map(by_arm.p_value).where(tested)
        frame["p_randomization_mcse"] = frame.arm.map(by_arm.p_mcse).where(tested)
    return frame


def _files(
    arguments: Namespace, results: Results, test: Rerandomization | None
) -> Iterator[tuple[Path, bytes]]:
    if arguments.report or arguments.figure:
        content = build_report(results, Provenance(loaded_primary=results.plan.primary), test)
        show_notes(filter(None, [font_warning(content.text())]))
        for path in arguments.report:
            yield path, report.render(content, report.format_of(path))
    for path in arguments.figure:
        for number, forest in enumerate(estimator_forests(results, results.main), 1):
            named = path if number == 1 else path.with_stem(f"{path.stem}_{number}")
            yield (
                named,
                static.render(
                    forest, path.suffix.lower()[1:], static.COLUMN_WIDTHS_MM["Double column"]
                ),
            )
    if folder := arguments.check:
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise CarError(
                f'Cannot make the folder "{folder}": {error.strerror}. Choose another.'
            ) from None
        yield folder / "redo_analysis.py", python_script(results).encode()
        yield folder / "check_analysis.R", r_script(results).encode()
        yield folder / exports.ANALYSIS_DATA_FILE, exports.analysis_data(results).encode()


def _show_results(results: Results) -> None:
    plan = results.plan
    for primary in shown_primaries(results):
        show(
            f"{findings.primary_sentence(results, primary)} "
            f"{findings.strata_only(results, primary)}".strip()
        )
        if diagnostics.has_few_events(results, primary.arm) and primary.available:
            show(randomization.few_events(results, primary))
    show(patients.who_was_analysed(results.trial))
    show(
        f"Primary: {results.primary.label}. Variance: {plan.variance}. Design: "
        f"{DESIGNS.get(plan.design or '', 'not stated')}."
    )
    for panel in tables.panels(results.trial, results.main):
        show(
            f"\n{MEASURES[panel[0].measure].name}: "
            f"{findings.comparison(results.trial, panel[0].arm)}"
        )
        show_table(tables.estimators(results, panel, results.main))
    if cautions := tables.numbered_cautions(results.main):
        show("\n" + "\n".join(cautions))
