"""The table of endpoints, and what is said under it."""

from collections.abc import Iterator

import pandas as pd

from carapp.elements.names import shown_arms
from carapp.elements.numbers import ABSENT, level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.wording.findings import outcome_source
from carapp.wording.patients import patients_used
from carapp.wording.tables import TextTable, column_name
from carcore import Plan, Results
from carcore.errors import counted, listed


def _in_order(results: Results) -> list[tuple[str, Results | None]]:
    """None stands for one that failed."""
    name = view_of(results.trial).name
    names = (each["name"] for each in results.plan.endpoints)
    return [
        (f"{name[0].upper()}{name[1:]} (primary)", results),
        *((name, results.endpoints.get(name)) for name in names),
    ]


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
    unit = view.effect_unit
    return (
        f": {observed[0].lower()}{observed[1:]}; {column_name(results.measure).lower()}"
        + f" in {unit}".replace("in per ", "per ") * bool(unit)
    )


def _cells(results: Results | None, arm: str) -> list[str]:
    if results is None or arm not in results.trial.arms[1:]:
        return [*[ABSENT] * 3, "not available", ABSENT, ABSENT]
    view, each = view_of(results.trial), results.get(results.primary_estimator, arm)
    pair = shown_arms(results.trial).index(arm), 0
    return [
        *(view.observed_cells()[index] for index in pair),
        "\u00a0/\u00a0".join(f"{view.observed.n.iloc[index]:,}" for index in pair),
        scale_of(results).of_estimate(each),
        p_value(each.p_value),
        p_value(each.p_adjusted),
    ]


def caption(results: Results) -> str:
    has_visits = any(own and own.trial.visit for _, own in _in_order(results))
    return (
        "n is the patients with that outcome, in the arm and in control"
        + "; a mixed model also uses those seen only at other visits" * has_visits
        + ". Effects are adjusted, and compare with control. "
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
    margin = " The primary test in it is of non-inferiority, with its one-sided p doubled."
    return (
        f"The error rate over the family of {tests} {was} controlled by {method}."
        f"{margin * bool(plan.margin)} The intervals are not adjusted."
    )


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
        file = f' Its file is "{trial.table.name}".' * (
            trial.table.name != results.trial.table.name
        )
        lacking = int(trial.flow.no_outcome.sum())
        handled = "weighted for" if trial.plan.missing_outcome == "weight" else "excluded"
        yield (
            f"{name}. {outcome_source(trial)}{file} The effect was estimated as "
            f'{view.say(view.words.estimand)}, by "{own.primary.label}", in '
            f"{counted(patients_used(own), 'patient')}."
            + f" Its covariates were {covariates}."
            * (trial.plan.covariates != results.plan.covariates)
            + f" Those without it (n = {lacking:,}) were {handled}."
            * bool(lacking and not trial.visit)
        )
