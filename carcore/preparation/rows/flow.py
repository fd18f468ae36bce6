"""What became of every patient, and what the files leave in doubt about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from carcore.conventions.arms import is_not_randomized
from carcore.errors import counted, listed, quoted
from carcore.preparation.roles.arms import NO_ARM, OTHER_ARM
from carcore.preparation.rows.patients import Gathered, Patients
from carcore.preparation.rows.selection import Selection


@dataclass(frozen=True)
class Flow:
    """Arrays count patients by arm. From ``no_record`` on, they are of the population."""

    rows_read: int
    rows_kept: int
    knows_patients: bool  # false if filters removed rows and no subject column says whose
    no_arm: int
    arm_filters: tuple[str, ...]  # baseline filters that left some of those without one
    other_arms: int
    left_out: tuple[int, int]  # of those two, the ones in the population
    outside: np.ndarray  # allocated, but outside the population
    in_population: np.ndarray
    no_record: np.ndarray
    no_outcome: np.ndarray  # with or without a record
    imputed: np.ndarray
    analysed: np.ndarray
    weighted_for: np.ndarray  # of those with no outcome
    at_other_visits: np.ndarray  # of those with no outcome, whom a mixed model still uses
    further_rows: int  # of a patient's visits, beyond one each
    filled: np.ndarray  # of those with no outcome, for whom a strategy imputes one
    discarded: np.ndarray  # of those with no outcome, who had a value set aside as hypothetical
    failed_by_event: np.ndarray  # of the analysed, counted as failures for an intercurrent event
    failed_by_gap: np.ndarray  # of the analysed, counted as failures for want of an outcome

    @property
    def allocated(self) -> np.ndarray:
        return self.outside + self.in_population

    @property
    def dropped(self) -> np.ndarray:
        return self.in_population - self.analysed


def arm_doubts(patients: Patients, treatment: Gathered, arm: np.ndarray) -> Iterator[str]:
    """Warnings on patients who may have been randomized, and whom no compared arm counts."""
    column = treatment.column
    inside = patients.in_population
    if lost := int((treatment.unknown & inside).sum()):
        yield (
            f"The arm of {counted(lost, 'patient')} without a record could not be recovered, so "
            f'no arm counts them. If they were randomized, take "{column.name}" from a baseline '
            "table."
        )
    if blank := int(((arm == NO_ARM) & inside & ~column.missing).sum()):
        yield _on_other_rows(column.name, blank, "who are left out")
    if undecided := int((patients.undecided & (arm != OTHER_ARM)).sum()):
        yield (
            f"The filters on {quoted(patients.population_filters)} could not all be applied to "
            f"{counted(undecided, 'patient')} whom only the baseline table has. They are counted "
            "outside the population; take those columns from the baseline table to place them."
        )


def vanished_arms(patients: Patients, treatment: Gathered) -> Iterator[str]:
    levels = treatment.column.levels.with_spellings_merged()
    gone = np.setdiff1d(levels.codes[patients.in_population], levels.codes[patients.has_record])
    names = [levels.names[code] for code in gone[gone >= 0]]
    if names := [name for name in names if not is_not_randomized(name)]:
        yield (
            f"No patient in arm {quoted(names)} has a record left, so it is not compared. Check "
            'the filters, or name the arms to compare ("arms").'
        )


def unused_values(
    rows: Selection, gathered: Mapping[str, Gathered], analysed: np.ndarray
) -> Iterator[str]:
    """Warnings on gaps in the analysed records that the same patients' other rows would fill."""
    for name, values in gathered.items():
        blank = rows.column(name).missing[analysed] & ~values.column.missing[analysed]
        if blank.any():
            yield _on_other_rows(name, int(blank.sum()), "for whom it is analysed as a gap")


def unrecovered(
    gathered: Mapping[str, Gathered], who: np.ndarray, consequence: str
) -> Iterator[str]:
    counts = {name: int(values.unknown[who].sum()) for name, values in gathered.items()}
    if parts := [f'"{name}" ({counted(n, "patient")})' for name, n in counts.items() if n]:
        yield (
            f"For patients without a record, no other row gives {listed(parts)}. {consequence} "
            "Take such columns from a baseline table or visit."
        )


def _on_other_rows(name: str, count: int, consequence: str) -> str:
    return (
        f'"{name}" is blank on the chosen record of {counted(count, "patient")}, {consequence}, '
        'though their other rows hold it. Add it as a baseline column ("baseline") to use it.'
    )
