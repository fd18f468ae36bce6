"""The report, whole or a table or figure at a time. A download is built when it is clicked."""

from functools import partial

import streamlit as st

from carapp import report
from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_warning
from carapp.figures.forest import Forest
from carapp.figures.trial.forests import estimator_forests
from carapp.report.content import build_page_one, build_report
from carapp.report.displays import Display, displays
from carapp.report.model import Answer, Bullets, Figure, Heading, Paragraph, Report, caption_of
from carapp.widgets import downloads, show
from carapp.widgets.report import labels
from carapp.wording.tables import TextTable
from carapp.workspace import Workspace
from carcore import Results

_FILE_FORMATS = {"svg": "SVG", "pdf": "PDF", "png": "PNG, 300 dpi", "docx": "Word", "csv": "CSV"}


def _content(work: Workspace, results: Results) -> Report:
    inputs = results, work.provenance(), work.test()
    return work.remembered.report.get(inputs, lambda: build_report(*inputs))


def report_files(work: Workspace, results: Results) -> None:
    """Only page one is built, until a file is asked for."""
    inputs = results, work.provenance(), work.test()
    with st.spinner("Writing page one…"):
        first_page = work.remembered.page_one.get(inputs, lambda: build_page_one(*inputs))

    def file_of(kind: str) -> bytes:
        return report.render(_content(work, results), kind)

    with st.container(horizontal=True):
        for kind, name in report.FORMATS.items():
            build = partial(file_of, kind)
            downloads.button(f"{name} report", build, f"report.{kind}", type="primary")
    with st.container():
        built = work.remembered.report.peek(inputs) or first_page
        show.text(font_warning(built.text()) or "", "warning")
    labels.choose(work, results.trial)
    with st.container(border=True):
        _page_one(first_page)


def _page_one(content: Report) -> None:
    show.text(f"Page one: {content.title}", "small")
    for place, block in enumerate(content.page_one):
        match block:
            case Heading(text):
                st.markdown(f"**{text}**")  # our own words
            case Paragraph(text, style):
                show.text(text, style)
            case Answer():
                show.answer(block)
            case Bullets(items):
                show.bullets(items)
            case TextTable() | Figure():
                _draw(block, f"page one {place}")


def _draw(block: Figure | TextTable, key: str) -> None:
    if isinstance(block, TextTable):
        show.table(block)
        return
    if isinstance(block.plot, Forest):
        show.forest(block.plot, key, titled=False)
    else:
        show.chart(block.plot, key)
    if block.label:
        show.text(f"{caption_of(block)}. {block.note}", "small")


def _displays(work: Workspace, results: Results) -> list[Display]:
    """The report's tables and figures, and then the forest plots of the other measures."""
    offered = displays(_content(work, results))
    others = [estimate for estimate in results.main if estimate.measure != results.measure]
    for forest in estimator_forests(results, others):
        offered.append(
            Display(f"{forest.axis_title}: {forest.title}", "forest_plot", Figure(forest))
        )
    return offered


def single_files(work: Workspace, results: Results) -> None:
    with st.spinner("Making the tables and figures…"):
        offered = _displays(work, results)
    show.text("Each table and figure of the report on its own, for a manuscript.")
    which, width = st.columns([2, 1])
    index = which.selectbox(
        "Table or figure", range(len(offered)), format_func=lambda index: offered[index].title
    )
    chosen = offered[index]
    widths = static.COLUMN_WIDTHS_MM
    size = width.selectbox(
        "Width",
        list(widths),
        index=2,
        format_func=lambda name: f"{name}, {widths[name]} mm",
        disabled=not isinstance(chosen.block, Figure),
    )
    with st.container(horizontal=True):
        for kind in chosen.formats:
            build = partial(chosen.render, kind, widths[size])
            downloads.button(_FILE_FORMATS[kind], build, f"{chosen.stem}.{kind}", key=kind)
    _draw(chosen.block, "single")
