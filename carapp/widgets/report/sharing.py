"""The Report page's sections. A download is built when it is clicked."""

from functools import partial

import streamlit as st

from carapp import report
from carapp.figures.drawing import static
from carapp.figures.drawing.fonts import font_warning
from carapp.figures.forest import Forest
from carapp.figures.trial.forests import estimator_forests
from carapp.outcomes import VIEWS, view_of
from carapp.report import exports
from carapp.report.content import build_report
from carapp.report.displays import Display, displays
from carapp.report.model import Bullets, Figure, Heading, Paragraph, Report
from carapp.report.scripts.check_files import zipped
from carapp.report.scripts.python_script import python_script
from carapp.report.scripts.r_script import r_script
from carapp.widgets import controls, downloads, frame, show
from carapp.widgets.mapping.handling import MISSING_OUTCOME
from carapp.wording import DESIGN_NAMES
from carapp.wording.methods import paragraphs as methods
from carapp.wording.tables import TextTable
from carapp.workspace import Workspace
from carcore import CarError, Results
from carcore.catalog import ESTIMATORS
from carcore.outcomes import could_take
from carcore.plan import implied_type
from carcore.preparation import Trial

_NEEDED = {
    "binary": {"event": "Event to count"},
    "count": {"exposure": "Exposure column"},
    "time_to_event": {"status": "Status column", "event": "Its value for an event"},
}
_FILE_FORMATS = {"svg": "SVG", "pdf": "PDF", "png": "PNG, 300 dpi", "docx": "Word", "csv": "CSV"}


def _content(work: Workspace, results: Results) -> Report:
    provenance, test = work.provenance(), work.test()
    return work.remembered.report.get(
        (results, provenance, test), lambda: build_report(results, provenance, test)
    )


def report_files(work: Workspace, results: Results) -> None:
    content = _content(work, results)
    with st.container(horizontal=True):
        for kind, name in report.FORMATS.items():
            build = partial(report.render, content, kind)
            downloads.button(f"{name} report", build, f"report.{kind}", type="primary")
    with st.container():
        show.text(font_warning(content.text()) or "", "warning")
    title, outcome, unit = st.columns([3, 3, 1])
    with title:
        controls.words(work, "Title", "title")
    with outcome:
        controls.words(
            work,
            "The outcome, in a clinician's words",
            "outcome_label",
            placeholder="such as: systolic blood pressure",
        )
    with unit:
        controls.words(work, "Unit", "outcome_unit", disabled=not view_of(results.trial).takes_unit)
    controls.words(work, "Comments for page one", "comments", st.text_area, height=68)
    with st.expander("Names for the arms, the columns and the population"):
        _names(work, results.trial)
    with st.container(border=True):
        _page_one(content)


def _names(work: Workspace, trial: Trial) -> None:
    """An empty field keeps the file's own label, which it shows in grey."""
    controls.words(work, "The population", "population_label", placeholder="such as: women over 65")
    arms = {trial.arms[a]: trial.file_labels.arms[a] for a in trial.arm_order}
    used = [*trial.population_filters, *trial.plan.strata, *trial.plan.covariates]
    columns = {each.column: trial.label(each.column) for each in trial.plan.subgroups}
    columns = {name: trial.file_labels.columns[name] for name in used} | {
        name: label for name, label in columns.items() if name not in used
    }
    for key, kind, defaults in (("arm_labels", "Arm", arms), ("labels", "Column", columns)):
        with st.container(horizontal=True):
            for name, default in defaults.items():
                controls.bound(
                    st.text_input,
                    f"{kind} {controls.as_code(name)}",
                    f"{key} {name}",
                    work.draft.get(key, {}).get(name, ""),
                    partial(work.choose_entry, key, name),
                    placeholder=default,
                    width=255,
                )


def _page_one(content: Report) -> None:
    show.text(f"Page one: {content.title}", "small")
    for block in content.blocks:
        match block:
            case Heading(new_page=True):
                return
            case Heading(text):
                st.markdown(f"**{text}**")  # our own words
            case Paragraph(text, style):
                show.text(text, style)
            case Bullets(items):
                show.bullets(items)
            case TextTable() | Figure():
                _draw(block, "page one")


def _draw(block: Figure | TextTable, key: str) -> None:
    if isinstance(block, TextTable):
        show.table(block)
    elif isinstance(block.plot, Forest):
        show.forest(block.plot, key, titled=False)
    else:
        show.chart(block.plot, key)


def single_files(work: Workspace, results: Results) -> None:
    others = estimator_forests(results, [e for e in results.main if e.measure != results.measure])
    offered = displays(_content(work, results)) + [
        Display(f"{each.axis_title}: {each.title}", "forest_plot", Figure(each)) for each in others
    ]
    show.text("Each table and figure of the report on its own, for a manuscript.")
    which, width = st.columns([2, 1])
    chosen = offered[
        which.selectbox(
            "Table or figure", range(len(offered)), format_func=lambda i: offered[i].title
        )
    ]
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


def independent_check(results: Results) -> None:
    show.text(
        "The Python script redoes the whole analysis from your file. The R script recomputes the "
        "primary result in R alone, from the analysis data set."
    )
    python, r = python_script(results), r_script(results)
    with st.container(horizontal=True):
        st.download_button("Python script", python, "redo_analysis.py", on_click="ignore")
        st.download_button("R script", r, "check_analysis.R", on_click="ignore")
    show.text(
        "The analysis data set is patient-level. It is not part of the report; share it only as "
        "you would the trial data.",
        "warning",
    )
    st.download_button(
        "Analysis data set (patient-level)",
        partial(exports.analysis_data, results),
        exports.ANALYSIS_DATA_FILE,
        on_click="ignore",
    )
    if results.endpoints:
        everything = partial(zipped, results)
        downloads.button(
            "Scripts and data for all endpoints (patient-level)",
            everything,
            "check_PATIENT_LEVEL.zip",
        )
    with st.expander("Read the R script"):
        st.code(r, "r")


def analysis_plan(work: Workspace) -> None:
    try:
        paragraphs = [*methods.as_planned(work.plan()), *methods.REFERENCES]
    except CarError as error:
        show.text(str(error), "info")
        return
    for paragraph in paragraphs:
        show.text(paragraph)
    with st.container(horizontal=True):
        text = "\n\n".join(paragraphs) + "\n"
        downloads.button("Download these paragraphs", lambda: text, "analysis_plan.txt")
        frame.save_plan_button(work, "save plan again", "Save the plan file")


def plan_without_data(work: Workspace) -> None:
    """Columns are typed, since there is no file to pick them from."""
    controls.plan_uploader(work)
    for column, (label, key) in zip(
        st.columns(3),
        (
            ("Outcome column", "outcome"),
            ("Treatment column", "treatment"),
            ("Control arm", "control"),
        ),
        strict=True,
    ):
        with column:
            controls.words(work, label, key)
    for column, (label, key) in zip(
        st.columns(2),
        (("Stratified by", "strata"), ("Baseline covariates", "covariates")),
        strict=True,
    ):
        with column:
            controls.choice(
                work, label, key, [], [], accept_new_options=True, placeholder="Type a column name"
            )
    _typed_outcome(work)
    design, primary, outcomes = st.columns(3)
    with design:
        controls.choice(
            work, "Randomization design", "design", DESIGN_NAMES, placeholder="Not stated"
        )
    with primary:
        labels = {
            name: each.label for name, each in ESTIMATORS.items() if could_take(work.draft, name)
        }
        controls.choice(
            work, "Primary estimator", "primary", labels, placeholder="By the recommended rule"
        )
    with outcomes:
        controls.choice(
            work, "Patients without an outcome", "missing_outcome", MISSING_OUTCOME, "drop"
        )


def _typed_outcome(work: Workspace) -> None:
    kind, titles = implied_type(work.draft), {key: view.title for key, view in VIEWS.items()}
    with st.container(horizontal=True):
        controls.select(
            "Type of outcome",
            "outcome_type",
            kind,
            lambda chosen: work.set_outcome_type({"outcome_type": chosen}),
            titles,
            placeholder="Continuous or binary, as found",
        )
        for key, label in _NEEDED.get(kind or "", {}).items():
            controls.words(work, label, key)
