"""The Estimators page's sections."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from carapp.elements.names import arm_prefix, shown_primaries
from carapp.elements.numbers import level_text
from carapp.figures.trial import forests as trial_forests
from carapp.figures.trial import visits
from carapp.figures.trial.funnel import MOST_STRATA_LISTED, funnels
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.figures.trial.tipping import tipping_plots
from carapp.outcomes import view_of
from carapp.report import exports
from carapp.widgets import controls, show
from carapp.widgets.mapping import readiness
from carapp.wording import tables
from carapp.wording.results import endpoints, findings, learned, subgroups
from carapp.wording.results.tipping import why_none
from carapp.wording.trial import missingness, patients
from carapp.workspace import Chooser, Workspace
from carcore import Estimate, Results, diagnostics
from carcore.analysis import default_estimators, takes_variance
from carcore.catalog import ESTIMATORS, MEASURES, MISSING_METHODS, REGRESSIONS
from carcore.errors import listed

_VARIANCES = {
    "robust": "Robust (recommended)",
    "paper": "The paper's",
    "plugin": "Plug-in, uncorrected",
    "model": "Model-based (MMRM)",
}
_EXTRAS = {
    "Complete cases": ("fisher_cc", "lin_cc", "tom_cc"),
    "Missingness patterns": ("fisher_mpm", "lin_mpm", "tom_mpm"),
    "Adaptive (extension)": ("adaptive_mim",),
    "Lasso (extension)": ("lasso_mim",),
    "Lasso and trees (extension)": ("learned_mim",),
}


def headline(work: Workspace, results: Results, is_secondary: bool) -> None:
    absolutes = findings.in_absolute_terms(results)
    for primary, absolute in zip(shown_primaries(results), absolutes, strict=True):
        show.text(
            findings.primary_sentence(results, primary), "lead" if primary.available else "error"
        )
        show.text(
            f"{absolute} {findings.interpretation(results, primary)} "
            f"{findings.strata_only(results, primary)}".strip()
        )
    show.text(patients.who_was_analysed(results.trial), "small")
    provenance = work.provenance()
    cautions = [note for each in results.primaries if each.available for note in each.notes]
    with st.container():
        for caution in dict.fromkeys([*results.trial.warnings, *cautions]):
            show.text(caution, "warning")
        if is_secondary:
            show.text("A secondary endpoint. The report leads with the primary one.", "info")
        elif provenance.is_post_hoc(results):
            show.text(f"The report will say: {provenance.sentence(results)}", "info")


def primary_in_full(results: Results) -> None:
    show.table(tables.primary(results))
    extension = " Several arms are an extension of the paper." * (len(results.primaries) > 1)
    show.text(
        f"Primary estimator: {results.primary.label} ({results.primary_estimator}). "
        f"{findings.precision(results)} {patients.kept_despite_gaps(results)}{extension}",
        "small",
    )


def settings(work: Workspace, own: Chooser, results: Results) -> list[Estimate]:
    """The controls, and the estimates that their filters leave.

    ``own`` holds the choices of the endpoint on show.
    """
    trial, plan = results.trial, results.plan
    computed = list(plan.estimators or default_estimators(trial))

    def set_extras(chosen: list[str]) -> None:
        for title, names in _EXTRAS.items():
            if (title in chosen) != any(name in computed for name in names):
                computed[:] = [name for name in computed if name not in names] + [*names] * (
                    title in chosen
                )
        own.choose("estimators", None if computed == list(default_estimators(trial)) else computed)

    variance, level, extras = st.columns([3, 2, 4])
    with variance:
        rules = {key: name for key, name in _VARIANCES.items() if takes_variance(trial, key)}
        controls.choice(
            own,
            "Variance rule",
            "variance",
            rules,
            plan.variance,
            disabled=len(rules) == 1 and plan.variance == "robust",
            help=(
                "The paper's rules are for two arms without weighting. Logistic, Poisson, "
                "adaptive and learned estimators have their own."
            ),
        )
    with level:
        controls.choice(
            work,
            "Confidence level",
            "level",
            {v: level_text(v) for v in (0.8, 0.9, 0.95, 0.975, 0.99, plan.level)},
            0.95,
        )
    with extras:
        offered = [title for title, names in _EXTRAS.items() if trial.outcome.takes(names[0])]
        shown = [
            title for title, names in _EXTRAS.items() if any(name in computed for name in names)
        ]
        controls.select(
            "Also compute",
            "extras",
            shown,
            set_extras,
            offered,
            placeholder="Nothing more",
            help=" ".join(learned.WHEN_TO_USE.values())
            if trial.outcome.takes("lasso_mim")
            else None,
        )
    return _filtered(results.main)


def _filtered(estimates: Sequence[Estimate]) -> list[Estimate]:
    facets: tuple[tuple[str, str, dict[Any, str]], ...] = (
        ("Show regressions", "regression", REGRESSIONS),
        (
            "Show missing-data methods",
            "missing",
            {key: name.capitalize() for key, name in MISSING_METHODS.items()},
        ),
        ("Show slopes", "specific", {False: "Common", True: "By stratum"}),
    )
    shown = list(estimates)
    for column, (label, field, names) in zip(st.columns(3), facets, strict=True):
        offered = dict.fromkeys(getattr(ESTIMATORS[each.estimator], field) for each in estimates)
        chosen = column.multiselect(
            label,
            list(offered),
            format_func=names.__getitem__,
            placeholder="All",
            key=f"show {field}",
            persist_state="session",
        )
        shown = [
            each
            for each in shown
            if each.primary or not chosen or getattr(ESTIMATORS[each.estimator], field) in chosen
        ]
    return shown


def _by_measure(
    results: Results, shown: list[Estimate], draw: Callable[[list[Estimate], str], None]
) -> None:
    """The primary measure leads, and the others are folded away."""
    draw([each for each in shown if each.measure == results.measure], "primary")
    if others := [each for each in shown if each.measure != results.measure]:
        names = dict.fromkeys(MEASURES[each.measure].name.lower() for each in others)
        fold = st.expander(
            f"Other measures: {listed(names)}", key="other measures", on_change="rerun"
        )
        if fold.open:
            with fold:
                draw(others, "other")


def forests(work: Workspace, results: Results, shown: list[Estimate]) -> None:
    def draw(estimates: list[Estimate], key: str) -> None:
        for index, forest in enumerate(trial_forests.estimator_forests(results, estimates)):
            show.forest(forest, f"forest {key} {index}")

    _by_measure(results, shown, draw)
    if any(each.notes for each in shown):
        readiness.pooling_offer(work, results.trial)
    for primary in shown_primaries(results):
        if others := findings.other_analyses(results, primary):
            show.text(arm_prefix(results, primary.arm) + others)


def table(results: Results, shown: list[Estimate]) -> None:
    def draw(estimates: list[Estimate], key: str) -> None:
        for panel in tables.panels(results.trial, estimates):
            name = MEASURES[panel[0].measure].name
            show.text(f"{name}: {findings.comparison(results.trial, panel[0].arm)}")
            show.table(tables.estimators(results, panel, shown))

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
    show.chart(view_of(trial).picture(), "observed")
    show.text(view_of(trial).picture_caption, "small")


def over_visits(results: Results) -> None:
    if means := visits.means_chart(results):
        show.chart(means, "means")
        show.text(visits.means_caption(results), "small")
    for index, forest in enumerate(visits.effect_forests(results)):
        show.forest(forest, f"visits {index}")
    show.bullets(tables.visit_cautions(results))


def all_endpoints(results: Results) -> None:
    show.table(endpoints.table(results))
    show.text(endpoints.caption(results), "small")
    show.bullets(endpoints.remarks(results))


def by_subgroup(results: Results) -> None:
    for index, forest in enumerate(subgroup_forests(results)):
        show.forest(forest, f"subgroups {index}")
    show.text(subgroups.caption(results), "small")
    show.bullets(subgroups.cautions(results))


def strata(results: Results) -> None:
    if len(results.trial.strata) < 2:
        show.text("The analysis has one stratum.")
        return
    show.text(findings.strata_caveat(results))
    if len(results.trial.strata) > MOST_STRATA_LISTED:
        with st.spinner("Fitting each stratum…"):
            drawn = funnels(results)
        for index, funnel in enumerate(drawn):
            show.chart(funnel, f"funnel {index}")
            show.text(funnel.description, "small")
        return
    for index, forest in enumerate(trial_forests.stratum_forests(results)):
        show.forest(forest, f"strata {index}")


def tipping(results: Results) -> None:
    show.text(missingness.outcomes(results.trial))
    if results.trial.flow.no_outcome.any() and not diagnostics.has_tipping_points(results):
        show.text(why_none(results), "info")
    for index, plot in enumerate(tipping_plots(results)):
        show.text(plot.description, "info")
        show.chart(plot, f"tipping {index}")
