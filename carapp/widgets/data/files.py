"""The Data page's parts: choosing a file, and how it is read."""

from functools import partial

import streamlit as st

from carapp.examples import EXAMPLES
from carapp.widgets import controls, show
from carapp.widgets.reading_bar import reading_bar
from carapp.wording import tables
from carapp.workspace import Workspace
from carcore import Table
from carcore.reading import CODE_PAGES

_PREVIEW_ROWS = 100
_PREVIEW_COLUMNS = 300
_WITHOUT_ENCODING = ("workbook", "parquet")  # these always state their own
_TEXT_OPTIONS = {
    "delimiter": (
        "Delimiter",
        {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces"},
    ),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "encoding": (
        "Encoding",
        {name: name for name in ("utf-8", "utf-16", "latin-1", *CODE_PAGES)},
    ),
}


def sources(work: Workspace) -> None:
    trial, plan = st.columns([3, 2])
    with trial:
        controls.uploader(
            "Your trial: CSV, Excel, SAS, SPSS, Stata, R, Parquet or Dataset-JSON",
            "data upload",
            work.open,
        )
    with plan:
        controls.plan_uploader(work)
    with st.expander("Or use an example trial", expanded=work.table is None):
        for column, (key, example) in zip(st.columns(len(EXAMPLES)), EXAMPLES.items(), strict=True):
            with column:
                st.button(example.title, on_click=work.open_example, args=(key,), width="stretch")
                show.text(example.context)
                show.text(example.credit, "small")


def reading(work: Workspace, table: Table) -> None:
    if len(table.sheets) > 1:
        controls.select(
            "Sheet or object",
            "sheet",
            table.reading.sheet,
            partial(_set_option, work, "sheet"),
            table.sheets,
            width=400,
        )
    for warning in table.warnings:
        show.text(warning, "warning")
    show.bullets(table.notes)
    with st.expander("How the file was read"):
        with st.container(horizontal=True):
            _header_row(work, table)
            _text_options(work, table)
        controls.select(
            'Columns to keep exactly as written, "NA" included',
            "text_columns",
            work.draft.get("reading", {}).get("text_columns", []),
            partial(_set_option, work, "text_columns"),
            list(table.columns),
        )


def _set_option(work: Workspace, option: str, value: object) -> None:
    with reading_bar():
        if option == "sheet":  # the header and the text columns were those of the old sheet
            work.reread(header_row=None, text_columns=None, sheet=value)
        else:
            work.reread(**{option: value})


def _header_row(work: Workspace, table: Table) -> None:
    if table.reading.header_row is not None:
        controls.bound(
            st.number_input,
            "Header row (0 for none)",
            "header_row",
            table.reading.header_row,
            partial(_set_option, work, "header_row"),
            min_value=0,
            step=1,
        )


def _text_options(work: Workspace, table: Table) -> None:
    chosen = work.draft.get("reading", {})
    for option, (label, choices) in _TEXT_OPTIONS.items():
        if used := getattr(table.reading, option):
            placeholder = f"Detected: {choices.get(used, used)}"
        elif option == "encoding" and table.file_format not in _WITHOUT_ENCODING:
            placeholder = "The file's own"
        else:
            continue
        controls.select(
            label,
            option,
            chosen.get(option),
            partial(_set_option, work, option),
            choices,
            placeholder=placeholder,
            optional=True,
        )


def contents(work: Workspace, table: Table) -> None:
    preview, columns = st.tabs(["Preview", "Columns, types and gaps"])
    with preview:
        st.dataframe(
            table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS],
            hide_index=True,
            height=280,
            placeholder="",
        )
        extent = f"{_PREVIEW_ROWS} rows"
        if len(table.columns) > _PREVIEW_COLUMNS:
            extent += f" and {_PREVIEW_COLUMNS} columns"
        show.text(f"Up to the first {extent}. Labelled columns show their codes.", "small")
    with columns, st.spinner("Describing the columns…"):
        show.table(work.remembered.column_summary.get(table, lambda: tables.columns(table)))
