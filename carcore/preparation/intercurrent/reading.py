"""Each patient's intercurrent event, from the plan's columns or from their missing outcomes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carcore.conventions.events import is_no
from carcore.errors import DataError, PlanError, counted, nearest, quoted
from carcore.estimation.imputation.strategies import NO_EVENT, Events, code_of, first_of_final_gap
from carcore.outcomes import Outcome, Repeated
from carcore.preparation.intercurrent.event_visits import EventVisits
from carcore.preparation.rows.patients import Patients
from carcore.preparation.rows.records import conflicts, value_codes
from carcore.preparation.stages.records import Records
from carcore.table import Column, Levels


@dataclass(frozen=True)
class ReadEvents:
    """Each array has an entry for each of ``Patients``. Only the randomized have events."""

    events: Events
    reason: np.ndarray  # its name; "" if none is recorded
    notes: list[str]
    warnings: list[str]


def read_events(
    records: Records, patients: Patients, outcome: Outcome, is_randomized: np.ndarray
) -> ReadEvents:
    return _Reader(records, patients, is_randomized).read(outcome)


class _Reader:
    def __init__(self, records: Records, patients: Patients, is_randomized: np.ndarray) -> None:
        assert records.plan.intercurrent
        self._keys = records.plan.intercurrent
        self._records = records
        self._patients = patients
        self._is_randomized = is_randomized
        self._notes: list[str] = []
        self._warnings: list[str] = []

    def read(self, outcome: Outcome) -> ReadEvents:
        reasons = self._reasons()
        reason = np.array([*reasons.names, ""], dtype=object)[reasons.codes]
        if isinstance(outcome, Repeated):
            first = self._first_affected(outcome, reason)
            has_event = self._is_randomized & (first < len(outcome.visits))
        else:
            first = np.zeros(self._patients.n, int)
            has_event = self._is_randomized & self._affected_at_the_one_visit(outcome, reason)
        strategy = self._strategies(reasons, has_event)
        reason[strategy == NO_EVENT] = ""
        return ReadEvents(Events(strategy, first), reason, self._notes, self._warnings)

    def _reasons(self) -> Levels:
        """Each randomized patient's reason. A flag's "no" is none, unless it has a strategy."""
        if not self._keys.reason:
            return Levels(np.full(self._patients.n, -1), (), ())
        levels = self._column(self._keys.reason).levels
        if self._keys.reason not in self._records.plan.exact_labels:
            levels = levels.with_spellings_merged()
        listed = self._listed(levels)
        denials = [i for i, name in enumerate(levels.names) if is_no(name) and i not in listed]
        if denials:
            names = quoted(levels.names[i] for i in denials)
            self._notes.append(f'In "{self._keys.reason}", {names} was taken as no reason.')
        codes = np.where(np.isin(levels.codes, denials), -1, levels.codes)
        return Levels(codes, levels.values, levels.names)

    def _listed(self, reasons: Levels) -> dict[int, str]:
        """The strategy of each level that the plan lists."""
        if not isinstance(self._keys.strategy, Mapping):
            return {}
        by_reason = self._keys.strategy.items()
        return {level: strategy for name, strategy in by_reason for level in reasons.find(name)}

    def _first_affected(self, outcome: Repeated, reason: np.ndarray) -> np.ndarray:
        """(n,) k, which is T for a patient without an event."""
        n_visits = len(outcome.visits)
        name = self._keys.visit
        if not name:
            first = first_of_final_gap(outcome.by_visit)
            remedy = 'If they had one, give the first visit that it affects ("visit").'
            self._warn_of_reasons(reason, first == n_visits, "an outcome at the last visit", remedy)
            return first

        column = self._column(name)
        levels = column.levels
        visits = EventVisits(outcome.visits, self._records.rows, self._records.long)
        positions = visits.positions(levels.names, name, self._notes)
        for level, position in enumerate(positions):
            if position is None:
                unknown = levels.names[level]
                raise DataError(
                    f'"{name}" is "{unknown}" for {self._who(levels.codes == level)}, which is not '
                    f"one of the visits. {nearest(unknown, outcome.visits)} Give the first visit "
                    "that the event affects, or leave it blank if there was none."
                )
        remedy = "If they had one, fill in the first visit that it affects."
        self._warn_of_reasons(reason, column.missing, f'no "{name}"', remedy)
        return np.array([*positions, n_visits], int)[levels.codes]

    def _warn_of_reasons(
        self, reason: np.ndarray, lacks_event: np.ndarray, sign: str, remedy: str
    ) -> None:
        if (doubtful := lacks_event & (reason != "")).any():
            self._warnings.append(
                f'"{self._keys.reason}" gives a reason ({quoted(np.unique(reason[doubtful]))}) for '
                f"{self._who(doubtful)}, with {sign}. That counts as no intercurrent event. "
                f"{remedy}"
            )

    def _affected_at_the_one_visit(self, outcome: Outcome, reason: np.ndarray) -> np.ndarray:
        name = self._keys.visit or self._keys.reason
        if not name:
            return outcome.missing
        if self._keys.visit:
            is_affected = ~self._column(name).missing
            self._warnings.append(
                f'One visit is analysed, so every patient with a value of "{name}" counts as '
                "affected, whichever visit it names. Blank any that come after the outcome."
            )
        else:
            is_affected = reason != ""
        if is_affected[self._is_randomized].all():
            raise DataError(
                f'Every patient has a value of "{name}", so all would have had an intercurrent '
                'event. Declare the value that means none as a missing code ("missing_codes").'
            )
        return np.asarray(is_affected)

    def _strategies(self, reasons: Levels, has_event: np.ndarray) -> np.ndarray:
        if isinstance(self._keys.strategy, str):
            return np.where(has_event, code_of(self._keys.strategy), NO_EVENT)
        listed = self._listed(reasons)
        for level in np.unique(reasons.codes[has_event & (reasons.codes >= 0)]).tolist():
            if level not in listed:
                raise PlanError(
                    f'The reason "{reasons.names[level]}" has no strategy, and '
                    f'"{self._keys.reason}" gives it for '
                    f"{self._who(has_event & (reasons.codes == level))}. Add it to "
                    '"strategy" in "intercurrent".'
                )
        if absent := [name for name in self._keys.strategy if not reasons.find(name)]:
            self._notes.append(
                f'No patient has the reason {quoted(absent)} in "{self._keys.reason}".'
            )
        self._check_blank_reasons(has_event & (reasons.codes < 0))
        codes = np.full(len(reasons.names) + 1, NO_EVENT)
        for level, strategy in listed.items():
            codes[level] = code_of(strategy)
        return np.where(has_event, codes[reasons.codes], NO_EVENT)

    def _check_blank_reasons(self, is_blank: np.ndarray) -> None:
        if not is_blank.any():
            return
        blank = f'"{self._keys.reason}" is blank for {self._who(is_blank)}'
        if self._keys.visit:
            raise DataError(
                f'{blank}, where "{self._keys.visit}" shows an event. Fill in the reason, which '
                "decides the strategy."
            )
        self._notes.append(
            f"{blank}, whose last outcome is missing. That counts as no intercurrent event, and "
            "as missing at random."
        )

    def _column(self, name: str) -> Column:
        """A cell for each patient, blank for those who were not randomized."""
        records = self._records
        column = self._patients.gather(name).column
        if records.long:
            self._refuse_change(records.long.rows.column(name), records.long.patient)
        else:
            # A cell on another of the patient's rows may be about a later time than this record's.
            blank_record = np.zeros(self._patients.n, bool)
            blank_record[: self._patients.n_records] = records.rows.column(name).missing
            if (elsewhere := blank_record & ~column.missing & self._is_randomized).any():
                self._warnings.append(
                    f'"{name}" is blank on the analysed record of {self._who(elsewhere)}, though '
                    "other rows hold it. The record was believed, so that counts as no event."
                )
            column = column.without(blank_record)
        return column.without(~self._is_randomized)

    def _refuse_change(self, column: Column, patient: np.ndarray) -> None:
        varies = conflicts(value_codes(column), patient, ~column.missing, self._patients.n)
        if (varies := varies & self._is_randomized).any():
            values = column.take(np.flatnonzero(patient == varies.argmax())).levels.names
            raise DataError(
                f'"{column.name}" changes between visits for {self._who(varies)}, who has '
                f"{quoted(values)}. A patient has at most one intercurrent event: keep the first."
            )

    def _who(self, among: np.ndarray) -> str:
        """Count these patients, and name the first."""
        first = np.flatnonzero(among)[:1]
        name = self._patients.name_of(int(first[0]))
        return (
            name if among.sum() == 1 else f"{counted(int(among.sum()), 'patient')}, such as {name}"
        )
