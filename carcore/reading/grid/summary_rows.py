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
_FOOT_ROWS = 30
_MOST_WITHOUT_ID = 500  # with more rows that lack an id, only those at the foot are suspects
_FEWEST_PATIENTS = 3
_COLUMNS_SEEN = 30
_NUMERIC_SHARE = 0.8  # of its distinct values, for a column to count as numbers
_FEWEST_AVERAGED = 5
_MOST_DECIMALS = 6  # to which a mean is compared


@dataclass(frozen=True)
class _Row:
    """What speaks for a row's being a summary."""

    place: int  # among the rows of data, from 0
    label: str  # a word such as "Mean" that no patient has in that column, or ""
    has_numbers: bool
    lacks_subject: bool  # the cell is blank
    label_is_subject: bool
    label_among_numbers: bool
    looks_different: bool  # it is set apart at the foot, or lacks the words that all patients have
    holds_means: bool  # of the patients just above it

    @property
    def is_sure(self) -> bool:
        """Whether the row is a summary, whatever its neighbours are."""
        if self.holds_means:
            return True
        if self.label_is_subject and re.fullmatch(_ALONE, self.label):
            return True
        is_clear = re.fullmatch(_IN_A_PHRASE, self.label) is not None
        return is_clear and self.differs

    @property
    def differs(self) -> bool:
        """Whether something besides its label tells the row from a patient's."""
        return self.lacks_subject or self.looks_different or self.label_among_numbers

    @property
    def is_doubtful(self) -> bool:
        """Whether the row deserves a warning, if it is at the foot and is not skipped."""
        if re.fullmatch(_ALONE, self.label):
            return True
        return self.looks_different and (self.lacks_subject or bool(self.label))


def without_summary_rows(grid: Grid) -> Grid:
    """Rows that are surely summaries are skipped with a note; doubtful ones get a warning."""
    skipped = []
    doubtful = []
    for run in _suspect_runs(grid):
        is_foot = run[-1].place == len(grid.row_numbers) - 1
        first_sure = next((row.place for row in run if row.is_sure), None)
        has_means = any(row.holds_means for row in run)
        for row in run:
            if _is_summary(row, first_sure, has_means, is_foot):
                skipped.append(row.place)
            elif is_foot and row.has_numbers and row.is_doubtful:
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


def _is_summary(row: _Row, first_sure: int | None, has_means: bool, is_foot: bool) -> bool:
    """Judge a row together with its run of neighbouring suspects.

    ``first_sure`` is the place of the run's first sure summary, ``has_means`` says that one of its
    rows holds the means of the patients above, and ``is_foot`` that it ends the data.
    """
    if first_sure is None:
        return bool(row.label) and row.looks_different and row.lacks_subject
    if row.label or has_means:
        return row.differs or row.place >= first_sure
    # A heading, or a second arm under one label.
    return is_foot and row.differs and (not row.has_numbers or row.place > first_sure)


def _suspect_runs(grid: Grid) -> list[list[_Row]]:
    """The rows that could be summaries, in runs of neighbours."""
    if len(grid.row_numbers) <= _FEWEST_PATIENTS or len(grid.columns) < 2:
        return []
    layout = _Layout(grid)
    if not layout.suspects.any():
        return []
    runs: list[list[_Row]] = []
    for row in _Comparison(layout).rows():
        if runs and runs[-1][-1].place == row.place - 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


class _Layout:
    """Finds the rows that could be summaries. All others are patients.

    Attributes
    ----------
    subject : the column that is named like a subject id, or else the first
    has_ids : whether that column does identify the patients
    columns : the columns that are looked at: the first ones, and the subject
    set_apart_from : the place of the first row of the foot that follows a skipped row
    suspects : the mask of rows that could be summaries
    """

    def __init__(self, grid: Grid) -> None:
        names = list(grid.columns)
        subject_names = [name for name in names if SUBJECT_NAME.fullmatch(name)]
        self.subject = subject_names[0] if subject_names else names[0]
        self.columns = {name: grid.columns[name] for name in [*names[:_COLUMNS_SEEN], self.subject]}

        n_rows = len(grid.row_numbers)
        foot_start = n_rows - min(_FOOT_ROWS, n_rows // 2)
        after_gaps = foot_start + np.flatnonzero(np.diff(grid.row_numbers[foot_start - 1 :]) > 1)
        self.set_apart_from = after_gaps[0] if len(after_gaps) else n_rows

        subjects = trimmed(grid.columns[self.subject]).dictionary_encode()
        is_id = ~matching(subjects.dictionary, f"|{_LABEL}")  # neither blank nor a label
        lacks_id = ~is_id[subjects.indices.to_numpy()]
        n_patients = n_rows - lacks_id.sum()
        are_distinct = is_id.sum() == n_patients
        self.has_ids = n_patients >= _FEWEST_PATIENTS and (bool(subject_names) or are_distinct)

        self.suspects = lacks_id if self.has_ids else np.zeros(n_rows, bool)
        if lacks_id.sum() > _MOST_WITHOUT_ID:
            self.suspects[:foot_start] = False
        for place in reversed(range(foot_start, n_rows)):
            if not (self.suspects[place] or self._may_belong_to_foot(place)):
                break
            self.suspects[place] = True

    def cells(self, place: int) -> dict[str, str]:
        """One row's trimmed cells, by column."""
        return {name: cells[place].as_py().strip() for name, cells in self.columns.items()}

    def _may_belong_to_foot(self, place: int) -> bool:
        """Whether the row is a heading or, where no ids can tell, has a label such as "Mean"."""
        cells = self.cells(place)
        has_label = not self.has_ids and _label_column(cells) is not None
        has_digits = re.search("[0-9]", "".join(cells.values())) is not None
        is_heading = place >= self.set_apart_from and not has_digits
        return has_label or is_heading


class _Comparison:
    """Sets the suspects against the patients."""

    def __init__(self, layout: _Layout) -> None:
        self._layout = layout
        self._patient_values = {
            name: trimmed(cells.filter(~layout.suspects)).unique()
            for name, cells in layout.columns.items()
        }
        self._worded_columns = set()  # every patient has a letter there
        self._numeric_columns = set()
        for name, values in self._patient_values.items():
            if containing(values, r"\pL").all():
                self._worded_columns.add(name)
            if matching(values, r"-?[0-9][0-9.,]*").mean() > _NUMERIC_SHARE:
                self._numeric_columns.add(name)

    def rows(self) -> Iterator[_Row]:
        """Yield the evidence on each suspect, from the top down."""
        places = np.flatnonzero(self._layout.suspects).tolist()
        rows = [self._layout.cells(place) for place in places]
        wordings = [[cell for cell in cells.values() if not is_number(cell)] for cells in rows]
        for place, cells, wording in zip(places, rows, wordings, strict=True):
            yield self._judge(place, cells, is_unique=wordings.count(wording) == 1)

    def _judge(self, place: int, cells: dict[str, str], is_unique: bool) -> _Row:
        """``is_unique`` says that no other suspect has the same words."""
        layout = self._layout
        label_column = _label_column(cells)
        if label_column and among(self._patient_values[label_column], [cells[label_column]]).any():
            label_column = None
        if not (is_unique or layout.has_ids):  # patients of one group, such as "Total" surgery
            label_column = None
        filled = [name for name, cell in cells.items() if cell]
        words_expected = self._worded_columns - {layout.subject, *filled[:2]}
        lacks_words = bool(words_expected) and words_expected.isdisjoint(filled)
        lacks_subject = layout.has_ids and not cells[layout.subject]
        return _Row(
            place,
            label=cells[label_column] if label_column else "",
            has_numbers=any(re.match(r"[-−]?[0-9]", cell) for cell in cells.values()),
            lacks_subject=lacks_subject,
            label_is_subject=layout.has_ids and label_column == layout.subject,
            label_among_numbers=label_column in self._numeric_columns,
            looks_different=place >= layout.set_apart_from or lacks_words,
            holds_means=lacks_subject and not label_column and self._holds_means(place, cells),
        )

    def _holds_means(self, place: int, cells: dict[str, str]) -> bool:
        """Whether the row's numbers are the means of the patients just above, to the digits shown.

        It takes two columns or more that vary, and decimals in one of them.
        """
        earlier_suspects = np.flatnonzero(self._layout.suspects[:place])
        first = earlier_suspects[-1] + 1 if len(earlier_suspects) else 0
        if place - first < _FEWEST_AVERAGED:
            return False
        n_means = 0
        has_decimals = False
        for name in self._numeric_columns:
            if not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", cells[name]):
                continue
            texts_above = self._layout.columns[name][first:place].to_pandas()
            above = pd.to_numeric(texts_above, errors="coerce")
            if above.nunique() <= 1:
                continue
            decimals = min(len(cells[name].partition(".")[2]), _MOST_DECIMALS)
            rounding_error = 0.51 / 10**decimals
            is_mean = abs(above.mean() - float(cells[name])) <= rounding_error
            if not is_mean:
                return False
            n_means += 1
            has_decimals = has_decimals or decimals > 0
        return n_means >= 2 and has_decimals


def _label_column(cells: dict[str, str]) -> str | None:
    """The column with a label such as "Mean", which comes first or after the name of a group."""
    first_filled = [name for name, cell in cells.items() if cell][:2]
    return next((name for name in first_filled if re.fullmatch(_LABEL, cells[name])), None)
