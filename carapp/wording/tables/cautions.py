"""The cautions on estimates, numbered alike in the tables and in the list under them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from carapp.elements.names import (
    arm_name,
    estimator_name,
)
from carapp.wording.tables.text_table import TextTable
from carcore import Estimate, Results, diagnostics
from carcore.errors import listed
from carcore.preparation import Trial

_MOST_NAMED = 3  # of the estimators that share a caution; more are only counted


def with_notes(
    table: TextTable, in_rows: Sequence[Estimate | None], among: Sequence[Estimate]
) -> TextTable:
    """Add a column for the numbers of the rows' cautions, if any row has one."""
    notes_by_row = [estimate.notes if estimate else () for estimate in in_rows]
    if not any(notes_by_row):
        return table
    numbers = _note_numbers(among)
    rows = [
        [*row, ", ".join(map(str, sorted(numbers[note] for note in notes)))]
        for row, notes in zip(table.rows, notes_by_row, strict=True)
    ]
    return replace(table, header=[*table.header, "Cautions"], rows=rows)


def numbered_cautions(trial: Trial, estimates: Sequence[Estimate]) -> list[str]:
    """Each distinct note once, with its number in the tables and the estimators that carry it."""

    def names(some: Iterable[Estimate]) -> list[str]:
        return list(dict.fromkeys(estimator_name(trial, estimate.estimator) for estimate in some))

    cautions = []
    for note, index in _note_numbers(estimates).items():
        carrying = [estimate for estimate in estimates if note in estimate.notes]
        carriers = names(carrying)
        if len(carriers) <= _MOST_NAMED:
            about = "; ".join(carriers)
        elif carriers == names(estimates):
            about = "every estimator shown"
        else:
            about = f"the {len(carriers)} estimators marked {index} in the tables"
        cautions.append(f"{index}. {note} ({about}{_where(trial, carrying)})")
    return cautions


def _where(trial: Trial, carrying: Sequence[Estimate]) -> str:
    """The arms of a caution that not all of them have, and whether the primary measure has it."""
    text = ""
    arms = dict.fromkeys(estimate.arm for estimate in carrying)
    if len(arms) < len(trial.arms) - 1:
        text += f", for {listed(arm_name(trial, arm) for arm in arms)}"
    if all(estimate.measure != trial.measure for estimate in carrying):
        text += ", under other measures"
    return text


def visit_cautions(results: Results) -> list[str]:
    """The cautions of the plotted mixed model that are not already given for the primary visit."""
    plotted = diagnostics.visit_estimator(results)
    already_given = {note for estimate in results.main for note in estimate.notes}
    cautions = [
        f'At "{estimate.visit}": {note}'
        for estimate in results.estimates
        if estimate.estimator == plotted
        for note in estimate.notes
        if note not in already_given
    ]
    return list(dict.fromkeys(cautions))


def _note_numbers(estimates: Sequence[Estimate]) -> dict[str, int]:
    notes = dict.fromkeys(note for estimate in estimates for note in estimate.notes)
    return {note: index for index, note in enumerate(notes, 1)}
