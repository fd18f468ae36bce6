"""The Estimators page's primary result: the answer at the top, and its table further down."""

import streamlit as st

from carapp.elements.names import shown_primaries
from carapp.widgets import show
from carapp.wording import tables
from carapp.wording.results import findings, margin
from carapp.wording.trial import patients
from carapp.workspace import Workspace
from carcore import Results


def headline(work: Workspace, results: Results, is_secondary: bool) -> None:
    absolutes = findings.in_absolute_terms(results)
    for primary, absolute in zip(shown_primaries(results), absolutes, strict=True):
        style = "lead" if primary.available else "error"
        show.text(findings.primary_sentence(results, primary), style)
        meaning = findings.interpretation(results, primary)
        if results.plan.margin and primary.verdict and not meaning:  # a verdict with no estimate
            meaning = margin.verdict(results, primary)
        show.text(f"{absolute} {meaning} {findings.strata_only(results, primary)}")
    show.text(patients.who_was_analysed(results.trial), "small")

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
    caption = (
        f"Primary estimator: {results.primary.label} ({results.primary_estimator}). "
        f"{findings.precision(results)} {patients.kept_despite_gaps(results)}"
    )
    if len(results.primaries) > 1:
        caption += " Several arms are an extension of the paper."
    show.text(caption, "small")
