"""A mapped column as numbers or as categories, refusing what would be a misreading."""

import re

import numpy as np
import pandas as pd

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
_CELLS_SHOWN = 5
_MERGES_SHOWN = 8


def declared_order(column: Column) -> tuple[str, ...]:
    """A factor's levels, if someone chose their order. Unless told, R sorts them by alphabet."""
    dtype = column.series.dtype
    if not isinstance(dtype, pd.CategoricalDtype):
        return ()
    names = column.levels.names
    is_alphabetical = list(names) in (sorted(names), sorted(names, key=str.casefold))
    return names if dtype.ordered or not is_alphabetical else ()


def numbers_of(column: Column) -> np.ndarray:
    """The column as floats, with NaN for gaps. Dates, text and absurd values are refused."""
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
            f"{_listed_cells(column, huge)}. Correct it, or declare it a missing code."
        )
    return column.numbers


def _are_pairs(levels: Levels) -> bool:
    """Whether they are matched pairs, of which some have lost a patient."""
    sizes = levels.counts
    return bool(sizes.max() == 2 and sizes[sizes == 2].sum() >= sizes.sum() / 2)


def levels_of(column: Column, plan: Plan, notes: list[str], may_be_pairs: bool = False) -> Levels:
    """The column as categories. Dates, ids and numbers with a few slips of text are refused.

    Spellings that differ only in case or spacing are merged, and ``notes`` is told so.
    """
    if column.kind == "date":
        raise _not_usable(column, "holds dates")
    n_known = int((~column.missing).sum())
    has_slips = column.kind == "mixed" and column.strays.sum() <= max(1, _STRAY_SHARE * n_known)
    if has_slips and column.name not in plan.categorical:
        raise stray_error(column)
    levels = column.levels
    is_like_an_id = len(levels.values) > max(_FEW_LEVELS, n_known / 2)
    if is_like_an_id and not (may_be_pairs and _are_pairs(levels)):
        raise _not_usable(
            column,
            f"has {len(levels.values):,} different values for {n_known:,} patients, like an id, "
            "a measurement or free text",
        )
    if column.name not in plan.exact_labels:
        levels = levels.with_spellings_merged()
    if levels.merged:
        pairs = [f'"{spelling}" as "{value}"' for spelling, value in levels.merged.items()]
        notes.append(
            f'In "{column.name}", labels that differ only in case or spacing were merged: '
            f"{listed(pairs[:_MERGES_SHOWN])}. To keep them apart, list the column in "
            '"exact_labels".'
        )
    return levels


def refuse_identifier(column: Column) -> None:
    if SUBJECT_NAME.fullmatch(column.name) and column.series.dropna().is_unique:
        raise _not_usable(column, "identifies patients")


def stray_error(column: Column) -> StrayValuesError:
    """The error for a column of numbers with some text in it. It carries the distinct texts."""
    stray_codes = np.unique(column.levels.codes[column.strays])
    values = tuple(column.levels.values[code] for code in stray_codes)
    cells = _listed_cells(column, column.strays)
    return StrayValuesError(
        f'Column "{column.name}" is mostly numbers, but has text in '
        f"{counted(int(column.strays.sum()), 'cell')}: {cells}. Correct "
        'them, treat them as missing ("missing_codes"), or mark the column as "categorical".',
        column.name,
        values,
    )


def _listed_cells(column: Column, where: np.ndarray) -> str:
    """Name the first cells under the mask by row and value, and count the others."""
    places = np.flatnonzero(where)
    cells = [
        f"row {column.rows[i]} ({quoted([column.series.iloc[i]])})" for i in places[:_CELLS_SHOWN]
    ]
    if len(places) > _CELLS_SHOWN:
        cells.append(f"{len(places) - _CELLS_SHOWN:,} more")
    return listed(cells)


def _not_usable(column: Column, why: str) -> DataError:
    return DataError(
        f'Column "{column.name}" {why}, so it cannot be analysed in this role. Leave it out, or '
        "derive a number or a few groups from it."
    )
