"""Rows of means and totals that people add to a sheet, and that are no patients."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from carcore.reading.column_types.cells import among, containing, matching, trimmed
from carcore.reading.grid.body import some_rows
from carcore.reading.grid.header import is_number
from carcore.reading.grid.to_table import Grid
from carcore.table.values import SUBJECT_NAME

_CLEAR = (
    r"(?:mean|average|avg|median|(?:sub|grand )?total|sum|summary|overall|variance|st\.?d?\.? ?dev"
    r"|standard (?:deviation|error)|mittelwert|summe|gesamt|moyenne|promedio|totaal|合計|平均)s?"
)
# These can also be a name, a country or a response, such as SD for stable disease.
_UNCLEAR = (
    r"n|count|min(?:imum)?|max(?:imum)?|range|iqr|q[13]|cv|missing|media|9[059] ?% ?ci"
    r"|(?:\D{1,40}[ _])?(?:s\.?d\.?|std|sem?)(?:[ _]\D{1,40})?"
)
_ALONE = rf"(?i)(?:{_CLEAR})[.:]?"
_IN_A_PHRASE = rf"(?i)(?:.{{0,40}} |\D{{1,40}}_)?(?:{_CLEAR})(?:[ .:(±/].{{0,40}}|_\D{{1,40}})?"
_LABEL = rf"{_IN_A_PHRASE}|(?:{_UNCLEAR})(?:[.:]| ?[(=].*)?"
_FOOT_ROWS, _MOST_ROWS, _FEWEST_PATIENTS, _COLUMNS_SEEN = 30, 500, 3, 30
_FEWEST_AVERAGED = 5


@dataclass(frozen=True)
class _Row:
    """What speaks for a row's being a summary."""

    place: int
    label: str  # a word such as "Mean" that no patient has in that column, or ""
    has_numbers: bool
    lacks_subject: bool  # the cell is blank
    label_is_subject: bool
    label_among_numbers: bool
    looks_different: bool  # it is set apart at the foot, or lacks the words that all patients have
    holds_means: bool  # of the patients just above it

    @property
    def is_sure(self) -> bool:
        if self.holds_means:
            return True
        if self.label_is_subject and re.fullmatch(_ALONE, self.label):
            return True
        is_clear = re.fullmatch(_IN_A_PHRASE, self.label) is not None
        return is_clear and self.differs

    @property
    def differs(self) -> bool:
        return self.lacks_subject or self.looks_different or self.label_among_numbers


def without_summary_rows(grid: Grid) -> Grid:
    """Rows that are surely summaries are skipped with a note; doubtful ones get a warning."""
    skipped, doubtful = [], []
    for run in _Layout(grid).runs():
        first = next((row.place for row in run if row.is_sure), None)
        is_foot = run[-1].place == len(grid.row_numbers) - 1
        is_computed = any(row.holds_means for row in run)
        for row in run:
            if first is None:
                is_skipped = bool(row.label) and row.looks_different and row.lacks_subject
            elif row.label or is_computed:
                is_skipped = row.differs or row.place >= first
            else:  # a heading, or a second arm under one label
                is_skipped = is_foot and (not row.has_numbers or row.place > first) and row.differs
            if is_skipped:
                skipped.append(row.place)
            elif row.has_numbers and is_foot and _is_doubtful(row):
                doubtful.append(row.place)
    if doubtful:
        warning = (
            f"Row {some_rows(grid.row_numbers[doubtful].tolist())}, at the foot of the data, may "
            "hold a summary but was read like any other row. If it is no patient, delete it."
        )
        grid = replace(grid, warnings=(*grid.warnings, warning))
    if not skipped:
        return grid
    kept = np.delete(np.arange(len(grid.row_numbers)), skipped)
    rows = some_rows(grid.row_numbers[skipped].tolist())
    return replace(
        grid,
        columns={name: cells.take(kept) for name, cells in grid.columns.items()},
        row_numbers=grid.row_numbers[kept],
        notes=(*grid.notes, f"Skipped a summary, such as a mean or a total, in row {rows}."),
    )


def _is_doubtful(row: _Row) -> bool:
    if re.fullmatch(_ALONE, row.label):
        return True
    return row.looks_different and (row.lacks_subject or bool(row.label))


class _Layout:
    """Sets the rows that could be summaries against the others, which are patients."""

    def __init__(self, grid: Grid) -> None:
        names, self._count = list(grid.columns), len(grid.row_numbers)
        named = [name for name in names if SUBJECT_NAME.fullmatch(name)]
        self._subject = next(iter(named + names), "")
        seen = dict.fromkeys([*names[:_COLUMNS_SEEN], *named[:1]])
        self._columns = {name: grid.columns[name] for name in seen}
        self._suspects = np.zeros(self._count, bool)
        if self._count <= _FEWEST_PATIENTS or len(names) < 2:
            return
        foot = self._count - min(_FOOT_ROWS, self._count // 2)
        gaps = foot + np.flatnonzero(np.diff(grid.row_numbers[foot - 1 :]) > 1)
        self._set_apart_from = gaps[0] if len(gaps) else self._count
        ids = trimmed(grid.columns[self._subject])
        encoded = ids.dictionary_encode()
        is_id = ~matching(encoded.dictionary, f"|{_LABEL}")
        no_id = ~is_id[encoded.indices.to_numpy()]
        patients = self._count - no_id.sum()
        self._has_ids = patients >= _FEWEST_PATIENTS and (bool(named) or is_id.sum() == patients)
        if self._has_ids:
            self._suspects = no_id & (no_id.sum() <= _MOST_ROWS or np.arange(self._count) >= foot)
        for place in range(self._count - 1, foot - 1, -1):
            cells = self._cells(place)
            has_label = not self._has_ids and self._label_column(cells) is not None
            if not (self._suspects[place] or has_label or self._is_heading(place, cells)):
                break
            self._suspects[place] = True

    def runs(self) -> Iterator[list[_Row]]:
        """The suspects, in groups of neighbours."""
        places = np.flatnonzero(self._suspects)
        if not len(places):
            return
        of_patients = {
            n: trimmed(each.filter(~self._suspects)) for n, each in self._columns.items()
        }
        self._held = {name: cells.unique() for name, cells in of_patients.items()}
        words = {name: containing(held, r"\pL") for name, held in self._held.items()}
        self._worded = {name for name in words if words[name].all()}
        self._numeric = {
            name
            for name, held in self._held.items()
            if matching(held, r"-?[0-9][0-9.,]*").mean() > 0.8
        }
        cells = {place: self._cells(place) for place in places.tolist()}
        wording = [[c for c in row.values() if not is_number(c)] for row in cells.values()]
        rows = [
            self._judge(place, row, is_unique=wording.count(own) == 1)
            for (place, row), own in zip(cells.items(), wording, strict=True)
        ]
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(places) > 1) + 1):
            yield [rows[index] for index in run]

    def _judge(self, place: int, cells: dict[str, str], is_unique: bool) -> _Row:
        column = self._label_column(cells)
        if column and among(self._held[column], [cells[column]]).any():
            column = None
        if not (is_unique or self._has_ids):  # patients of one group, such as "Total" surgery
            column = None
        filled = [name for name, cell in cells.items() if cell]
        expected = self._worded - {self._subject, *filled[:2]}
        is_thin = bool(expected) and not expected & set(filled)
        lacks_subject = self._has_ids and not cells[self._subject]
        return _Row(
            place,
            cells[column] if column else "",
            has_numbers=any(re.match(r"[-−]?[0-9]", cell) for cell in cells.values()),
            lacks_subject=lacks_subject,
            label_is_subject=self._has_ids and column == self._subject,
            label_among_numbers=column in self._numeric,
            looks_different=place >= self._set_apart_from or is_thin,
            holds_means=lacks_subject and not column and self._holds_means(place, cells),
        )

    def _holds_means(self, place: int, cells: dict[str, str]) -> bool:
        """To the digits shown, in two columns or more that vary."""
        first = np.flatnonzero(np.r_[True, self._suspects[:place]])[-1]
        agree = []
        for name in self._numeric if place - first >= _FEWEST_AVERAGED else ():
            above = pd.to_numeric(self._columns[name][first:place].to_pandas(), errors="coerce")
            if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", cells[name]) and above.nunique() > 1:
                digits = min(len(cells[name].partition(".")[2]), 6)
                agree.append((abs(above.mean() - float(cells[name])) <= 0.51 / 10**digits, digits))
        return len(agree) >= 2 and all(same for same, _ in agree) and any(d for _, d in agree)

    def _cells(self, place: int) -> dict[str, str]:
        return {name: cells[place].as_py().strip() for name, cells in self._columns.items()}

    def _label_column(self, cells: dict[str, str]) -> str | None:
        """A label comes first in its row, or after the name of a group."""
        filled = [name for name, cell in cells.items() if cell][:2]
        return next((name for name in filled if re.fullmatch(_LABEL, cells[name])), None)

    def _is_heading(self, place: int, cells: dict[str, str]) -> bool:
        return place >= self._set_apart_from and not re.search("[0-9]", "".join(cells.values()))
