"""``car-adjust inspect``, ``analyze`` and ``sap``."""

import json
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from carapp import report
from carapp.cli.output import (
    check_targets,
    make_folder,
    show,
    show_frame,
    show_notes,
    show_table,
    write_file,
)
from carapp.elements.names import shown_primaries
from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_warning
from carapp.figures.trial.forests import estimator_forests
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.report.content import build_report
from carapp.report.displays import displays
from carapp.report.scripts.check_files import check_files
from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import endpoints, findings, margin, randomization, subgroups
from carapp.wording.results.learned import what_was_learned
from carapp.wording.results.provenance import Provenance
from carapp.wording.trial import patients
from carcore import CarError, Plan, Results, Table, diagnostics, prepare, read_table
from carcore.analysis import analyze_endpoints
from carcore.catalog import DESIGNS, MEASURES
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import quoted
from carcore.plan import ReadOptions
from carcore.preparation import Trial

ROLES = ("outcome", "treatment", "control", "strata", "covariates", "subject", "status", "event")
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
        [*arguments.report, *arguments.figure, *filter(None, [arguments.save_plan])],
        [arguments.data, arguments.plan, arguments.baseline, *arguments.endpoint_file],
    )
    plan = _plan(arguments)
    plan = replace(
        plan,
        variance=arguments.variance or plan.variance,
        reading=_reading(arguments, plan.reading),
    )
    trial = load_trial(arguments.data, plan, arguments.baseline)
    results = analyze_endpoints(trial, _endpoint_files(arguments, trial))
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
        else [
            patients.who_was_analysed(results.trial),
            *results.notes,
            *endpoints.remarks(results),
        ]
    )
    show_notes(endpoints.assumptions(results))


def _plan(arguments: Namespace) -> Plan:
    roles = {key: value for key in ROLES if (value := getattr(arguments, key)) is not None}
    if arguments.plan and roles:
        raise CarError(
            f"Give --plan or --{next(iter(roles))}, not both. The plan has its own roles."
        )
    if not (arguments.plan or {"outcome", "treatment"} <= roles.keys()):
        raise CarError("Give --plan, or else --outcome and --treatment.")
    return Plan.load(arguments.plan) if arguments.plan else Plan(**roles)


def _endpoint_files(arguments: Namespace, trial: Trial) -> dict[str, Table]:
    """Each by the name in the plan. One that is not found or read fails its endpoint alone."""
    wanted = {each["file"]: each.get("reading") for each in trial.plan.endpoints if "file" in each}
    given = {path.name: path for path in arguments.endpoint_file}
    if strangers := [name for name in given if name not in wanted]:
        raise CarError(
            f"No endpoint names {quoted(strangers)} as its file. The plan's endpoints name "
            f"{quoted(wanted) or 'none'}."
        )
    at_hand = [table.name for table in (trial.table, trial.baseline_table) if table]
    files = {}
    for name, reading in wanted.items():
        path = given.get(name, arguments.data.parent / Path(name).name)
        if name in given or (name not in at_hand and path.is_file()):
            try:
                files[name] = read_table(path, reading)
            except CarError as error:
                show_notes([str(error)])
    return files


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
            frame.primary
            & (frame.measure == results.measure)
            & (frame.endpoint == results.primary.endpoint),
            test.to_frame().set_index("arm"),
        )
        frame["p_randomization"] = frame.arm.map(by_arm.p_value).where(tested)
        frame["p_randomization_mcse"] = frame.arm.map(by_arm.p_mcse).where(tested)
    return frame


def _files(
    arguments: Namespace, results: Results, test: Rerandomization | None
) -> Iterator[tuple[Path, bytes]]:
    if arguments.report or arguments.figure or arguments.displays:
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
                    forest.standing_alone(),
                    path.suffix.lower()[1:],
                    static.COLUMN_WIDTHS_MM["Double column"],
                ),
            )
    if arguments.save_plan:
        yield arguments.save_plan, results.plan.to_json().encode()
    if folder := arguments.check:
        make_folder(folder)
        yield from ((folder / name, file) for name, file in check_files(results))
    if folder := arguments.displays:
        make_folder(folder)
        for each in displays(content):
            yield from (
                (folder / f"{each.stem}.{kind}", each.render(kind)) for kind in each.formats
            )


def _show_results(results: Results) -> None:
    plan = results.plan
    for primary in shown_primaries(results):
        show(
            f"{findings.primary_sentence(results, primary)} "
            f"{findings.strata_only(results, primary)}".strip()
        )
        if plan.margin and primary.available:
            show(margin.verdict(results, primary))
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
    for paragraph in what_was_learned(results):
        show(f"\n{paragraph}")
    if cautions := tables.numbered_cautions(results.main):
        show("\n" + "\n".join(cautions))
    if plan.endpoints:
        show()
        show_table(endpoints.table(results))
        show("\n".join([endpoints.caption(results), *endpoints.remarks(results)]))
    for forest in subgroup_forests(results):
        show(f"\nBy subgroup: {forest.title}")
        rows = [
            ["  " * (not row.heading) + row.label, *(row.counts or ["", ""]), row.text]
            for row in forest.rows
        ]
        show_table(
            tables.TextTable("Subgroups", ["", *forest.count_titles, forest.column_title], rows)
        )
    if plan.subgroups:
        show("\n".join([subgroups.caption(results), *subgroups.cautions(results)]))
