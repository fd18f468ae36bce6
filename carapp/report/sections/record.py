"""What is needed to repeat the analysis: its methods, files, software and plan."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

import pandas as pd

from carapp.report.model import Block, Bullets, Heading, Paragraph
from carapp.report.sections import Analysis
from carapp.wording import tables
from carapp.wording.methods import paragraphs
from carapp.wording.results import endpoints
from carapp.wording.tables import TextTable
from carcore import Results, Table, __version__
from carcore.preparation import RECRUITMENT

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels")


def methods(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Methods")
    as_run = paragraphs.as_run(analysis.results)
    yield from map(Paragraph, as_run)
    for reference in paragraphs.references(as_run):
        yield Paragraph(reference, "small")


def assumptions(analysis: Analysis) -> Iterator[Block]:
    notes = [*analysis.trial.notes, *endpoints.assumptions(analysis.results)]
    notes = [note for note in notes if note != RECRUITMENT]  # page one and the methods say it
    if notes:
        yield Heading("What was assumed in reading the data")
        yield Bullets(notes)


def plan_and_files(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Data, software and plan")
    yield _files_and_software(analysis.results)
    yield tables.plan_table(analysis.trial)


def _files_and_software(results: Results) -> TextTable:
    trial = results.trial
    files = [("Data file", trial.table), ("Baseline file", trial.baseline_table)]
    files += [("Endpoint file", table) for table in _endpoint_tables(results)]
    rows = []
    for role, table in files:
        if table:
            rows.append([role, table.name])
            rows.append(["SHA-256", table.sha256 or "not read from a file"])
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    software = f"CAR Adjust {__version__}, Python {platform.python_version()}, {libraries}"
    rows.append(["Software", software])
    data = pd.DataFrame(rows, columns=["item", "value"])
    return TextTable(
        "Record", ["Item", "Value"], rows, data, text_columns=2, keep_with_next=True, is_list=True
    )


def _endpoint_tables(results: Results) -> list[Table]:
    """Return the tables that only secondary endpoints use, each once."""
    trial = results.trial
    used = [endpoint.trial.table for endpoint in results.endpoints.values()]
    by_name = {table.name: table for table in used}
    primary_names = [table.name for table in (trial.table, trial.baseline_table) if table]
    return [table for name, table in by_name.items() if name not in primary_names]
