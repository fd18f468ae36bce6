"""The Estimators page's tabs."""

from collections.abc import Callable

import streamlit as st

from carapp.elements.names import measure_name, shown_primaries
from carapp.figures.trial import visits
from carapp.figures.trial.assumptions import assumption_chart, assumption_forests
from carapp.figures.trial.forests import estimator_forests, primary_forest, stratum_forests
from carapp.figures.trial.funnel import funnels, has_many_strata
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.figures.trial.tipping import tipping_plots
from carapp.outcomes import view_of
from carapp.report import exports
from carapp.widgets import show
from carapp.widgets.mapping import readiness
from carapp.wording import tables
from carapp.wording.results import (
    assumptions,
    conventional,
    endpoints,
    findings,
    populations,
    subgroups,
)
from carapp.wording.results.collapsed import collapse
from carapp.wording.results.tipping import why_none
from carapp.wording.trial import clusters, missingness
from carapp.workspace import Workspace
from carcore import Estimate, Results, diagnostics
from carcore.errors import listed


def _by_measure(
    results: Results, shown: list[Estimate], draw: Callable[[list[Estimate], str], None]
) -> None:
    """The primary measure leads, and the others are folded away."""
    draw([estimate for estimate in shown if estimate.measure == results.measure], "primary")
    if others := [estimate for estimate in shown if estimate.measure != results.measure]:
        names = dict.fromkeys(
            measure_name(results.trial, estimate.measure).lower() for estimate in others
        )
        fold = st.expander(
            f"Other measures: {listed(names)}", key="other measures", on_change="rerun"
        )
        if fold.open:
            with fold:
                draw(others, "other")


def forests(work: Workspace, results: Results, shown: list[Estimate]) -> None:
    def draw(estimates: list[Estimate], key: str) -> None:
        for index, forest in enumerate(estimator_forests(results, estimates)):
            show.forest(forest, f"forest {key} {index}")

    _by_measure(results, shown, draw)
    if any(estimate.notes for estimate in shown):
        readiness.pooling_offer(work, results.trial)
    for line in findings.agreements(results):
        show.text(line)


def table(results: Results, shown: list[Estimate]) -> None:
    among = tables.distinct(results.trial, shown)

    def draw(estimates: list[Estimate], key: str) -> None:
        for panel in tables.panels(results.trial, estimates):
            name = measure_name(results.trial, panel[0].measure)
            show.text(f"{name}: {findings.comparison(results.trial, panel[0].arm)}")
            rows, left_out = collapse(results.trial, panel)
            show.table(tables.estimators(results, rows or panel, among))
            show.text(" ".join(left_out), "small")

    _by_measure(results, shown, draw)
    show.text(findings.gain_footnote(results), "small")
    st.download_button(
        "Download all estimates (CSV)",
        exports.to_csv(results.to_frame()),
        "estimates.csv",
        "text/csv",
        on_click="ignore",
    )


def observed(results: Results) -> None:
    trial = results.trial
    show.table(tables.observed(trial))
    if trial.outcome.kind == "time_to_event":
        show.text(view_of(trial).table_note, "small")
    show.chart(view_of(trial).picture(), "observed")
    show.text(view_of(trial).picture_caption, "small")


def conventional_model(results: Results) -> None:
    if results.plan.cluster:
        show.text(clusters.not_offered("conventional model or score interval"))
        return
    with st.spinner("Fitting the conventional model…"):
        beside_ours = conventional.table(results)
    show.table(beside_ours)
    show.text(conventional.why_it_differs(results))
    show.text(conventional.proportional_hazards(results))


def by_population(results: Results) -> None:
    show.forest(primary_forest(results), "populations", titled=False)
    show.table(populations.table(results))


def over_visits(results: Results) -> None:
    if means := visits.means_chart(results):
        show.chart(means, "means")
        show.text(visits.means_caption(results), "small")
    for index, forest in enumerate(visits.effect_forests(results)):
        show.forest(forest, f"visits {index}")
    show.bullets(tables.visit_cautions(results))


def all_endpoints(results: Results) -> None:
    show.table(endpoints.table(results))
    show.bullets(endpoints.remarks(results))


def by_subgroup(results: Results) -> None:
    for index, forest in enumerate(subgroup_forests(results)):
        show.forest(forest, f"subgroups {index}")
    show.text(subgroups.caption(results), "small")
    show.bullets(subgroups.cautions(results))


def strata(results: Results) -> None:
    if reason := clusters.why_no_stratum_effects(results.trial, has_many_strata(results.trial)):
        show.text(reason)
        return
    show.text(findings.strata_caveat(results))
    if has_many_strata(results.trial):
        with st.spinner("Fitting each stratum…"):
            drawn = funnels(results)
        for index, funnel in enumerate(drawn):
            show.chart(funnel, f"funnel {index}")
            show.text(funnel.description, "small")
        return
    for index, forest in enumerate(stratum_forests(results)):
        show.forest(forest, f"strata {index}")


def tipping(results: Results) -> None:
    show.text(missingness.outcomes(results.trial))
    if results.trial.flow.no_outcome.any() and not diagnostics.has_tipping_points(results):
        show.text(why_none(results), "info")
    if assumptions.applies(results):
        _reference_based(results)
        st.subheader("Tipping points")
    for index, plot in enumerate(tipping_plots(results)):
        show.text(plot.description, "info")
        show.chart(plot, f"tipping {index}")


def _reference_based(results: Results) -> None:
    st.subheader(assumptions.TITLE)
    with st.spinner("Imputing the missing outcomes…"):
        drawn = assumption_forests(results)
    for primary in shown_primaries(results):
        show.text(assumptions.sentence(results, primary.arm), "info")
    if not drawn:
        return
    for index, forest in enumerate(drawn):
        show.forest(forest, f"assumptions {index}")
    show.text(assumptions.method(results), "small")
    for caution in assumptions.cautions(results):
        show.text(caution, "warning")
    if assumptions.are_one(results):
        return
    show.chart(assumption_chart(), "sketches")
    show.text(assumptions.ONLY_SKETCHES, "small")
    show.bullets(assumptions.EXPLANATIONS)
