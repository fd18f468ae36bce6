"""For the statistician: how the result varies with strata, missing outcomes and the design."""

from collections.abc import Iterator

from carapp.elements.names import shown_primaries
from carapp.figures.trial.assumptions import assumption_chart, assumption_forests
from carapp.figures.trial.forests import stratum_forests
from carapp.figures.trial.funnel import funnels, has_many_strata
from carapp.figures.trial.randomization import null_distributions
from carapp.figures.trial.tipping import tipping_plots
from carapp.report.model import Block, Bullets, Figure, Heading, Paragraph
from carapp.report.sections import Analysis
from carapp.wording.prose import joined
from carapp.wording.results import assumptions, findings, randomization
from carapp.wording.trial import clusters
from carcore.errors import listed


def by_stratum(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    if len(analysis.trial.strata) < 2 or not results.primary.available:
        return
    yield Heading("Effects by stratum")
    if reason := clusters.why_no_stratum_effects(analysis.trial, has_many_strata(analysis.trial)):
        yield Paragraph(reason)
        return
    yield Paragraph(findings.strata_caveat(results), keep_with_next=True)
    if has_many_strata(analysis.trial):
        for funnel in funnels(results):
            yield Figure(funnel, "The effect in each stratum, by its size", funnel.description)
    else:
        factors = listed(map(analysis.trial.label, results.plan.strata))
        for forest in stratum_forests(results):
            yield Figure(forest, f"The effect by {factors}", forest.legend)


def reference_based(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    if not assumptions.applies(results):
        return
    yield Heading(assumptions.TITLE)
    for primary in shown_primaries(results):
        yield Paragraph(assumptions.sentence(results, primary.arm), keep_with_next=True)
    forests = assumption_forests(results)
    for forest in forests:
        method = assumptions.method(results) if forest is forests[-1] else ""
        yield Figure(forest, "The effect under each assumption", joined([forest.legend, method]))
    if forests:
        yield Bullets(assumptions.cautions(results))
    if forests and not assumptions.are_one(results):
        note = joined([assumptions.ONLY_SKETCHES, *assumptions.EXPLANATIONS])
        yield Figure(assumption_chart(), "What each assumption says of a dropout", note)


def tipping_points(analysis: Analysis) -> Iterator[Block]:
    plots = tipping_plots(analysis.results)
    if plots:
        yield Heading("Tipping points for the missing outcomes")
    for plot in plots:
        yield Figure(plot, plot.x.title, plot.description)


def randomization_test(analysis: Analysis) -> Iterator[Block]:
    results, test = analysis.results, analysis.test
    if not test:
        return
    yield Heading("Randomization test")
    sentences = [randomization.result(results, test), randomization.method(results, test)]
    yield Paragraph(joined(sentences), keep_with_next=True)
    for plot in null_distributions(results, test):
        yield Figure(plot, f"{plot.x.title}, over the re-randomized trials")
