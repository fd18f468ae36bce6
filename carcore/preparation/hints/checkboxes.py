"""REDCap exports a checkbox as unticked even where its form was never filled in."""

import numpy as np

from carcore.conventions import redcap
from carcore.errors import counted
from carcore.preparation.rows.selection import Selection


def empty_form_warning(rows: Selection, name: str) -> str | None:
    if not redcap.checkbox_question(name):
        return None
    later = rows.names[rows.names.index(name) + 1 :]
    status = next(filter(redcap.is_form_status, later), None)
    if status is None:
        return None
    incomplete = rows.column(status).matches(redcap.INCOMPLETE)
    none_is_complete = bool(incomplete.all())
    empty = incomplete & ~rows.column(name).missing
    for field in _fields_of_form(rows.names, name, status, none_is_complete):
        column = rows.column(field)
        # A calculated field is 0 on an empty form. That tells only if other forms are complete.
        may_be_zero = redcap.checkbox_question(field) or not none_is_complete
        empty &= column.matches(redcap.UNTICKED) if may_be_zero else column.missing
    if not empty.any():
        return None
    return (
        f'"{name}" looks like a REDCap checkbox, which is exported as unticked even if its form is '
        f'empty. In {counted(int(np.sum(empty)), "row")}, no option is ticked and "{status}" '
        'does not say complete; these cells count as a real "no". If those forms are empty, blank '
        f'the cells, or filter on "{status}".'
    )


def _fields_of_form(
    names: list[str], checkbox: str, status: str, none_is_complete: bool
) -> list[str]:
    """The columns of the form that holds the checkbox and ends with ``status``."""
    end = names.index(status)
    earlier_statuses = list(filter(redcap.is_form_status, names[: names.index(checkbox)]))
    if earlier_statuses:
        return names[names.index(earlier_statuses[-1]) + 1 : end]
    # The first form runs into the id and whatever else was exported, so its start is unknown.
    questions = [redcap.checkbox_question(name) for name in names]
    start = questions.index(redcap.checkbox_question(checkbox))
    if none_is_complete:  # then the field before the checkbox must be blank too
        start = max(0, start - 1)
    return names[start:end]
