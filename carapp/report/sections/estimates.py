"""For the statistician: the primary estimator, the conventional model, and all the others."""

from collections.abc import Iterator
from dataclasses import replace

from carapp.elements.names import estimator_name
from carapp.figures.trial.forests import estimator_forests
from carapp.report.model import Block, Figure, Heading, Paragraph
from carapp.report.sections import Analysis
from carapp.wording import tables
from carapp.wording.prose import joined
from carapp.wording.results import adjustment, conventional, findings, subgroups
from carapp.wording.results.collapsed import collapse
from carapp.wording.results.learned import what_was_learned
from carapp.wording.trial import clusters
from carcore import Estimate, Results


def primary(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    estimator = results.primary_estimator
    sentences = [f"{estimator_name(analysis.trial, estimator)} ({estimator})."]
    if estimator == results.recommendation.estimator:
        sentences += results.recommendation.reasons
    yield Heading("Primary estimator")
    yield Paragraph(
        joined([*sentences, adjustment.precision(results), clusters.correlation(results)]),
        keep_with_next=True,
    )
    yield tables.primary(results)


def conventional_model(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    yield Heading("The conventional model")
    if results.plan.cluster:
        yield Paragraph(clusters.not_offered("conventional model or score interval"))
        return
    sentences = [conventional.why_it_differs(results), conventional.proportional_hazards(results)]
    yield Paragraph(joined(sentences), keep_with_next=True)
    yield conventional.table(results)


def other_measures(analysis: Analysis) -> Iterator[Block]:
    if table := tables.other_measures(analysis.results, _shown(analysis.results)):
        yield Heading("Other measures")
        yield table


def all_estimators(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    yield Heading("All estimators")
    text = joined(["All but the primary are sensitivity analyses.", *findings.agreements(results)])
    yield Paragraph(text, keep_with_next=True)

    shown = _shown(results)
    estimates = tables.of_primary_measure(results)
    panels = tables.panels(results.trial, estimates)
    forests = estimator_forests(results, estimates)
    for forest, panel in zip(forests, panels, strict=True):
        rows, left_out = collapse(results.trial, panel)
        if len(rows) > 1:
            yield Figure(forest, "Every distinct estimator", forest.legend)
        table = tables.estimators(results, rows or panel, shown)
        yield replace(table, note=joined([findings.gain_footnote(results), *left_out]))
    yield from map(Paragraph, what_was_learned(results))


def cautions(analysis: Analysis) -> Iterator[Block]:
    """The cautions on the data, and those on the rows that the report shows."""
    results = analysis.results
    lines = [
        *results.trial.warnings,
        *tables.numbered_cautions(results.trial, _shown(results)),
        *tables.visit_cautions(results),
        *subgroups.cautions(results),
    ]
    if lines:
        yield Heading("Cautions")
        yield from map(Paragraph, lines)


def _shown(results: Results) -> list[Estimate]:
    """The estimates that have a row in a table of this part, in the tables' order."""
    rows = tables.distinct(results.trial, tables.of_primary_measure(results))
    return tables.on_other_measures(results) + rows
