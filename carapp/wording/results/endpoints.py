"""The table of endpoints, and what is said under it."""

from collections.abc import Iterator

import pandas as pd

from carapp.elements.names import arm_heading, estimator_name, shown_arms, shown_primaries
from carapp.elements.numbers import ABSENT, level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carapp.wording.results import verdicts
from carapp.wording.results.findings import interpretation
from carapp.wording.results.margin import non_inferiority
from carapp.wording.tables import TextTable, effect_name
from carapp.wording.trial import intercurrent
from carapp.wording.trial.patients import (
    filters_of,
    imputation,
    patients_used,
    population,
)
from carapp.wording.trial.question import outcome_source
from carcore import Plan, Results, diagnostics
from carcore.catalog import LOGRANK
from carcore.errors import counted, listed


def table(results: Results) -> TextTable:
    """Each endpoint, the primary first: a row that names it and its units, and one for each arm."""
    effect = f"Effect ({level_text(results.plan.level)} CI)"
    header = ["Endpoint and arm", "Observed n", "Observed", "Analysed", effect]
    header += ["p", "Family p", "Verdict"]
    rows: list[list[str]] = []
    headings = []
    for name, analysis in _named_analyses(results):
        observed, measure = _what_is_shown(analysis)
        headings.append(len(rows))
        rows.append([name, "", observed, "", measure, "", "", ""])
        for arm in shown_arms(results.trial):
            rows.append([arm_heading(results.trial, arm), *_cells(analysis, arm)])

    unneeded = [] if _controls_family_error(results.plan) else [header.index("Family p")]
    if all(row[1] == row[3] for row in rows):  # one count serves both
        header[1] = "Patients"
        unneeded.append(header.index("Analysed"))
    for row in (header, *rows):
        for column in unneeded:
            del row[column]
    return TextTable(
        "Endpoints",
        header,
        rows,
        _unrounded(results),
        caption="The effect on each endpoint",
        note=caption(results),
        headings=headings,
        indented=[index for index in range(len(rows)) if index not in headings],
    )


def _controls_family_error(plan: Plan) -> bool:
    return plan.multiplicity in ("holm", "sequence")


def _named_analyses(results: Results) -> list[tuple[str, Results | None]]:
    """Each endpoint's name and results, in the plan's order. One that failed has None."""
    name = view_of(results.trial).name
    named: list[tuple[str, Results | None]] = [(f"{name[0].upper()}{name[1:]} (primary)", results)]
    for endpoint in results.plan.endpoints:
        name = endpoint["name"]
        secondary = results.endpoints.get(name)
        # A column's name alone says nothing of a cut or a visit.
        is_bare = name == endpoint["outcome"] and "outcome_label" not in endpoint
        if secondary is not None and is_bare:
            name = view_of(secondary.trial).name
        named.append((name, secondary))
    return named


def _what_is_shown(results: Results | None) -> list[str]:
    """What an endpoint's cells hold, as in "Mean (SD), mm" and "Difference, mm"."""
    if results is None:
        return ["", ""]
    view = view_of(results.trial)
    if "{horizon}" in view.words.axis:
        return [view.observed_heading, joined([view.say(view.words.axis), view.effect_unit], ", ")]
    return [view.observed_heading, effect_name(results)]


def _cells(results: Results | None, arm: str) -> list[str]:
    """One arm's cells under every heading of the table but the first."""
    if results is None or arm not in results.trial.arms:
        return [ABSENT, ABSENT, ABSENT, "not available", ABSENT, ABSENT, ABSENT]
    trial = results.trial
    analysed = diagnostics.patients_analysed(trial, results.primary_estimator)
    view = view_of(trial)
    place = shown_arms(trial).index(arm)
    described = [f"{view.observed.n.iloc[place]:,}", view.observed_cells()[place]]
    described.append(f"{analysed[trial.arms.index(arm)]:,}")
    if arm == trial.arms[0]:
        return [*described, "Reference", "", "", ""]
    estimate = results.get(results.primary_estimator, arm)
    return [
        *described,
        scale_of(results).of_estimate(estimate),
        p_value(estimate.p_value),
        p_value(estimate.p_adjusted),
        verdicts.word(estimate),
    ]


def _unrounded(results: Results) -> pd.DataFrame:
    """The rows of ``results.to_frame()`` that the table shows, with the endpoint's column first."""
    analyses = [results, *results.endpoints.values()]
    measures = {analysis.primary.endpoint: analysis.measure for analysis in analyses}
    frame = results.to_frame()
    on_primary_measure = frame.measure == frame.endpoint.map(measures).fillna("")
    shown = frame[frame.primary & on_primary_measure]
    return pd.concat([shown.endpoint, shown.drop(columns="endpoint")], axis=1)


def caption(results: Results) -> str:
    sentences = ["Effects are from each endpoint's primary estimator, and compare with control."]
    sentences.append("What is observed is unadjusted.")
    if _controls_family_error(results.plan):
        sentences.append('"Family p" allows for the other tests.')
    sentences.append(family(results.plan, len(results.trial.arms) - 1))
    return joined(sentences)


def family(plan: Plan, arms: int | None, was: str = "was") -> str:
    """What allowance is made for multiple tests.

    ``arms`` counts those compared with control, if that is known. ``was`` sets the tense.
    """
    endpoints = 1 + len(plan.endpoints)
    if arms:
        tests = (
            f"{counted(endpoints * arms, 'test')} ({counted(endpoints, 'endpoint')}, "
            f"{counted(arms, 'comparison')} with control)"
        )
    else:
        tests = f"tests of {counted(endpoints, 'endpoint')}, each for every arm against control"
    if not _controls_family_error(plan):
        return f"No allowance {was} made across the {tests}, so secondary results are exploratory."

    if plan.multiplicity == "holm":
        method = "Holm's method"
    else:
        method = "a fixed sequence: each endpoint is tested only if all before it are significant"
        if arms != 1:
            method += ", with Holm's method over its arms"
    return joined(
        [
            f"The error rate over the family of {tests} {was} controlled by {method}.",
            _margins_in_family(plan),
            "The intervals are not adjusted.",
        ]
    )


def _margins_in_family(plan: Plan) -> str:
    names = [endpoint["name"] for endpoint in plan.endpoints if endpoint.get("margin")]
    if plan.margin:
        names.insert(0, "the primary endpoint")
    if not names:
        return ""
    return (
        f"For {listed(names)} the test in it is of non-inferiority, with its one-sided p doubled."
    )


def remarks(results: Results) -> list[str]:
    """What the table cannot show: another population, a verdict's grounds, and the cautions."""
    lines = []
    for name, secondary in results.endpoints.items():
        if _repeats_the_primary(results, secondary):
            lines.append(f"{name} repeats the primary analysis, and yet counts as a further test.")
        if other_population := _population_if_different(results, secondary):
            lines.append(f"{name}. {other_population}")
        lines += [
            f"{name}. {interpretation(secondary, estimate)}"
            for estimate in shown_primaries(secondary)
            if verdicts.grounds(secondary, estimate)
        ]
    return lines + cautions(results)


def _repeats_the_primary(results: Results, secondary: Results) -> bool:
    is_same_column = secondary.plan.outcome == results.plan.outcome
    return is_same_column and secondary.primary.same_as(results.primary)


def _population_if_different(results: Results, secondary: Results) -> str:
    if filters_of(secondary.trial, population=True) == filters_of(results.trial, population=True):
        return ""
    return population(secondary.trial)


def cautions(results: Results) -> list[str]:
    """Why any secondary endpoint has no result, and the cautions of those that have one."""
    lines = [f"{name} has no result. {why}" for name, why in results.failed_endpoints.items()]
    for name, secondary in results.endpoints.items():
        notes = list(secondary.trial.warnings)
        notes += [note for estimate in secondary.primaries for note in estimate.notes]
        new_notes = [note for note in dict.fromkeys(notes) if note not in results.trial.warnings]
        lines += [f"{name}: {note}" for note in new_notes]
    return lines


def assumptions(results: Results) -> list[str]:
    """What was assumed in reading a secondary endpoint, beyond what holds for the primary."""
    return [
        f"{name}: {note}"
        for name, secondary in results.endpoints.items()
        for note in secondary.trial.notes
        if note not in results.trial.notes
    ]


def as_run(results: Results) -> Iterator[str]:
    """A paragraph of methods for each secondary endpoint that was analysed."""
    for name, secondary in results.endpoints.items():
        yield f"{name}. {_methods(results, secondary)}"


def _methods(results: Results, secondary: Results) -> str:
    trial = secondary.trial
    view = view_of(trial)
    sentences = [outcome_source(trial)]
    if trial.table.name != results.trial.table.name:
        sentences.append(f'Its file is "{trial.table.name}".')
    sentences.append(_population_if_different(results, secondary))

    was = "was" if any(estimate.available for estimate in secondary.primaries) else "could not be"
    sentences.append(
        f"The effect {was} estimated as {view.say(view.words.estimand)}, by "
        f'"{estimator_name(trial, secondary.primary_estimator)}", in '
        f"{counted(patients_used(secondary), 'patient')}."
    )
    if secondary.plan.covariates != results.plan.covariates:
        covariates = listed(map(trial.label, trial.plan.covariates)) or "none"
        sentences.append(f"Its covariates were {covariates}.")
    if secondary.primary_estimator in LOGRANK:
        sentences.append(f"Ties were handled by {(trial.plan.ties or 'breslow').title()}'s method.")
    lacking = int(trial.flow.no_outcome.sum())
    sentences.append(intercurrent.strategy_as_planned(trial.plan, "was"))
    sentences.append(intercurrent.failures(trial))
    if lacking and not (trial.visit or trial.imputes):
        handled = "weighted for" if trial.plan.missing_outcome == "weight" else "excluded"
        sentences.append(f"Those without it (n = {lacking:,}) were {handled}.")
    return joined([*sentences, imputation(trial), non_inferiority(secondary)])
