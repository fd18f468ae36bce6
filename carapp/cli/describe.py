"""``car-adjust inspect`` and ``sap``, which describe a file and a plan without analysing."""

import json
from argparse import Namespace

from carapp.cli.inputs import reading_options
from carapp.cli.output import show, show_notes, show_table
from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carcore import Plan, read_table
from carcore.plan import ReadOptions


def inspect(arguments: Namespace) -> None:
    table = read_table(arguments.data, reading_options(arguments, ReadOptions()))
    columns = table.describe()
    reading = table.reading.to_dict()
    if arguments.format == "json":
        description = {
            "rows": len(table.frame),
            "columns": columns.to_dict("records"),
            "notes": table.notes,
            "reading": reading,
            "sheets": table.sheets,
        }
        print(json.dumps(description, indent=2))
        return
    show(f"{table.name}: {len(table.frame):,} rows, {len(columns):,} columns")
    show(f"Read with {json.dumps(reading, ensure_ascii=False)}")
    if len(table.sheets) > 1:
        show(f"Sheets or objects: {', '.join(table.sheets)}")
    show()
    show_table(tables.columns(table))
    show_notes(table.notes)


def plan_paragraphs(arguments: Namespace) -> None:
    plan = Plan.load(arguments.plan)
    planned = methods.as_planned(plan)
    show("\n\n".join([*planned, *methods.references(planned)]))
