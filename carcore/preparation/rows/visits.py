"""An outcome's visits, from the rows of a long file or the columns of a wide one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from carcore import limits
from carcore.conventions import redcap
from carcore.conventions.visits import BASELINE, in_time_order, why_no_outcome
from carcore.errors import DataError, RepeatedSubjectsError, counted, quoted
from carcore.outcomes import Repeated
from carcore.outcomes.continuous import derived_numbers
from carcore.plan import AVERAGE, Plan, Visits
from carcore.plan.parts import check_visit_count
from carcore.preparation.rows.primary_visit import ByVisit, repeated_outcome
from carcore.preparation.rows.records import conflicts, imputed_records, value_codes
from carcore.preparation.rows.schedule import (
    COPY,
    Schedule,
    marked_visits,
    order_visits,
    redundant_visits,
    visit_words,
)
from carcore.preparation.rows.selection import Selection
from carcore.table import Column
from carcore.table.matching import find_level

_ARM_GAP = 1000  # in choosing a patient's record, a blank arm outweighs every other gap


class LongVisits:
    """The rows of the visits that a plan uses, and one of them to stand for each patient.

    A baseline visit that is left out by default keeps its rows, which may hold the arm and the
    covariates. Their ``visit`` is -1.
    """

    def __init__(
        self,
        kept: Selection,
        visits: Visits,
        outcome: str | None = None,
        baselines: Sequence[str] = (),
    ) -> None:
        """``outcome`` and the ``baselines`` columns show which visits only repeat other values."""
        column = self.column = str(visits.column)
        self._whole = kept.unfiltered(column)
        self._levels = self._whole.levels.with_spellings_merged()
        self._joint_name = redcap.joint_names(self._levels.names)
        self._primary = self.name_of(visits.primary) if visits.primary else None
        self._unplaced = kept.narrowed(kept.rows[self._whole.missing[kept.rows]])

        labels = np.array([*map(self._joint_name.get, self._levels.names), None], dtype=object)
        visit_of_row = pd.Series(labels[self._levels.codes], dtype="category")
        in_rows = list(visit_of_row[kept.rows].dropna().unique())
        listed = list(dict.fromkeys(map(self.name_of, visits.values)))
        self._odd = _odd_by_name(kept, column, listed or in_rows)
        if outcome:
            others = [name for name in listed or in_rows if name not in self._odd]
            visit_of_kept = visit_of_row[kept.rows].reset_index(drop=True)
            self._odd |= _odd_by_value(kept, column, visit_of_kept, others, outcome, baselines)
        used = listed or [
            name for name in in_rows if name not in self._odd or name == self._primary
        ]
        used = used or in_rows  # names that all look odd tell nothing
        check_visit_count(len(used))
        self._schedule = _schedule(kept, column, used, self._odd, is_listed=bool(listed))
        self.in_file = list(visit_of_row.cat.categories)
        self.names = [
            name for name in self._schedule.visits if name in used and name in self.in_file
        ]

        visit = pd.Index(self.names).get_indexer(pd.Index(visit_of_row))
        if not (visit[kept.rows] >= 0).any():
            raise DataError(
                f'No row is left at the visits of "{column}". Check them, and the filters.'
            )
        baselines = [name for name, kind in self._odd.items() if kind == BASELINE]
        is_used = (visit >= 0) | visit_of_row.isin(baselines).to_numpy()
        self.rows = kept.narrowed(kept.rows[is_used[kept.rows]], column, is_used)
        self.visit = visit[self.rows.rows]
        self.patient = self._number_the_patients()

    @property
    def certain_primary(self) -> str | None:
        """The primary visit if it is stated, or if the names settle it."""
        scheduled = [name for name in self.names if name not in self._odd] or self.names
        last = self._schedule.last(scheduled)
        return self._primary or (last if self._schedule.is_surely_last(last, scheduled) else None)

    def name_of(self, value: object) -> str:
        """The visit that a plan's value means. One that the file lacks stays as it is written."""
        if value == AVERAGE or not self._levels.find(value):
            return str(value)
        level = find_level(self._levels, value, self._whole.name)
        return self._joint_name[self._levels.names[level]]

    def _number_the_patients(self) -> np.ndarray:
        subject = self.rows.column(str(self.rows.subject))
        if subject.missing.any():
            raise DataError(
                f'"{subject.name}" is missing in row {subject.rows[subject.missing][0]}, so '
                "that visit belongs to no patient. Fill it in."
            )
        patient = np.asarray(pd.factorize(subject.series)[0])
        pairs = pd.DataFrame({"patient": patient, "visit": self.visit})
        repeats = np.flatnonzero(pairs.duplicated() & (self.visit >= 0))
        if len(repeats):
            visit = self.visit[repeats[0]]
            who = subject.take(repeats[:1]).levels.names
            at_visit = self.rows.narrowed(self.rows.rows[self.visit == visit])
            raise RepeatedSubjectsError(
                f"The data need one row per patient and visit, but {quoted(who)} has "
                f'several at "{self.names[visit]}". There, {at_visit.repeats(subject.name)}'
            )
        return patient

    def without_a_visit(self, outcome: str) -> list[str]:
        column = self._unplaced.column(outcome)
        rows = column.rows[~column.missing]
        if not len(rows):
            return []
        return [
            f'"{outcome}" has a value but no visit in {counted(len(rows), "row")}, such as row '
            f"{rows[0]}. It is left out: fill in the visit if it is one of those analysed."
        ]

    def records(self, plan: Plan) -> Selection:
        """Each patient's row with the fewest gaps in what was fixed at baseline."""
        gaps = np.zeros(len(self.patient), int)
        for name in dict.fromkeys([plan.treatment, *plan.strata, *plan.covariates]):
            column = self.rows.column(name)
            self._refuse_change(column)
            gaps[column.missing] += _ARM_GAP if name == plan.treatment else 1
        by_patient_then_gaps = np.lexsort([self.visit < 0, gaps, self.patient])
        is_first = np.diff(self.patient[by_patient_then_gaps], prepend=-1) > 0
        return self.rows.narrowed(self.rows.rows[by_patient_then_gaps[is_first]])

    def _refuse_change(self, column: Column) -> None:
        n = self.patient.max() + 1
        varies = conflicts(value_codes(column), self.patient, ~column.missing, n)
        if varies.any():
            raise DataError(
                f'"{column.name}" changes between visits for '
                f"{counted(int(varies.sum()), 'patient')}, as in row "
                f"{column.rows[varies[self.patient]][0]}. Arms, strata and covariates are fixed "
                'at baseline: take it from the baseline visit ("baseline").'
            )

    def outcome(self, plan: Plan, compared: np.ndarray, notes: list[str]) -> Repeated:
        """The outcomes of the patients whose records are at the positions ``compared``."""
        rows = np.flatnonzero(np.isin(self.patient, compared) & (self.visit >= 0))
        cells = self.patient[rows], self.visit[rows]
        values = np.full((self.patient.max() + 1, len(self.names)), np.nan)
        values[cells] = derived_numbers(lambda name: self.rows.column(name).take(rows), plan, notes)
        imputed = np.zeros(values.shape, bool)
        imputed[cells] = imputed_records(self.rows)[rows]
        if any(name != joint for name, joint in self._joint_name.items()):
            notes.append("Events whose names differ only in REDCap's arm were taken as one visit.")
        by_visit = ByVisit(
            self._schedule,
            self.names,
            values[compared],
            imputed[compared],
            self._odd,
            self.in_file,
        )
        return repeated_outcome(by_visit, self._primary, plan, notes)


def _schedule(
    kept: Selection, column: str, used: list[str], odd: dict[str, str], is_listed: bool
) -> Schedule:
    """A visit that is left out joins the schedule only if that keeps every name timed."""
    schedule = order_visits(used, kept, column, is_listed)
    repeating = [
        name for name, kind in odd.items() if kind in (BASELINE, COPY) and name not in used
    ]
    for name in repeating:
        wider = order_visits([*schedule.visits, name], kept, column)
        if wider.source == "times":
            schedule = wider
    return schedule


def _odd_by_name(kept: Selection, column: str, names: list[str]) -> dict[str, str]:
    """Those of these visits whose names show that they are no scheduled outcome."""
    words = visit_words(kept, column)
    return {name: kind for name in names if (kind := why_no_outcome(words.get(name, name)))}


def _odd_by_value(
    kept: Selection,
    column: str,
    visit: pd.Series,
    names: list[str],
    outcome: str,
    baselines: Sequence[str],
) -> dict[str, str]:
    """Those that ADaM's marks or the outcomes show to be the baseline or a copy."""
    outcomes = kept.column(outcome).numbers
    marked = marked_visits(kept, visit, ~np.isnan(outcomes))
    odd = {name: marked[name] for name in names if name in marked}
    others = [name for name in names if name not in odd]
    if len(others) > 2 * limits.VISITS:  # so many are refused, and would take much memory here
        return odd
    patient, ids = pd.factorize(kept.column(str(kept.subject)).series)

    def by_patient(numbers: np.ndarray, among: np.ndarray) -> np.ndarray:
        rows = among & (patient >= 0) & ~np.isnan(numbers)
        values = np.full(len(ids), np.nan)
        values[patient[rows]] = numbers[rows]
        return values

    values = {name: by_patient(outcomes, (visit == name).to_numpy()) for name in others}
    at_baseline = [by_patient(numbers, patient >= 0) for numbers in _numbers_of(kept, baselines)]
    return odd | redundant_visits(values, at_baseline, order_visits(others, kept, column).timed)


def baseline_columns(plan: Plan) -> list[str]:
    """The columns that could hold the outcome's own baseline value."""
    return [*plan.covariates, plan.change_from] if plan.change_from else list(plan.covariates)


def _numbers_of(rows: Selection, names: Sequence[str]) -> list[np.ndarray]:
    return [rows.column(name).numbers for name in names if rows.column(name).holds_numbers]


def wide_outcome(rows: Selection, plan: Plan, compared: np.ndarray, notes: list[str]) -> Repeated:
    """The outcomes of the records at the positions ``compared``, from a column for each visit."""
    assert plan.visits
    names = in_time_order(plan.visits.columns)

    def source(name: str) -> Column:
        return rows.column(name).take(compared)

    columns = [derived_numbers(source, replace(plan, outcome=name), notes) for name in names]
    values = np.column_stack(columns)
    as_measured = {name: rows.column(name).numbers for name in names}
    odd = redundant_visits(as_measured, _numbers_of(rows, baseline_columns(plan)), names)
    odd |= {name: kind for name in names if (kind := why_no_outcome(name))}
    schedule = Schedule(names, "plan", [])
    by_visit = ByVisit(schedule, names, values, np.zeros(values.shape, bool), odd, names)
    return repeated_outcome(by_visit, str(plan.visits.primary or plan.outcome), plan, notes)
