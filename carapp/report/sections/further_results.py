"""More on the result, still for a clinician: populations, visits, endpoints and subgroups."""

from collections.abc import Iterator

from carapp.figures.trial import visits
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.report.model import Block, Bullets, Figure, Heading
from carapp.report.sections import Analysis, page_one
from carapp.wording.prose import joined
from carapp.wording.results import endpoints, populations, subgroups


def effect(analysis: Analysis) -> Iterator[Block]:
    if not page_one.has_room_for_the_effect(analysis.results):
        yield from page_one.effect_figure(analysis.results)


def other_populations(analysis: Analysis) -> Iterator[Block]:
    if analysis.trial.plan.populations:
        yield Heading("Populations side by side")
        yield populations.table(analysis.results)


def over_visits(analysis: Analysis) -> Iterator[Block]:
    forests = visits.effect_forests(analysis.results) if analysis.trial.visit else []
    if forests:
        yield Heading("Over the visits")
    for forest in forests:
        note = joined([visits.EFFECTS_NOTE, forest.legend])
        yield Figure(forest, "The effect at each visit", note)


def all_endpoints(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    if results.plan.endpoints:
        yield Heading("All endpoints")
        yield endpoints.table(results)
        yield Bullets(endpoints.remarks(results))


def by_subgroup(analysis: Analysis) -> Iterator[Block]:
    results = analysis.results
    forests = subgroup_forests(results)
    if not forests:
        return
    yield Heading("Subgroups")
    for forest in forests:
        caption = subgroups.caption(results) if forest is forests[-1] else ""
        yield Figure(forest, "The primary endpoint by subgroup", joined([forest.legend, caption]))
