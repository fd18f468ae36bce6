"""The commands and their options."""

import csv
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from carapp.cli import analysis, describe, launch, power, simulation
from carcore import __version__
from carcore.catalog import DESIGNS, PLAN_VARIANCES, VARIANCES

_FORMATS = ("table", "csv", "json")


def parser() -> ArgumentParser:
    main = ArgumentParser(
        prog="car-adjust",
        description="Covariate adjustment with missing covariates in stratified trials.",
    )
    main.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[[Namespace], None], about: str) -> ArgumentParser:
        # No abbreviations: a later option could take one over and break a user's script.
        subparser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        subparser.set_defaults(run=run)
        return subparser

    app = command("app", launch.start_app, "Start the app in a browser.")
    app.add_argument("--port", type=int, help="default: 8501, or the next free one")
    app.add_argument("--headless", action="store_true", help="do not open a browser")

    inspect = command("inspect", describe.inspect, "Show how a data file is read.")
    inspect.add_argument("data", metavar="DATA", type=Path)
    inspect.add_argument("--format", choices=("table", "json"), default="table")
    _reading_options(inspect)

    analyze = command("analyze", analysis.run, "Analyse a trial as a plan says.")
    _analysis_options(analyze)
    _role_options(analyze)
    _reading_options(analyze)

    sap = command(
        "sap", describe.plan_paragraphs, "Print paragraphs for a statistical analysis plan."
    )
    sap.add_argument("--plan", required=True, type=Path)

    simulate = command("simulate", simulation.run, "Score the estimators on simulated trials.")
    _simulation_options(simulate)

    sizing = command(
        "power", power.run, "Find the sample size or the power, with and without adjustment."
    )
    power.add_options(sizing, _ratio, _FORMATS)
    return main


def _analysis_options(command: ArgumentParser) -> None:
    add = command.add_argument

    def add_files(flag: str, about: str) -> None:
        about += "; may be repeated"
        add(flag, metavar="FILE", type=Path, action="append", default=[], help=about)

    add("data", metavar="DATA", type=Path)
    add("--plan", type=Path, help="a JSON plan file")
    add("--save-plan", metavar="FILE", type=Path, help="write the plan as run")
    add("--variance", choices=PLAN_VARIANCES, help="in place of the plan's")
    add("--format", choices=_FORMATS, default="table")
    add("--baseline", metavar="FILE", type=Path, help="the second table of the plan's baseline")
    add_files("--endpoint-file", "a file that an endpoint names, unless it lies beside DATA")
    add("--displays", metavar="FOLDER", type=Path, help="write each table and figure as a file")
    add_files("--report", "write a .html, .docx, .pdf or .xlsx report")
    add_files("--figure", "write the forest plot as .svg, .pdf or .png")
    add(
        "--check",
        metavar="FOLDER",
        type=Path,
        help="write the Python and R scripts, and the patient-level data for R",
    )
    add(
        "--randomization-test",
        metavar="R",
        type=int,
        nargs="?",
        const=10_000,
        help="re-randomize R times (default 10000) by the plan's design",
    )
    add("--seed", type=int, default=1, help="for the randomization test")


def _role_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("roles (in place of --plan)").add_argument
    for role in analysis.ROLES:
        if role in ("strata", "covariates"):
            about = "columns; put one with a comma in double quotes"
            add(f"--{role}", metavar="A,B", type=_column_names, action="extend", help=about)
        elif role == "competing":
            about = "values of the status that rule the event out"
            add(f"--{role}", metavar="A,B", type=_column_names, action="extend", help=about)
        elif role in ("control", "event"):
            add(f"--{role}", metavar="VALUE")
        else:
            add(f"--{role}", metavar="COLUMN")


def _column_names(text: str) -> list[str]:
    """Read the names as a row of CSV, so that one in double quotes may hold a comma."""
    row = next(csv.reader([text], skipinitialspace=True), [])
    return [name.strip() for name in row]


def _reading_options(command: ArgumentParser) -> None:
    group = command.add_argument_group("reading (detected unless given here or in the plan)")
    group.add_argument("--sheet", help="a workbook's sheet or an R file's object")
    group.add_argument("--header-row", type=int, metavar="N", help="from 1; 0 for none")
    group.add_argument("--delimiter", help='one character, or "tab"')
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK")
    group.add_argument("--encoding", help="such as utf-8 or cp1252")


def _simulation_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--model", type=int, choices=(1, 2, 3), help="the paper's model (default 1)")
    add("--n", type=int, default=200, help="patients per trial (default 200)")
    add("--covariates", type=int, help="default 5")
    add(
        "--missingness",
        type=float,
        help="share missing in each incomplete covariate (default 0.15)",
    )
    add("--effect", type=float, help="the true effect (default: the model's)")
    add("--allocation", type=_ratio, metavar="T:C", help="treated:control (default 1:1)")
    add("--design", choices=DESIGNS, help="default block")
    add("--replicates", type=int, default=1000, help="trials (default 1000)")
    add("--seed", type=int, default=1)
    add("--variance", choices=VARIANCES, default="robust")
    add("--level", type=float, default=0.95)
    add(
        "--estimators",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="A,B",
        help='ids, or "recommended" (default: the 20)',
    )
    add("--data", type=Path, help="resample this trial in place of a model; needs --plan")
    add("--plan", type=Path, help="also gives the allocation and design, unless set here")
    add("--baseline", type=Path, metavar="FILE", help="the second table of the plan's baseline")
    add("--jobs", type=int, default=1, help="local processes; -1 for all cores")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")
    add("--format", choices=_FORMATS, default="table")


def _ratio(text: str) -> tuple[int, ...]:
    """Read "treated:control", and return it with control first, as carcore orders the arms."""
    try:
        *treated, control = (int(part) for part in text.split(":"))
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a ratio of whole numbers, such as 2:1') from None
    return control, *treated
