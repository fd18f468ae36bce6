"""The rows that a plan keeps, with baseline columns joined and missing codes applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.errors import DataError, PlanError, RepeatedSubjectsError, counted, nearest, quoted
from carcore.plan import Baseline, Value
from carcore.preparation.baseline import Join, join_on_subject
from carcore.table import Table
from carcore.table.column import Column

Values = Mapping[str, Sequence[Value]]
_VISIT_WORDS = ("param", "visit", "event", "test", "anl", "dtype", "week", "time")


@dataclass(frozen=True)
class FilterStep:
    column: str
    rows: int  # left after it
    subjects: int | None


class Selection:
    """Columns are cut and cleaned when first asked for, since most are never used."""

    def __init__(
        self,
        table: Table,
        filters: Values | None = None,
        missing_codes: Values | None = None,
        subject: str | None = None,
        baseline: Baseline | None = None,
        baseline_table: Table | None = None,
    ) -> None:
        self.table, self.subject = table, subject
        self.notes: list[str] = []
        self.steps: list[FilterStep] = []
        self.recoded: dict[str, int] = {}  # cells made missing, by column
        self._codes = missing_codes or {}
        self._cut: dict[str, Column] = {}
        self._whole = dict(table.columns)
        self.join = self._join(baseline, baseline_table) if baseline and subject else None
        if self.join:
            self._whole |= self.join.columns
            self.notes += self.join.notes
        for name in [*self._codes, *([subject] if subject else [])]:
            if name != "*":
                self.unfiltered(name)
        self.rows = self._filter(filters or {})
        if subject and self.steps:
            everyone, kept = self.unfiltered(subject).series.nunique(), self.steps[-1].subjects
            if kept != everyone:
                self.notes.append(
                    f"The filters kept {kept:,} of the file's {everyone:,} subjects. The others "
                    "count as filtered out, not as missing outcomes."
                )
        if self.join:
            unmatched = self.column(str(subject)).levels.codes[self.join.position[self.rows] < 0]
            self.notes.append(
                f"{counted(len(np.unique(unmatched)), 'subject')} had no baseline row"
                + (", so the joined columns are missing for them." if len(unmatched) else ".")
            )

    @property
    def names(self) -> list[str]:
        return list(self._whole)

    def unfiltered(self, name: str) -> Column:
        return self._whole[name] if name in self._whole else self._unknown(name)

    def column(self, name: str) -> Column:
        if name not in self._cut:
            column = self.unfiltered(name).take(self.rows)
            everywhere = () if name == self.subject else self._codes.get("*", ())
            codes = [*self._codes.get(name, ()), *everywhere]
            if codes and (coded := column.matches(codes) & ~column.missing).any():
                self.recoded[name] = int(coded.sum())
                column = column.without(coded)
            self._cut[name] = column
        return self._cut[name]

    def require_one_row_each(self, what: str = "data") -> None:
        """Stop if the subject column repeats."""
        if self.subject and (problem := self.repeats(self.subject)):
            levels = self.column(self.subject).levels
            example = quoted([levels.names[levels.counts.argmax()]])
            raise RepeatedSubjectsError(
                f"The {what} need one row per patient, but {example} has several. {problem}"
            )

    def repeats(self, subject: str) -> str | None:
        """How many subjects have several rows, and what tells those apart. It names no patient."""
        levels = self.column(subject).levels
        repeated = np.flatnonzero(levels.counts > 1)
        if not len(repeated):
            return None
        rows = np.isin(levels.codes, repeated)
        telling = []
        for name in self.names:
            codes, values = pd.factorize(self.column(name).series[rows])
            pairs = len(pd.unique(levels.codes[rows] * (len(values) + 1) + codes + 1))
            if pairs > len(repeated):
                familiar = any(word in name.casefold() for word in _VISIT_WORDS)
                telling.append((not familiar, len(values) > 30, -pairs, name))
        remedy = (
            f"Their rows differ in {quoted((each[-1] for each in sorted(telling)), 8)}. "
            "Filter on these to keep one row each."
            if telling
            else "Their rows are identical. Remove the copies from the file."
        )
        return f'"{subject}" repeats for {counted(len(repeated), "subject")}. {remedy}'

    def _unknown(self, name: str) -> Column:
        raise PlanError(f'"{self.table.name}" has no column "{name}". {nearest(name, self._whole)}')

    def _filter(self, filters: Values) -> np.ndarray:
        keep = np.ones(len(self.table.frame), bool)
        for name, values in filters.items():
            column = self.unfiltered(name)
            for value in values:
                if not column.matches([value]).any():
                    raise PlanError(
                        f'The filter asks for "{value}", which column "{name}" does not hold. '
                        + nearest(value, column.levels.names[:1000])
                    )
            keep &= column.matches(values)
            if not keep.any():
                raise DataError(f'No row is left after the filter on "{name}". Loosen the filters.')
            subjects = (
                self.unfiltered(self.subject).series[keep].nunique() if self.subject else None
            )
            self.steps.append(FilterStep(name, int(keep.sum()), subjects))
        return np.flatnonzero(keep)

    def _join(self, baseline: Baseline, table: Table | None) -> Join:
        if baseline.file and table is None:
            raise PlanError(
                f'The plan takes baseline columns from a second table, "{baseline.file}". Supply '
                "it: on the Data page, with --baseline, or as analyze(..., baseline=)."
            )
        subject = str(self.subject)
        source = Selection(
            table or self.table, baseline.filters, subject=baseline.subject or subject
        )
        source.require_one_row_each("baseline data")
        return join_on_subject(self.table, self.unfiltered(subject), source, baseline.columns)
