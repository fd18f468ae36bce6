"""The table of endpoints, and what is said under it."""

from collections.abc import Iterator

import pandas as pd

from carapp.elements.names import shown_arms
from carapp.elements.numbers import ABSENT, level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.wording.prose import joined
from carapp.wording.results.margin import non_inferiority, verdict
from carapp.wording.tables import TextTable, column_name
from carapp.wording.trial.patients import (
    filters_of,
    imputation,
    patients_used,
    population,
    uses_complete_cases,
    whose_outcomes,
)
from carapp.wording.trial.question import outcome_source
from carcore import Plan, Results, diagnostics
from carcore.catalog import MMRM
from carcore.errors import counted, listed


def table(results: Results) -> TextTable:
    """A row for each endpoint and compared arm, the primary endpoint first."""
    trial = results.trial
    control, *arms = shown_arms(trial)
    several_arms = len(arms) > 1
    with_family_p = _controls_family_error(results.plan)

    header = ["Endpoint: what is observed; effect"]
    if several_arms:
        header += ["Arm", "In that arm"]
    else:
        header.append(trial.arm_label(arms[0]))
    header += [trial.arm_label(control), "n", f"Effect ({level_text(results.plan.level)} CI)", "p"]
    if with_family_p:
        header.append("Family p")

    rows = []
    for name, analysis in _named_analyses(results):
        heading = name if analysis is None else f"{name}: {_what_is_shown(analysis)}"
        for arm in arms:
            row = [heading if arm == arms[0] else ""]
            if several_arms:
                row.append(trial.arm_label(arm))
            *cells, family_p = _cells(analysis, arm)
            row += cells
            if with_family_p:
                row.append(family_p)
            rows.append(row)
    text_columns = 2 if several_arms else 1
    return TextTable("Endpoints", header, rows, _unrounded(results), text_columns=text_columns)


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


def _what_is_shown(results: Results) -> str:
    """What an endpoint's cells hold, as in "mean (SD); difference in mm"."""
    view = view_of(results.trial)
    observed = view.observed_heading.removeprefix("Observed ")
    at_horizon = "{horizon}" in view.words.axis
    effect = view.say(view.words.axis) if at_horizon else column_name(results.measure)
    text = f"{_lower_first(observed)}; {_lower_first(effect)}"
    if not view.effect_unit:
        return text
    in_unit = f"in {view.effect_unit}".replace("in per ", "per ")
    return f"{text}, {in_unit}" if at_horizon else f"{text} {in_unit}"


def _lower_first(text: str) -> str:
    return text[0].lower() + text[1:]


def _cells(results: Results | None, arm: str) -> list[str]:
    """What was observed in the arm and in control, their sizes, the effect, p and the family p."""
    if results is None or arm not in results.trial.arms[1:]:
        return [ABSENT, ABSENT, ABSENT, "not available", ABSENT, ABSENT]
    trial = results.trial
    estimate = results.get(results.primary_estimator, arm)
    observed = view_of(trial).observed_cells()
    arms_of_used = trial.batch.arm[0, diagnostics.outcomes_used(trial, results.primary_estimator)]
    n_arm = (arms_of_used == trial.arms.index(arm)).sum()
    n_control = (arms_of_used == 0).sum()
    return [
        observed[shown_arms(trial).index(arm)],
        observed[0],
        f"{n_arm:,}\u00a0/\u00a0{n_control:,}",
        scale_of(results).of_estimate(estimate),
        p_value(estimate.p_value),
        p_value(estimate.p_adjusted),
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
    analyses = [results, *results.endpoints.values()]
    sentences = [f"n counts, in the arm and in control, the patients {whose_outcomes(analyses)}."]
    has_imputed = any(analysis.trial.imputed.any() for analysis in analyses)
    has_other_visits = any(analysis.primary_estimator in MMRM for analysis in analyses)
    if has_imputed or has_other_visits:
        sentences.append("What is observed leaves those outcomes out.")
    if any(uses_complete_cases(analysis) for analysis in analyses):
        sentences.append(
            "What is observed includes those whom a complete-case analysis leaves out."
        )
    sentences.append("Effects are adjusted, and compare with control.")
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
    """What the table cannot show: another population, a margin, and the cautions."""
    lines = []
    for name, secondary in results.endpoints.items():
        if other_population := _population_if_different(results, secondary):
            lines.append(f"{name}. {other_population}")
        if secondary.plan.margin:
            lines += [
                f"{name}. {verdict(secondary, estimate)}"
                for estimate in secondary.primaries
                if estimate.available
            ]
    return lines + cautions(results)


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
        f'"{secondary.primary.label}", in {counted(patients_used(secondary), "patient")}.'
    )
    if secondary.plan.covariates != results.plan.covariates:
        covariates = listed(map(trial.label, trial.plan.covariates)) or "none"
        sentences.append(f"Its covariates were {covariates}.")
    lacking = int(trial.flow.no_outcome.sum())
    if lacking and not trial.visit:
        handled = "weighted for" if trial.plan.missing_outcome == "weight" else "excluded"
        sentences.append(f"Those without it (n = {lacking:,}) were {handled}.")
    return joined([*sentences, imputation(trial), non_inferiority(secondary)])
