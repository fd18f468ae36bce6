"""The table of endpoints, and what is said under it."""

from collections.abc import Iterator

import pandas as pd

from carapp.elements.names import shown_arms
from carapp.elements.numbers import ABSENT, level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.wording.results.findings import outcome_source
from carapp.wording.results.margin import non_inferiority, verdict
from carapp.wording.tables import TextTable, column_name
from carapp.wording.trial.patients import (
    filters_of,
    imputation,
    patients_used,
    population,
    whose_outcomes,
)
from carcore import Plan, Results, diagnostics
from carcore.catalog import ESTIMATORS, MMRM
from carcore.errors import counted, listed


def _in_order(results: Results) -> list[tuple[str, Results | None]]:
    """None stands for one that failed."""
    name = view_of(results.trial).name
    rows: list[tuple[str, Results | None]] = [(f"{name[0].upper()}{name[1:]} (primary)", results)]
    for each in results.plan.endpoints:
        own = results.endpoints.get(each["name"])
        # A column's name alone says nothing of a cut or a visit.
        is_bare = each["name"] == each["outcome"] and "outcome_label" not in each
        rows.append((view_of(own.trial).name if own and is_bare else each["name"], own))
    return rows


def table(results: Results) -> TextTable:
    trial, adjusts = results.trial, results.plan.multiplicity in ("holm", "sequence")
    control, *arms = shown_arms(trial)
    several = len(arms) > 1
    header = [
        "Endpoint: what is observed; effect",
        *(["Arm", "In that arm"] if several else [trial.arm_label(arms[0])]),
        trial.arm_label(control),
        "n",
        f"Effect ({level_text(results.plan.level)} CI)",
        "p",
        *["Family p"] * adjusts,
    ]
    rows = []
    for name, own in _in_order(results):
        for arm in arms:
            first = (name + _shown_as(own)) * (arm == arms[0])
            cells = [first, *[trial.arm_label(arm)] * several, *_cells(own, arm)]
            rows.append(cells[: len(header)])
    frame = results.to_frame()
    measures = {own.primary.endpoint: own.measure for _, own in _in_order(results) if own}
    data = frame[frame.primary & (frame.measure == frame.endpoint.map(measures).fillna(""))]
    data = pd.concat([data.endpoint, data.drop(columns="endpoint")], axis=1)
    return TextTable("Endpoints", header, rows, data, text_columns=1 + several)


def _shown_as(results: Results | None) -> str:
    if results is None:
        return ""
    view = view_of(results.trial)
    observed = view.observed_heading.removeprefix("Observed ")
    unit, at_horizon = view.effect_unit, "{horizon}" in view.words.axis
    effect = view.say(view.words.axis) if at_horizon else column_name(results.measure)
    return (
        f": {observed[0].lower()}{observed[1:]}; {effect[0].lower()}{effect[1:]}"
        + f"{',' * at_horizon} in {unit}".replace("in per ", "per ") * bool(unit)
    )


def _cells(results: Results | None, arm: str) -> list[str]:
    if results is None or arm not in results.trial.arms[1:]:
        return [*[ABSENT] * 3, "not available", ABSENT, ABSENT]
    view, each = view_of(results.trial), results.get(results.primary_estimator, arm)
    trial = results.trial
    used = trial.batch.arm[0, diagnostics.outcomes_used(trial, results.primary_estimator)]
    return [
        *(view.observed_cells()[index] for index in (shown_arms(trial).index(arm), 0)),
        "\u00a0/\u00a0".join(f"{(used == index).sum():,}" for index in (trial.arms.index(arm), 0)),
        scale_of(results).of_estimate(each),
        p_value(each.p_value),
        p_value(each.p_adjusted),
    ]


def caption(results: Results) -> str:
    analyses = [results, *results.endpoints.values()]
    return (
        f"n counts, in the arm and in control, the patients {whose_outcomes(analyses)}. "
        + "What is observed leaves those outcomes out. "
        * any(each.trial.imputed.any() or each.primary_estimator in MMRM for each in analyses)
        + "What is observed includes those whom a complete-case analysis leaves out. "
        * any(ESTIMATORS[each.primary_estimator].missing == "cc" for each in analyses)
        + "Effects are adjusted, and compare with control. "
        + '"Family p" allows for the other tests. '
        * (results.plan.multiplicity in ("holm", "sequence"))
        + f"{family(results.plan, len(results.trial.arms) - 1)}"
    )


def family(plan: Plan, arms: int | None, was: str = "was") -> str:
    """``arms`` counts those compared with control, if that is known."""
    endpoints = 1 + len(plan.endpoints)
    tests = (
        f"{counted(endpoints * arms, 'test')} ({counted(endpoints, 'endpoint')}, "
        f"{counted(arms, 'comparison')} with control)"
        if arms
        else f"tests of {counted(endpoints, 'endpoint')}, each for every arm against control"
    )
    if plan.multiplicity not in ("holm", "sequence"):
        return f"No allowance {was} made across the {tests}, so secondary results are exploratory."
    method = (
        "Holm's method"
        if plan.multiplicity == "holm"
        else "a fixed sequence: each endpoint is tested only if all before it are significant"
        + ", with Holm's method over its arms" * (arms != 1)
    )
    with_margin = ["the primary endpoint"] * bool(plan.margin)
    with_margin += [each["name"] for each in plan.endpoints if each.get("margin")]
    margin = (
        f" For {listed(with_margin)} the test in it is of non-inferiority, with its one-sided p "
        "doubled."
    )
    return (
        f"The error rate over the family of {tests} {was} controlled by {method}."
        f"{margin * bool(with_margin)} The intervals are not adjusted."
    )


def remarks(results: Results) -> list[str]:
    """What the table cannot show: another population, a margin, and the cautions."""
    found = []
    for name, own in results.endpoints.items():
        verdicts = [verdict(own, e) for e in own.primaries if e.available and own.plan.margin]
        found += [f"{name}. {text}" for text in (_own_population(results, own), *verdicts) if text]
    return found + cautions(results)


def _own_population(results: Results, own: Results) -> str:
    differs = filters_of(own.trial, population=True) != filters_of(results.trial, population=True)
    return population(own.trial) if differs else ""


def cautions(results: Results) -> list[str]:
    """Those of the secondary endpoints, and why any has no result."""
    found = [f"{name} has no result. {why}" for name, why in results.failed_endpoints.items()]
    for name, own in results.endpoints.items():
        notes = [*own.trial.warnings, *(note for each in own.primaries for note in each.notes)]
        found += [f"{name}: {n}" for n in dict.fromkeys(notes) if n not in results.trial.warnings]
    return found


def assumptions(results: Results) -> list[str]:
    """What was assumed in reading a secondary endpoint, beyond what holds for the primary."""
    return [
        f"{name}: {note}"
        for name, own in results.endpoints.items()
        for note in own.trial.notes
        if note not in results.trial.notes
    ]


def as_run(results: Results) -> Iterator[str]:
    for name, own in results.endpoints.items():
        trial, view = own.trial, view_of(own.trial)
        covariates = listed(map(trial.label, trial.plan.covariates)) or "none"
        lacking = int(trial.flow.no_outcome.sum())
        handled = "weighted for" if trial.plan.missing_outcome == "weight" else "excluded"
        was = "was" if any(each.available for each in own.primaries) else "could not be"
        sentences = [
            f"{name}. {outcome_source(trial)}",
            f'Its file is "{trial.table.name}".' * (trial.table.name != results.trial.table.name),
            _own_population(results, own),
            f"The effect {was} estimated as {view.say(view.words.estimand)}, by "
            f'"{own.primary.label}", in {counted(patients_used(own), "patient")}.',
            f"Its covariates were {covariates}." * (own.plan.covariates != results.plan.covariates),
            f"Those without it (n = {lacking:,}) were {handled}."
            * bool(lacking and not trial.visit),
            imputation(trial),
            non_inferiority(own),
        ]
        yield " ".join(filter(None, sentences))
