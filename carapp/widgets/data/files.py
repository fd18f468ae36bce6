"""The Data page's parts: choosing a file, and how it is read."""

from functools import partial

import streamlit as st

from carapp.examples import EXAMPLES
from carapp.widgets import controls, show
from carapp.wording import tables
from carapp.workspace import Workspace
from carcore import Table
from carcore.reading import CODE_PAGES, reporting_progress

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 100, 300
_LARGE_FILE_BYTES = 5 * 2**20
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


def _open(work: Workspace, name: str, content: bytes) -> None:
    if len(content) < _LARGE_FILE_BYTES:
        work.open(name, content)
        return
    bar = st.empty()
    try:
        with reporting_progress(lambda share: bar.progress(float(share), f"{share:.0%} read")):
            work.open(name, content)
    finally:
        bar.empty()


def sources(work: Workspace) -> None:
    own, plan = st.columns([3, 2])
    with own:
        controls.uploader(
            "Your trial: CSV, Excel, SAS, SPSS, Stata, R, Parquet or Dataset-JSON",
            "data upload",
            partial(_open, work),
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
    chosen = work.draft.get("reading", {})

    def change(option: str, value: object) -> None:
        of_the_old_sheet = dict.fromkeys(("header_row", "text_columns") * (option == "sheet"))
        work.reread(**of_the_old_sheet, **{option: value})

    if len(table.sheets) > 1:
        controls.select(
            "Sheet or object",
            "sheet",
            table.reading.sheet,
            partial(change, "sheet"),
            table.sheets,
            width=400,
        )
    for warning in table.warnings:
        show.text(warning, "warning")
    show.bullets(table.notes)
    with st.expander("How the file was read"):
        with st.container(horizontal=True):
            if table.reading.header_row is not None:
                controls.bound(
                    st.number_input,
                    "Header row (0 for none)",
                    "header_row",
                    table.reading.header_row,
                    partial(change, "header_row"),
                    min_value=0,
                    step=1,
                )
            for option, (label, choices) in _TEXT_OPTIONS.items():
                used = getattr(table.reading, option)
                if used or (option == "encoding" and table.file_format not in _WITHOUT_ENCODING):
                    detected = f"Detected: {choices.get(used, used)}" if used else "The file's own"
                    controls.select(
                        label,
                        option,
                        chosen.get(option),
                        partial(change, option),
                        choices,
                        placeholder=detected,
                        optional=True,
                    )
        controls.select(
            'Columns to keep exactly as written, "NA" included',
            "text_columns",
            chosen.get("text_columns", []),
            partial(change, "text_columns"),
            list(table.columns),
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
        wide = f" and {_PREVIEW_COLUMNS} columns" * (len(table.columns) > _PREVIEW_COLUMNS)
        show.text(
            f"Up to the first {_PREVIEW_ROWS} rows{wide}. Labelled columns show their codes.",
            "small",
        )
    with columns, st.spinner("Describing the columns…"):
        show.table(work.remembered.column_summary.get(table, lambda: tables.columns(table)))
