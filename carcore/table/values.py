"""A mapped column as numbers or as categories, refusing what would be a misreading."""

import re

import numpy as np

from carcore.errors import DataError, StrayValuesError, counted, listed, quoted
from carcore.plan import Plan
from carcore.table.column import Column, Levels

SUBJECT_NAME = re.compile(
    r"(?i)u?subj(ect)?[ ._]?(id|no|number)?|(p|pat|pt|patient|participant|person|student|record)"
    r"[ ._]?(id|no|num|number|idnum)|patient|participant|study[ ._]id|id|who"
)
_LARGEST = 1e100  # squares of larger values overflow
_STRAY_SHARE = 0.05  # rarer text among numeric labels is a slip, not a label
_FEW_LEVELS = 10


def numbers_of(column: Column) -> np.ndarray:
    """Floats with NaN for gaps."""
    if column.kind == "date":
        raise _not_usable(column, "holds dates")
    if column.strays.any():
        if column.kind == "mixed":
            raise stray_error(column)
        examples = quoted(column.levels.names, 4)
        raise DataError(
            f'Column "{column.name}" must hold numbers, but holds {examples}. Choose another '
            "column, or declare the values that mean missing as missing codes."
        )
    huge = np.abs(column.numbers) > _LARGEST
    if huge.any():
        raise DataError(
            f'Column "{column.name}" has an infinite or absurdly large value in '
            f"{_cells(column, huge)}. Correct it, or declare it a missing code."
        )
    return column.numbers


def levels_of(column: Column, plan: Plan, notes: list[str]) -> Levels:
    """Categories, with spellings that differ only in case or spacing merged and noted."""
    if column.kind == "date":
        raise _not_usable(column, "holds dates")
    known = int((~column.missing).sum())
    slips = column.kind == "mixed" and column.strays.sum() <= max(1, _STRAY_SHARE * known)
    if slips and column.name not in plan.categorical:
        raise stray_error(column)
    levels = column.levels
    if len(levels.values) > max(_FEW_LEVELS, known / 2):
        raise _not_usable(
            column,
            f"has {len(levels.values):,} different values for {known:,} patients, like an id, a "
            "measurement or free text",
        )
    if column.name not in plan.exact_labels:
        levels = levels.with_spellings_merged()
    if levels.merged:
        pairs = [f'"{spelling}" as "{value}"' for spelling, value in levels.merged.items()]
        notes.append(
            f'In "{column.name}", labels that differ only in case or spacing were merged: '
            f'{listed(pairs[:8])}. To keep them apart, list the column in "exact_labels".'
        )
    return levels


def refuse_identifier(column: Column) -> None:
    if SUBJECT_NAME.fullmatch(column.name) and column.series.dropna().is_unique:
        raise _not_usable(column, "identifies patients")


def stray_error(column: Column) -> StrayValuesError:
    values = tuple(column.levels.values[i] for i in np.unique(column.levels.codes[column.strays]))
    return StrayValuesError(
        f'Column "{column.name}" is mostly numbers, but has text in '
        f"{counted(int(column.strays.sum()), 'cell')}: {_cells(column, column.strays)}. Correct "
        'them, treat them as missing ("missing_codes"), or mark the column as "categorical".',
        column.name,
        values,
    )


def _cells(column: Column, where: np.ndarray) -> str:
    places = np.flatnonzero(where)
    cells = [f"row {column.rows[i]} ({quoted([column.series.iloc[i]])})" for i in places[:5]]
    return listed(cells + [f"{len(places) - 5:,} more"] * (len(places) > 5))


def _not_usable(column: Column, why: str) -> DataError:
    return DataError(
        f'Column "{column.name}" {why}, so it cannot be analysed in this role. Leave it out, or '
        "derive a number or a few groups from it."
    )
