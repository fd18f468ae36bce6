"""Page one, for a clinician: the question, the answer, its picture, and how firm it is."""

from collections.abc import Iterator
from dataclasses import replace

from carapp.elements.names import shown_primaries
from carapp.elements.numbers import level_text
from carapp.figures.trial import visits
from carapp.figures.trial.forests import primary_forest
from carapp.outcomes import view_of
from carapp.report.model import Answer, Block, Bullets, Figure, Heading, Paragraph
from carapp.report.sections import Analysis
from carapp.wording import tables
from carapp.wording.prose import joined
from carapp.wording.results import (
    findings,
    firmness,
    populations,
    randomization,
    verdicts,
)
from carapp.wording.trial import clusters, patients
from carapp.wording.trial.question import question_of
from carcore import Results


def question(analysis: Analysis) -> Iterator[Block]:
    yield Heading("The question")
    yield Paragraph(findings.question(analysis.trial), keep_with_next=True)
    yield replace(question_of(analysis.trial).table(), is_list=True)


def answer(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    yield Heading("The answer")
    yield from answers(results)
    yield Paragraph(findings.context(results))
    yield tables.main_result(results)


def answers(results: Results) -> Iterator[Answer]:
    """Each comparison's verdict, with the numbers that it rests on."""
    for primary in shown_primaries(results):
        text = [findings.primary_sentence(results, primary), verdicts.grounds(results, primary)]
        yield Answer(verdicts.headline(results, primary), joined(text), primary.verdict)


def in_brief(results: Results) -> str:
    """The least of this page that must follow the answers, for the app and the terminal."""
    sentences = [
        findings.context(results),
        firmness.without_covariates(results),
        *populations.summary(results),
        randomization.with_few_events(results),
    ]
    return joined(sentences)


def picture(analysis: Analysis) -> Iterator[Block]:
    """The figure that suits the type of outcome."""
    results = analysis.results
    view = view_of(analysis.trial)
    if analysis.trial.visit and (means := visits.means_chart(results)):
        yield Figure(means, visits.means_title(results), visits.means_caption(results))
    else:
        yield Figure(view.picture(), view.picture_title, view.picture_caption)


def effect(analysis: Analysis) -> Iterator[Block]:
    if has_room_for_the_effect(analysis.results):
        yield from effect_figure(analysis.results)


def has_room_for_the_effect(results: Results) -> bool:
    """Curves, further arms or several other populations push that figure to the next page."""
    trial = results.trial
    has_curves = trial.outcome.kind in ("time_to_event", "repeated")
    return len(trial.arms) == 2 and not has_curves and len(results.plan.populations) < 2


def effect_figure(results: Results) -> Iterator[Figure]:
    """The primary estimate and its interval, against no difference and any margin."""
    if not any(primary.available for primary in results.primaries):
        return
    forest = primary_forest(results)
    marker = "A marker" if results.plan.populations else "A diamond"
    note = (
        f"{marker} is the best estimate, and its line the {level_text(results.plan.level)} "
        f"confidence interval. A value of {view_of(results.trial).null_word} would mean no "
        "difference."
    )
    yield Figure(forest, "The effect", joined([note, forest.guide_legend]))


def how_firm(analysis: Analysis) -> Iterator[Block]:
    results, test = analysis.results, analysis.test
    points = [
        *firmness.cautions(results),
        *clusters.how_firm(results),
        *populations.summary(results),
        firmness.without_covariates(results),
        firmness.other_adjustments(results),
        firmness.missing_outcomes(results),
        patients.left_out_of_the_primary(results),
        firmness.changing_hazards(results),
        firmness.striking_subgroups(results),
        randomization.result(results, test) if test else randomization.with_few_events(results),
        analysis.provenance.sentence(results),
    ]
    yield Heading("How firm is it?")
    yield Bullets([point for point in points if point])


def comments(analysis: Analysis) -> Iterator[Block]:
    if text := analysis.trial.plan.comments:
        yield Heading("Comments")
        yield Paragraph(text)
