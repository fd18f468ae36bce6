"""The primary result in the plan's other populations, side by side."""

from collections.abc import Iterable

import numpy as np

from carapp.elements.names import arm_heading, arm_name, shown_arms, shown_primaries
from carapp.elements.numbers import ABSENT, level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import capitalised, joined
from carapp.wording.results import firmness, verdicts
from carapp.wording.tables import TextTable, effect_name
from carapp.wording.trial.filters import conditions
from carapp.wording.trial.patients import filters_of
from carcore import Plan, Results, diagnostics
from carcore.errors import listed


def named_analyses(results: Results) -> list[tuple[str, Results | str]]:
    """Each population's name and its results, or the reason for none. The main one is first."""
    name = capitalised(results.plan.population_label or "")
    main = f"{name} (main)" if name else "Main population"
    others = diagnostics.other_populations(results).items()
    return [(main, results), *((capitalised(name), analysis) for name, analysis in others)]


def table(results: Results) -> TextTable:
    """A column for each population, with its patients and then each comparison."""
    named = named_analyses(results)
    analyses = [analysis for _, analysis in named if not isinstance(analysis, str)]
    sizes_differ = not all(
        view_of(analysis.trial).observed_are(_analysed(analysis)) for analysis in analyses
    )
    main = _groups(results, results, sizes_differ)
    columns = [
        None if isinstance(analysis, str) else _groups(results, analysis, sizes_differ)
        for _, analysis in named
    ]
    rows: list[list[str]] = []
    headings = []
    for heading, members in main.items():
        headings.append(len(rows))
        rows.append([heading, *("" for _ in columns)])
        for label in members:
            cells = [column[heading][label] if column else ABSENT for column in columns]
            rows.append([label, *cells])
    return TextTable(
        "Populations",
        ["", *(name for name, _ in named)],
        rows,
        diagnostics.effects_by_population(results),
        caption="The primary result in each population",
        note=_note(results, named),
        headings=headings,
        indented=[index for index in range(len(rows)) if index not in headings],
    )


def _analysed(results: Results) -> np.ndarray:
    return diagnostics.patients_analysed(results.trial, results.primary_estimator)


def _groups(main: Results, analysis: Results, with_observed_n: bool) -> dict[str, dict[str, str]]:
    """One population's cells, by the heading and the label of their row in the ``main`` one."""
    trial = main.trial
    view = view_of(analysis.trial)
    headings = view_of(trial)

    def by_arm(cells: Iterable[str]) -> dict[str, str]:
        of_arm = dict(zip(shown_arms(analysis.trial), cells, strict=True))
        return {arm_heading(trial, arm): of_arm[arm] for arm in shown_arms(trial)}

    analysed = _analysed(analysis)[list(analysis.trial.arm_order)]
    groups = {"Patients analysed": by_arm(f"{n:,}" for n in analysed)}
    if with_observed_n:
        groups[headings.observed_patients] = by_arm(f"{n:,}" for n in view.observed.n)
    groups[headings.observed_heading] = by_arm(headings.cells_of(view.observed))

    effect = f"{effect_name(main)} ({level_text(main.plan.level)} CI)"
    for arm in shown_arms(trial)[1:]:
        primary = analysis.get(analysis.primary_estimator, arm)
        cells = {effect: scale_of(main).of_estimate(primary)}
        if main.plan.margin:
            p_margin = analysis.judgement(primary).evidence.p_margin
            cells["p-value for non-inferiority, one-sided"] = p_value(p_margin)
        else:
            cells["p-value"] = p_value(primary.p_value)
        cells["Verdict"] = verdicts.word(primary)
        groups[f"{arm_heading(trial, arm)} against {arm_name(trial, trial.arms[0])}"] = cells
    return groups


def _note(results: Results, named: list[tuple[str, Results | str]]) -> str:
    sentences = [
        "Each population has the primary's estimator, and its verdicts make the same allowance "
        "for other tests."
    ]
    said = firmness.cautions(results)
    for name, analysis in named[1:]:
        if isinstance(analysis, str):
            sentences.append(f"{name} has no result. {analysis}")
            continue
        trial = analysis.trial
        rule = conditions(filters_of(trial, population=True), trial.label)
        sentences.append(f"{name}: {f'patients for whom {rule}' if rule else 'all patients'}.")
        sentences += [caution for caution in firmness.cautions(analysis) if caution not in said]
        sentences += dict.fromkeys(
            primary.notes[0] for primary in analysis.primaries if not primary.available
        )
    sentences.append(
        "A population that is defined by what happened after randomization need not have "
        "comparable arms."
    )
    return joined(sentences)


def summary(results: Results) -> list[str]:
    """For each other population, whether it bears out the main one's verdicts."""
    return [
        _against_the_main(results, name, analysis)
        for name, analysis in diagnostics.other_populations(results).items()
    ]


def _against_the_main(results: Results, name: str, analysis: Results | str) -> str:
    if isinstance(analysis, str) or not any(primary.verdict for primary in analysis.primaries):
        return f'The population "{name}" gives no result.'
    trial = results.trial
    analysed = _analysed(analysis).sum()
    opening = f'In the population "{name}" ({analysed:,} patients analysed),'
    pairs = [
        (primary, analysis.get(analysis.primary_estimator, primary.arm))
        for primary in shown_primaries(results)
    ]
    changed = [other for primary, other in pairs if other.verdict != primary.verdict]
    if len(pairs) == 1:
        ((_, other),) = pairs
        verdict = (
            f'a different verdict: "{verdicts.word(other)}"' if changed else "the same verdict"
        )
        return f"{opening} {verdicts.result_clause(results, other)}, with {verdict}."
    if not changed:
        return f"{opening} every verdict is the same."
    words = [verdicts.word(other) if other.verdict else "No result" for other in changed]
    changes = [
        f'"{word}" for {arm_name(trial, other.arm)}'
        for word, other in zip(words, changed, strict=True)
    ]
    return f"{opening} the verdict differs: it is {listed(changes)}."


def method(plan: Plan, was: str) -> str:
    """How the other populations are analysed, in the tense of ``was``."""

    def label(column: str) -> str:
        return plan.labels.get(column) or column

    descriptions = []
    for population in plan.populations:
        rules = []
        if kept := {column: rule for column, rule in population.filters.items() if rule}:
            rules.append(f"where {conditions(kept, label)}")
        if lifted := [column for column, rule in population.filters.items() if not rule]:
            rules.append(f"without the filter on {listed(map(label, lifted))}")
        descriptions.append(f'"{population.name}" ({", ".join(rules)})')
    noun = "populations" if len(descriptions) > 1 else "population"
    return f"The primary analysis {was} repeated in the {noun} {listed(descriptions)}."
