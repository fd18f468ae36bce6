"""A column's levels as readers meet them: in the plan's words, and in their natural order."""

from collections.abc import Mapping

import numpy as np

from carcore.conventions import adam
from carcore.conventions.levels import in_natural_order
from carcore.plan import Plan
from carcore.preparation.roles.labels import told_apart
from carcore.preparation.rows.schedule import in_visit_order
from carcore.preparation.rows.selection import Selection
from carcore.table import Levels


def level_words(rows: Selection, column: str, plan: Plan) -> Mapping[str, str]:
    """The plan's ``value_labels`` for a column, by the names that its levels have in the file."""
    given = plan.value_labels.get(column)
    if not given or column not in rows.names:
        return {}
    levels = rows.unfiltered(column).levels
    return {
        levels.names[position]: words.strip()
        for code, words in given.items()
        for position in levels.find(code)
        if words.strip()
    }


def shown_levels(levels: Levels, rows: Selection, column: str, plan: Plan) -> Levels:
    """The same levels, renamed and reordered. The order of numbers or of a twin column stands."""
    words = level_words(rows, column, plan)
    labels = told_apart([words.get(name, name) for name in levels.names], levels.names)
    names = in_visit_order(levels.names, rows, column)
    order = [levels.names.index(name) for name in names]
    if not _has_its_own_order(rows, column):
        order = [labels.index(label) for label in in_natural_order([labels[i] for i in order])]
    new_codes = np.append(np.argsort(order), -1).astype(np.int64)
    return Levels(
        codes=new_codes[levels.codes],
        values=tuple(levels.values[i] for i in order),
        names=tuple(labels[i] for i in order),
    )


def _has_its_own_order(rows: Selection, column: str) -> bool:
    """A factor in alphabetical order has only the default one."""
    sources = [name for name in (column, *adam.numeric_twins(column)) if name in rows.names]
    if any(rows.unfiltered(name).holds_numbers for name in sources):
        return True
    whole = rows.unfiltered(column)
    values = list(whole.levels.values)
    is_alphabetical = values in (sorted(values), sorted(values, key=str.casefold))
    is_factor = whole.series.dtype == "category"
    return is_factor and (whole.series.cat.ordered or not is_alphabetical)
