"""From the options of a command to the files and the trial that they name."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from carcore import Plan, prepare, read_table
from carcore.plan import ReadOptions
from carcore.preparation import Trial

_READING_OPTIONS = ("sheet", "header_row", "delimiter", "decimal", "encoding")


def given_options(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the values of those of the named options that the user gave."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def reading_options(arguments: Namespace, planned: ReadOptions) -> ReadOptions:
    """Return the ``planned`` way to read the file, overridden by what the command line says."""
    return replace(planned, **given_options(arguments, _READING_OPTIONS))


def beside_data(arguments: Namespace, name: str) -> Path:
    """Return where a file that the plan names is looked for, if no option gives it."""
    folder: Path = arguments.data.parent
    return folder / Path(name).name


def load_trial(data: Path, plan: Plan, baseline: Path | None) -> Trial:
    baseline_table = None
    if baseline:
        baseline_reading = plan.baseline.reading if plan.baseline else None
        baseline_table = read_table(baseline, baseline_reading)
    return prepare(read_table(data, plan.reading), plan, baseline_table)
