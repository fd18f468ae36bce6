"""What ``car-adjust analyze`` prints."""

import pandas as pd

from carapp.cli.output import show, show_frame, show_notes, show_table
from carapp.elements.names import estimator_name, measure_name
from carapp.figures.forest import Forest
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.report.sections.page_one import answers, in_brief
from carapp.wording import tables
from carapp.wording.results import (
    endpoints,
    findings,
    populations,
    randomization,
    subgroups,
)
from carapp.wording.results.learned import what_was_learned
from carapp.wording.trial import clusters
from carapp.wording.trial.question import question_of
from carcore import Results
from carcore.catalog import DESIGNS
from carcore.diagnostics import Rerandomization


def show_as_text(results: Results, test: Rerandomization | None) -> None:
    """Print sentences and rounded tables, for a reader."""
    show("\n".join([findings.question(results.trial), *question_of(results.trial).lines(), ""]))
    _show_primary(results)
    if results.plan.populations:
        show()
        _show_with_note(populations.table(results))
    _show_estimators(results)
    if results.plan.endpoints:
        _show_endpoints(results)
    if results.plan.subgroups:
        _show_subgroups(results)
    if test:
        show(_test_paragraph(results, test))
    show_notes(results.notes)


def show_as_data(results: Results, test: Rerandomization | None, kind: str) -> None:
    """Print every estimate as "csv" or "json", for a program. All words go to stderr."""
    show_frame(_estimates_frame(results, test), kind)
    if test:
        show(_test_paragraph(results, test), to_stderr=True)
    show_notes([*question_of(results.trial).lines(), *results.notes, *endpoints.remarks(results)])


def _show_primary(results: Results) -> None:
    plan = results.plan
    for answer in answers(results):
        show(f"{answer.headline} {answer.text}")
    show(f"{in_brief(results)}\n")
    _show_with_note(tables.main_result(results))
    if plan.cluster:
        show(f"{clusters.correlation(results)} {clusters.lost(results.trial)}".strip())
    design = DESIGNS.get(plan.design or "", "not stated")
    name = estimator_name(results.trial, results.primary_estimator)
    show(f"Primary: {name}. Variance: {plan.variance}. Design: {design}.")


def _show_with_note(table: tables.TextTable) -> None:
    show_table(table)
    show(table.note)


def _show_estimators(results: Results) -> None:
    for panel in tables.panels(results.trial, results.main):
        measure = measure_name(results.trial, panel[0].measure)
        comparison = findings.comparison(results.trial, panel[0].arm)
        show(f"\n{measure}: {comparison}")
        show_table(tables.estimators(results, panel, results.main))
    for paragraph in what_was_learned(results):
        show(f"\n{paragraph}")
    if cautions := tables.numbered_cautions(results.trial, results.main):
        show("\n" + "\n".join(cautions))


def _show_endpoints(results: Results) -> None:
    show()
    _show_with_note(endpoints.table(results))
    for remark in endpoints.remarks(results):
        show(remark)


def _show_subgroups(results: Results) -> None:
    for forest in subgroup_forests(results):
        show(f"\nBy subgroup: {forest.title}")
        show_table(_subgroup_table(forest))
    show("\n".join([subgroups.caption(results), *subgroups.cautions(results)]))


def _subgroup_table(forest: Forest) -> tables.TextTable:
    """Return the words and numbers of a subgroup forest, without its plot."""
    rows = []
    for row in forest.rows:
        label = row.label if row.heading else f"  {row.label}"
        counts = row.counts or ["", ""]
        rows.append([label, *counts, row.text])
    return tables.TextTable("Subgroups", ["", *forest.count_titles, forest.column_title], rows)


def _test_paragraph(results: Results, test: Rerandomization) -> str:
    return f"\n{randomization.result(results, test)} {randomization.method(results, test)}"


def _estimates_frame(results: Results, test: Rerandomization | None) -> pd.DataFrame:
    """Return every estimate, with the randomization test's p-value on the rows that it tested."""
    frame = results.to_frame()
    if test:
        is_tested = (
            frame.primary
            & (frame.measure == results.measure)
            & (frame.endpoint == results.primary.endpoint)
        )
        test_by_arm = test.to_frame().set_index("arm")
        frame["p_randomization"] = frame.arm.map(test_by_arm.p_value).where(is_tested)
        frame["p_randomization_mcse"] = frame.arm.map(test_by_arm.p_mcse).where(is_tested)
    return frame
