"""The files that ``car-adjust analyze`` writes."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from carapp import report
from carapp.cli.inputs import beside_data
from carapp.cli.output import check_not_an_input, check_targets, make_folder, show_notes, write_file
from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_warning
from carapp.figures.trial.forests import estimator_forests
from carapp.report.content import build_report
from carapp.report.displays import displays
from carapp.report.scripts.check_files import check_files
from carapp.wording.results.provenance import Provenance
from carcore import CarError, Results
from carcore.diagnostics import Rerandomization


def check_file_names(arguments: Namespace) -> None:
    """Refuse a file that could not be written, before the work is done."""
    for path in arguments.report:
        report.format_of(path)
    for path in arguments.figure:
        _figure_format(path)
    targets = [*arguments.report, *arguments.figure]
    if arguments.save_plan:
        targets.append(arguments.save_plan)
    check_targets(targets, _named_inputs(arguments))


def write_files(arguments: Namespace, results: Results, test: Rerandomization | None) -> None:
    """Every file is rendered and checked before any is written, so a refusal writes none.

    The names of further panels and of the files in a folder are known only after the analysis.
    """
    rendered = list(_rendered_files(arguments, results, test))
    inputs = _named_inputs(arguments)
    for endpoint in results.plan.endpoints:
        if "file" in endpoint:
            inputs.append(beside_data(arguments, endpoint["file"]))
    for path, _ in rendered:
        check_not_an_input(path, inputs)

    for folder in (arguments.check, arguments.displays):
        if folder:
            make_folder(folder)
    for path, content in rendered:
        write_file(path, content)


def _named_inputs(arguments: Namespace) -> list[Path | None]:
    return [arguments.data, arguments.plan, arguments.baseline, *arguments.endpoint_file]


def _figure_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("svg", "pdf", "png"):
        raise CarError(
            f'Cannot write a figure named "{path.name}". End the name in .svg, .pdf or .png.'
        )
    return kind


def _rendered_files(
    arguments: Namespace, results: Results, test: Rerandomization | None
) -> Iterator[tuple[Path, bytes]]:
    if arguments.report or arguments.figure or arguments.displays:
        content = build_report(results, Provenance(loaded_primary=results.plan.primary), test)
        if warning := font_warning(content.text()):
            show_notes([warning])
    for path in arguments.report:
        yield path, report.render(content, report.format_of(path))
    for path in arguments.figure:
        yield from _forest_files(results, path)
    if arguments.save_plan:
        yield arguments.save_plan, results.plan.to_json().encode()
    if arguments.check:
        for name, check_file in check_files(results):
            yield arguments.check / name, check_file
    if arguments.displays:
        for display in displays(content):
            for kind in display.formats:
                yield arguments.displays / f"{display.stem}.{kind}", display.render(kind)


def _forest_files(results: Results, path: Path) -> Iterator[tuple[Path, bytes]]:
    """Yield a file for each panel: forest.svg, then forest_2.svg and so on."""
    kind = _figure_format(path)
    width_mm = static.COLUMN_WIDTHS_MM["Double column"]
    for number, forest in enumerate(estimator_forests(results, results.main), 1):
        panel_path = path if number == 1 else path.with_stem(f"{path.stem}_{number}")
        yield panel_path, static.render(forest.standing_alone(), kind, width_mm)
