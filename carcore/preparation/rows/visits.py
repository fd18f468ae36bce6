"""An outcome's visits, from the rows of a long file or the columns of a wide one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from carcore.conventions import adam
from carcore.conventions.visits import in_time_order
from carcore.errors import DataError, PlanError, RepeatedSubjectsError, counted, nearest, quoted
from carcore.outcomes import Repeated
from carcore.outcomes.continuous import derived_numbers
from carcore.plan import AVERAGE, Plan, Visits
from carcore.plan.parts import check_visit_count
from carcore.preparation.rows.records import conflicts, imputed_records, value_codes
from carcore.preparation.rows.selection import Selection
from carcore.table import Levels
from carcore.table.matching import find_level


def in_visit_order(
    names: Sequence[str], rows: Selection | None = None, column: str = ""
) -> list[str]:
    """Sorted by the column's numbers or its numeric twin's; else by the numbers in the names."""
    for source in (column, *adam.numeric_twins(column)):
        if rows and source in rows.names and rows.unfiltered(source).holds_numbers:
            cells = rows.unfiltered(column)
            numbers = pd.Series(rows.unfiltered(source).numbers)
            first = {name: numbers[cells.matches([name])].min() for name in names}
            return sorted(names, key=lambda name: np.nan_to_num(first[name], nan=np.inf))
    return in_time_order(names)


class LongVisits:
    """The rows of the visits that a plan uses, and one of them to stand for each patient."""

    def __init__(self, kept: Selection, visits: Visits) -> None:
        name = str(visits.column)
        whole = kept.unfiltered(name)
        self.levels = levels = whole.levels.with_spellings_merged()
        codes = [
            find_level(levels, value, name)
            for value in visits.values
            if not _is_absent(levels, value)
        ]
        in_file = levels.codes[kept.rows]
        codes = codes if visits.values else pd.unique(in_file[in_file >= 0]).tolist()
        check_visit_count(len(codes))
        self.absent = [str(value) for value in visits.values if _is_absent(levels, value)]
        self.names = in_visit_order(
            list(dict.fromkeys(levels.names[code] for code in codes)), kept, name
        )
        place = {levels.names.index(visit): t for t, visit in enumerate(self.names)}
        visit = np.array([place.get(code, -1) for code in range(len(levels.names))] + [-1])[
            levels.codes
        ]
        self._unplaced = kept.narrowed(kept.rows[whole.missing[kept.rows]])
        self.rows = kept.narrowed(kept.rows[visit[kept.rows] >= 0], name, visit >= 0)
        self.visit = visit[self.rows.rows]
        if not len(self.visit):
            raise DataError(
                f'No row is left at the visits of "{name}". Check them, and the filters.'
            )
        subject = self.rows.column(str(kept.subject))
        if subject.missing.any():
            raise DataError(
                f'"{subject.name}" is missing in row {subject.rows[subject.missing][0]}, so '
                "that visit belongs to no patient. Fill it in."
            )
        self.patient = pd.factorize(subject.series)[0]
        self._refuse_duplicates(subject.name)

    def _refuse_duplicates(self, subject: str) -> None:
        twice = pd.Series(self.patient * len(self.names) + self.visit).duplicated().to_numpy()
        if twice.any():
            t, who = self.visit[twice][0], self.rows.column(subject).take(np.flatnonzero(twice)[:1])
            at_visit = self.rows.narrowed(self.rows.rows[self.visit == t])
            raise RepeatedSubjectsError(
                f"The data need one row per patient and visit, but {quoted(who.levels.names)} has "
                f'several at "{self.names[t]}". There, {at_visit.repeats(subject)}'
            )

    def without_a_visit(self, outcome: str) -> list[str]:
        column = self._unplaced.column(outcome)
        if not len(rows := column.rows[~column.missing]):
            return []
        return [
            f'"{outcome}" has a value but no visit in {counted(len(rows), "row")}, such as row '
            f"{rows[0]}. It is left out: fill in the visit if it is one of those analysed."
        ]

    def records(self, plan: Plan) -> Selection:
        """Each patient's row with the fewest gaps in what was fixed at baseline."""
        gaps, n = np.zeros(len(self.patient), int), self.patient.max() + 1
        for name in dict.fromkeys([plan.treatment, *plan.strata, *plan.covariates]):
            column = self.rows.column(name)
            gaps += column.missing * (1000 if name == plan.treatment else 1)
            if (varies := conflicts(value_codes(column), self.patient, ~column.missing, n)).any():
                raise DataError(
                    f'"{name}" changes between visits for '
                    f"{counted(int(varies.sum()), 'patient')}, as "
                    f"in row {column.rows[varies[self.patient]][0]}. Arms, strata and "
                    "covariates are fixed at baseline: take it from the baseline visit "
                    '("baseline").'
                )
        order = np.lexsort([gaps, self.patient])
        return self.rows.narrowed(
            self.rows.rows[order[np.diff(self.patient[order], prepend=-1) > 0]]
        )

    def outcome(self, plan: Plan, compared: np.ndarray, notes: list[str]) -> Repeated:
        """Of the records at ``compared``."""
        own = np.flatnonzero(np.isin(self.patient, compared))
        values = np.full((self.patient.max() + 1, len(self.names)), np.nan)
        imputed, cells = np.zeros(values.shape, bool), (self.patient[own], self.visit[own])
        values[cells] = derived_numbers(lambda name: self.rows.column(name).take(own), plan, notes)
        imputed[cells] = imputed_records(self.rows)[own]
        assert plan.visits
        primary = plan.visits.primary
        if not (primary or plan.visits.values):
            notes.append(
                f"The visits were taken in the order {quoted(self.names, 12)}, and the last is "
                'primary. To change that, name the "primary" one.'
            )
        if primary not in (None, AVERAGE) and (found := self.levels.find(primary)):
            primary = self.levels.names[found[0]]
        return _repeated(
            values[compared], imputed[compared], self.names, self.absent, primary, plan, notes
        )


def wide_outcome(rows: Selection, plan: Plan, compared: np.ndarray, notes: list[str]) -> Repeated:
    assert plan.visits
    names = in_visit_order(plan.visits.columns)
    values = np.column_stack(
        [
            derived_numbers(
                lambda name: rows.column(name).take(compared), replace(plan, outcome=visit), notes
            )
            for visit in names
        ]
    )
    return _repeated(
        values,
        np.zeros(values.shape, bool),
        names,
        [],
        plan.visits.primary or plan.outcome,
        plan,
        notes,
    )


def _is_absent(levels: Levels, value: object) -> bool:
    return not levels.find(value)


def _repeated(
    values: np.ndarray,
    imputed: np.ndarray,
    names: list[str],
    absent: list[str],
    primary: str | float | None,
    plan: Plan,
    notes: list[str],
) -> Repeated:
    used = ~np.isnan(values).all(0)
    visits = tuple(name for name, kept in zip(names, used, strict=True) if kept)
    if empty := [*absent, *(name for name in names if name not in visits)]:
        notes.append(
            f"No patient has an outcome at {quoted(empty)}, so that is not among the visits."
        )
    if len(visits) < 2:
        raise DataError(
            f"Repeated measures need outcomes at two visits or more, and there are some at "
            f"{quoted(visits) or 'none'}. Check the visits and the filters."
        )
    primary = visits[-1] if primary is None else str(primary)
    if primary not in (*visits, AVERAGE):
        raise PlanError(
            f'The primary visit "{primary}" is not one with outcomes. '
            f"{nearest(primary, [*visits, AVERAGE])}"
        )
    values = values[:, used]
    return Repeated(
        values.mean(1) if primary == AVERAGE else values[:, visits.index(primary)],
        plan.transform == "log",
        by_visit=values,
        imputed=imputed[:, used] & ~np.isnan(values),
        visits=visits,
        primary=primary,
        weighted=plan.missing_outcome == "weight",
    )
