"""The Estimators page's primary result: the answer at the top, and its table further down."""

import streamlit as st

from carapp.elements.names import estimator_name
from carapp.report.sections.page_one import answers, in_brief
from carapp.widgets import show
from carapp.wording import tables
from carapp.wording.prose import joined
from carapp.wording.results import adjustment
from carapp.wording.trial import clusters, patients
from carapp.workspace import Workspace
from carcore import Results
from carcore.preparation import RECRUITMENT


def headline(work: Workspace, results: Results, is_secondary: bool) -> None:
    for answer in answers(results):
        show.answer(answer)
    show.text(in_brief(results))
    show.text(patients.who_was_analysed(results.trial), "small")
    if results.plan.cluster:
        show.text(f"{clusters.correlation(results)} {RECRUITMENT}", "small")

    cautions = list(results.trial.warnings)
    for primary in results.primaries:
        if primary.available:
            cautions += primary.notes
    provenance = work.provenance()
    with st.container():
        for caution in dict.fromkeys(cautions):
            show.text(caution, "warning")
        if is_secondary:
            show.text("A secondary endpoint. The report leads with the primary one.", "info")
        elif provenance.is_post_hoc(results):
            show.text(f"The report will say: {provenance.sentence(results)}", "info")


def in_full(results: Results) -> None:
    show.table(tables.primary(results))
    name = estimator_name(results.trial, results.primary_estimator)
    sentences = [
        f"Primary estimator: {name} ({results.primary_estimator}).",
        adjustment.precision(results),
        patients.kept_despite_gaps(results),
    ]
    if len(results.primaries) > 1:
        sentences.append("Several arms are an extension of the paper.")
    show.text(joined(sentences), "small")
